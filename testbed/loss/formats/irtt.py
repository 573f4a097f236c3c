"""irtt's JSON. A probe takes most of a kilobyte there, so only two keys are picked out."""

import re
from collections.abc import Iterator

from testbed.loss.formats.numbering import NumberedFates
from testbed.loss.trace import Fates
from testbed.support.errors import InputError, choose

_START = re.compile(r'\s*+[\[{].*"(?:irtt|round_trips|seqno)"\s*+:', re.DOTALL)
_NUMBER = re.compile(r'"seqno"\s*+:\s*+([0-9]{1,18})')
_FATE = re.compile(r'"lost"\s*+:\s*+"?(\w*+)')
_IS_LOST = {"false": False, "true": True, "true_up": True, "true_down": True}


def recognises(head: str) -> bool:
    return bool(_START.match(head))


def read(parts: Iterator[str], origin: str) -> Fates:
    records, open_brackets = NumberedFates(), 0
    for text in parts:
        open_brackets += text.count("{") - text.count("}")
        words = _FATE.findall(text)
        meaning = {word: _IS_LOST[choose(word, _IS_LOST, 'value of "lost"')] for word in set(words)}
        records.numbers.extend(map(int, _NUMBER.findall(text)))
        records.lost.extend(map(meaning.__getitem__, words))
        records.check_size()
    if open_brackets:
        raise InputError("this JSON is cut short")
    if len(records.numbers) != len(records.lost):
        raise InputError('each of the "round_trips" must have one "seqno" and one "lost"')
    return records.in_order()
