"""A table of erasures: an edge and a tick or a range in each row, and perhaps a flag."""

import re
from array import array
from collections import defaultdict
from itertools import islice

import numpy as np

from testbed.loss.flags import TRUTHS, FlagColumn, find_flag_column
from testbed.scenario.erasures import LostTicks, Spell
from testbed.support import limits
from testbed.support.documents import split_rows, trimmed
from testbed.support.errors import InputError, folded, listed, located, note, quoted
from testbed.support.progress import advance

MASK_ADVICE = "a mask of 0s and 1s goes to --loss-trace"

_COLUMNS = ["edge", "tick"]
_MOST_TITLES = 100
# An edge's name may hold a #, so a comment's needs a blank after it.
_COMMENT = re.compile(r'(?<!\S)#++(?:[ \t].*)?$|^"#++ .*', re.MULTILINE)
# A spreadsheet may write 5 as 5.0, but 5.000 is five thousand in many countries.
_TICKS = re.compile(r"([0-9]{1,18})(?:[.,]0{1,2}| *(?:-|–|\.\.) *([0-9]{1,18}))?")
_BITS_OR_TICK = re.compile(r"1[01]{4,}")
_BITS = re.compile(r"0[01]+")


def refuse_mask(count: int, least: int, most: int) -> None:
    """Ticks 0 and 1 can be lost like any others, but not more than once each."""
    if most <= 1 and count > most - least + 1:
        raise InputError(f"its ticks are only 0 or 1, and repeat; {MASK_ADVICE}")


class ErasureTable:
    def __init__(self, text: str, origin: str) -> None:
        limits.at_most(len(text), limits.FILE_BYTES, "characters in a table of erasures")
        text = _COMMENT.sub("", text)
        last_line = text.rstrip().rpartition("\n")[2]
        separator = next((mark for mark in ";\t," if mark in last_line), " ")
        self.first_lines: dict[str, int] = {}
        self.titles: dict[int, list[str]] = {}
        self._origin, self._names = origin, _COLUMNS
        self._flag: FlagColumn | None = None
        self._ticks: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self._ranges: dict[str, list[Spell]] = defaultdict(list)
        # For each edge whose ticks are all written with 0s and 1s, the longest of them.
        self._bits: dict[str, str | None] = {}
        header_line, lines = self._find_header(text, separator), text.count("\n") + 1
        for line, row in split_rows(text, separator):
            if line % 50_000 == 0:
                advance("lines of erasures", line, lines)
            if line > header_line and (cells := trimmed(row)):
                try:
                    self._read_row(line, cells)
                except InputError as error:
                    raise InputError(f"line {line}: {error}") from None
        if not header_line and not self.first_lines:
            raise InputError("the file is empty; write {} to lose nothing")

    def _find_header(self, text: str, separator: str) -> int:
        """Its line, or 0 if there is none."""
        rows = ((line, trimmed(row)) for line, row in split_rows(text, separator))
        above: dict[int, list[str]] = {}
        for line, cells in islice((row for row in rows if row[1]), _MOST_TITLES):
            if set(_COLUMNS) <= set(map(folded, cells)):
                self.titles = above
                for title in above:
                    note(f"{self._origin}: line {title} stands above the header, and is skipped")
                with located(f"line {line}"):
                    self._read_header(cells)
                return line
            above[line] = cells
        return 0

    def _read_header(self, header: list[str]) -> None:
        self._names, self._flag = list(map(folded, header)), find_flag_column(header)
        for name in _COLUMNS:
            if self._names.count(name) > 1:
                raise InputError(f"two columns are named {name}")
        others = [cell for cell in header if cell and folded(cell) not in _COLUMNS]
        if others and not self._flag:
            whatever = f"whatever is under {listed(others)}"
            note(f"{self._origin}: every row is taken as a lost frame, {whatever}")

    def _read_row(self, line: int, cells: list[str]) -> None:
        edge_at, tick_at = map(self._names.index, _COLUMNS)
        if not max(edge_at, tick_at) < len(cells) <= len(self._names):
            raise InputError(
                f"expected an edge and a tick, or a header that names them; {MASK_ADVICE}"
            )
        edge, written = cells[edge_at], cells[tick_at]
        if not (ticks := _TICKS.fullmatch(written)):
            is_flag = find_flag_column([written]) or folded(written) in TRUTHS
            is_mask = is_flag or re.fullmatch("[01]+", written)
            advice = MASK_ADVICE if is_mask else "write it like 5, or a range like 5-7"
            raise InputError(f"{quoted(written)} is not a tick; {advice}")
        if edge not in self.first_lines:
            limits.at_most(len(self.first_lines) + 1, 2 * limits.EDGES, "names")
            self.first_lines[edge] = line
        if self._flag:
            cells += [""] * (len(self._names) - len(cells))
            if not self._flag.is_lost(cells[self._flag.place]):
                return
        elif (longest := self._bits.get(edge, "")) is not None:
            self._bits[edge] = None if written.strip("01") else max(longest, written, key=len)
        first = limits.whole_number(int(ticks[1]), "a tick", 0, limits.TICKS)
        if ticks[2]:
            last = limits.whole_number(int(ticks[2]), "the range's end", first, limits.TICKS)
            self._ranges[edge].append((first, last + 1))
        else:
            self._ticks[edge].append(first)

    def lost(self) -> dict[str, LostTicks]:
        lost = {}
        for edge, line in self.first_lines.items():
            ticks, bits = np.frombuffer(self._ticks[edge], np.int64), self._bits.get(edge) or ""
            with located(f"line {line}: edge {quoted(edge)}"):
                if _BITS.fullmatch(bits):
                    raise InputError(f"{quoted(bits)} has a leading zero; {MASK_ADVICE}")
                if len(ticks):
                    refuse_mask(len(ticks), ticks.min(), ticks.max())
            if _BITS_OR_TICK.fullmatch(bits):
                note(f"{self._origin}: {bits} is read as one tick; {MASK_ADVICE}")
            lost[edge] = LostTicks.at(ticks)
            if edge in self._ranges:
                lost[edge] |= LostTicks(self._ranges[edge])
        return lost
