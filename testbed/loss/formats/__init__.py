"""The formats of traces. Each is known by how a file begins, whatever the file is called.

A format of text has `recognises(head)`, and `read(parts, origin)`, which gives the fates.
"""

import codecs
import io
import json
from collections.abc import Iterator
from itertools import chain

from testbed.loss.formats import foreign, g192, irtt, mask, ping, table, windows_ping
from testbed.loss.trace import Fates
from testbed.support.errors import InputError

_HEAD_LENGTH = 2**16
_FORMATS = (
    ("irtt", irtt.recognises, irtt.read),
    ("ping", ping.recognises, ping.read),
    ("ping", windows_ping.recognises, windows_ping.read),
    ("table", table.recognises, table.read),
    ("mask", mask.recognises, mask.read),
)


def read_fates(parts: Iterator[bytes], origin: str) -> tuple[str, Fates]:
    """The name of the format, and the fates."""
    first = next(parts, b"")
    if g192.recognises(first):
        return "g192", g192.read(chain([first], parts))
    foreign.refuse_binary(first)
    texts = _whole_lines(_decoded(chain([first], parts), json.detect_encoding(first)))
    opening = next(texts)
    head = opening[:_HEAD_LENGTH]
    foreign.refuse_text(head)
    for name, recognises, read in _FORMATS:
        if recognises(head):
            return name, read(chain([opening], texts), origin)
    raise InputError(
        "this is no trace that can be read: give a ping log, irtt's JSON, a G.192 pattern, a mask "
        'of 0s and 1s, or a table under a header such as "seq,lost" or "seq,received"'
    )


def _decoded(parts: Iterator[bytes], encoding: str) -> Iterator[str]:
    """All that a format reads is ASCII, so a wrong code page can spoil only what is skipped."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), True)
    part = next(parts)
    for following in chain(parts, [b""]):
        yield decoder.decode(part, final=not following).replace("\xa0", " ").removesuffix("\x1a")
        part = following


def _whole_lines(texts: Iterator[str]) -> Iterator[str]:
    """Cut anew at the ends of lines, or within a very long one after a comma or a blank."""
    held = next(texts)
    for text in texts:
        ends = (held.rfind(mark, len(held) // 2) + 1 for mark in "\n, ")
        cut = next(filter(None, ends), len(held))
        yield held[:cut]
        held = held[cut:] + text
    yield held
