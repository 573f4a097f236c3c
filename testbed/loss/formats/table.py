"""A table with a row for each packet, whose header says what its flag means."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import numpy as np

from testbed.loss.flags import FlagColumn, find_flag_column
from testbed.loss.formats.mask import COMMENT
from testbed.loss.formats.numbering import NumberedFates
from testbed.loss.trace import Fates
from testbed.support.documents import split_rows, trimmed
from testbed.support.errors import InputError, folded, note, quoted

_MOST_TITLES, _LONGEST_HEADER, _LONGEST_FLAG = 100, 10_000, 12
# The surer names come first. Blanks and signs in a name do not count.
_NUMBER_NAMES = (
    re.compile(r"(?:icmp|rtp|udp|packet|pkt)?(?:seq|sequence)(?:no|nr|num|number|id)?|sn"),
    re.compile(r"(?:packet|pkt|frame|probe)?(?:no|nr|num|number|id|index|idx)?|tick|slot|n|i"),
)
_WHOLE_NUMBER = re.compile(r"([0-9]{1,18})(?:[.,]0{1,2})?")


@dataclass(frozen=True)
class _Header:
    line: int
    separator: str
    width: int
    flag: FlagColumn
    number_at: int | None


def recognises(head: str) -> bool:
    return _find_header(head) is not None


def _find_header(head: str) -> _Header | None:
    """The last line above the data that names a flag, since a title may name one too."""
    found, is_commented = None, False
    for line, text in enumerate(head.split("\n", _MOST_TITLES)[:_MOST_TITLES], 1):
        separator = next((mark for mark in ";\t," if mark in text), " ")
        _, row = next(split_rows(text[:_LONGEST_HEADER].removeprefix("# "), separator), (0, []))
        cells = trimmed(row)
        if found and not text.startswith("#") and _is_data(cells, found):
            return found
        # In a single column of words such as "ok" and "lost", each would pass for the header.
        if found and not is_commented and found.width == len(cells) == 1:
            return found
        if not any(map(_WHOLE_NUMBER.fullmatch, cells)) and (flag := find_flag_column(cells)):
            found = _Header(line, separator, len(cells), flag, _number_column(cells))
            is_commented = text.startswith("#")
    # numpy writes a header as a comment, but only a row that fits it shows that it is one.
    return None if is_commented else found


def _is_data(cells: list[str], header: _Header) -> bool:
    return len(cells) == header.width and folded(cells[header.flag.place]) in header.flag.fates


def _number_column(header: list[str]) -> int | None:
    names = [re.sub(r"[\W_]", "", folded(cell)) for cell in header]
    places = (k for kind in _NUMBER_NAMES for k, n in enumerate(names) if n and kind.fullmatch(n))
    return next(places, None)


def read(parts: Iterator[str], origin: str) -> Fates:
    opening = next(parts)
    header = _find_header(opening)
    assert header
    *titles, _, rest = f"{opening}\n".split("\n", header.line)
    if any(title.strip(' ,;\t"') and not title.startswith("#") for title in titles):
        note(f"{origin}: what stands above the header in line {header.line} is skipped")
    if header.number_at is None and header.width > 1:
        note(f'{origin}: no column is named "seq", so each row is taken for the next packet')
    records, lines_done = NumberedFates(), header.line
    for text in chain([rest.removesuffix("\n")], parts):
        if not _read_plain_rows(text, header, records):
            for line, row in split_rows(text, header.separator):
                try:
                    _read_row(trimmed(row), header, records)
                except InputError as error:
                    raise InputError(f"line {lines_done + line}: {error}") from None
        lines_done += text.count("\n")
        records.check_size()
    return records.in_order()


def _read_plain_rows(text: str, header: _Header, records: NumberedFates) -> bool:
    """All at once, which is several times faster, unless some row needs a closer look."""
    if "#" in text or "\0" in text or not text.strip():
        return False
    kinds = ["U1"] * header.width
    kinds[header.flag.place] = f"U{_LONGEST_FLAG}"
    if header.number_at is not None:
        kinds[header.number_at] = "i8"
    columns = np.dtype([(str(k), kind) for k, kind in enumerate(kinds)])
    separator = header.separator.strip(" ") or None
    with suppress(ValueError):
        rows = np.loadtxt(text.split("\n"), columns, delimiter=separator, quotechar='"', ndmin=1)
        flags = rows[str(header.flag.place)].tolist()
        meaning = {flag: header.flag.is_lost(flag) for flag in set(flags)}
        records.lost.extend(map(meaning.__getitem__, flags))
        if header.number_at is not None:
            records.numbers.frombytes(rows[str(header.number_at)].tobytes())
        return True
    return False


def _read_row(cells: list[str], header: _Header, records: NumberedFates) -> None:
    if not cells or COMMENT.match(cells[0]):
        return
    # Between blanks an empty cell leaves no mark, and the cells after it would shift.
    if len(cells) > header.width or (len(cells) < header.width and header.separator == " "):
        raise InputError(f"it has {len(cells)} cells, but the header has {header.width}")
    cells += [""] * (header.width - len(cells))
    records.lost.append(header.flag.is_lost(cells[header.flag.place]))
    if header.number_at is not None:
        if not (number := _WHOLE_NUMBER.fullmatch(cells[header.number_at])):
            raise InputError(f"{quoted(cells[header.number_at])} is not a sequence number")
        records.numbers.append(int(number[1]))
