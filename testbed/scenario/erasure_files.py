"""Lost frames as a user writes them down: a JSON object, or a table of edge and tick."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from testbed.scenario.erasures import LostTicks
from testbed.support import limits
from testbed.support.documents import as_list, parse_json, parse_rows
from testbed.support.errors import InputError, choose, folded, listed, located, note, quoted
from testbed.support.paths import user_path
from testbed.support.reading import read_text

Row: TypeAlias = tuple[int, list[str]]

# A long run's own record is larger than any file that a person writes.
_LARGEST_FILE = 2**28
_COLUMNS = ["edge", "tick"]
# A spreadsheet may write 5 as 5.0, but 5.000 is five thousand in many countries.
_WHOLE_NUMBER = re.compile(r"([0-9]{1,18})(?:[.,]0{1,2})?")


@dataclass(frozen=True)
class WrittenErasures:
    """Lost frames under the names that the user wrote, which no scenario has yet been asked for."""

    origin: str | None
    """The file's path as it was given, or None for a mapping."""
    lost: dict[str, LostTicks]
    first_lines: dict[str, int] = field(default_factory=dict)
    """Where a table first has each name."""
    titles: list[Row] = field(default_factory=list)

    def for_edges(self, names: Iterable[str]) -> dict[str, LostTicks]:
        """The edges that lose anything, each under its own spelling."""
        edges = dict.fromkeys(names)
        found: dict[str, LostTicks] = {}
        with located(self.origin or "erasures"):
            for line, cells in self.titles:
                if len(cells) > 1 and set(map(folded, edges)).intersection(map(folded, cells)):
                    raise InputError(f"line {line}: names an edge, but stands above the header")
            for name, lost in self.lost.items():
                first_line = self.first_lines.get(name)
                with located(f"line {first_line}") if first_line else nullcontext():
                    edge = choose(name, edges, "edge")
                found[edge] = found[edge] | lost if edge in found else lost
        return {edge: lost for edge, lost in found.items() if lost}


def read_erasures(written: object) -> WrittenErasures:
    """`written` is a path, or a mapping from edges to their ticks."""
    if not isinstance(written, str | os.PathLike):
        with located("erasures"):
            return WrittenErasures(None, _read_mapping(written))
    origin = os.fspath(written)
    with located(origin):
        text = read_text(user_path(written), _LARGEST_FILE)
        if not re.match(r"\s*[\[{]", text):
            return _read_table(text, origin)
        document = parse_json(text)
        # A JSON reader keeps only the last of two equal keys.
        keys = len(re.findall(r'"\s*:\s*\[', re.sub(r"\\.", "", text)))
        lost = _read_mapping(document)
        if keys > len(document):
            raise InputError("an edge is named twice; give all its ticks in one list")
        return WrittenErasures(origin, lost)


def _read_mapping(written: Any) -> dict[str, LostTicks]:
    if not isinstance(written, Mapping):
        raise InputError(
            f'expected edges with their ticks, as in {{"a": [5, 6]}}, not {quoted(written)}'
        )
    ticks: dict[str, list[int]] = {}
    for name, entry in written.items():
        with located(f"edge {quoted(str(name))}"):
            given = list(entry) if isinstance(entry, range) or hasattr(entry, "tolist") else entry
            ticks.setdefault(str(name), []).extend(map(_tick, as_list(given, "its ticks")))
    return _compact(ticks)


def _compact(ticks: Mapping[str, list[int]]) -> dict[str, LostTicks]:
    return {name: LostTicks((t, t + 1) for t in lost) for name, lost in ticks.items()}


def _tick(value: object) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return limits.whole_number(value, "a tick", 0, limits.TICKS)


def _read_table(text: str, origin: str) -> WrittenErasures:
    last_line = text.rstrip().rpartition("\n")[2]
    rows = parse_rows(text, next((mark for mark in ";\t," if mark in last_line), " "))
    if not rows:
        raise InputError("the file is empty; write {} to lose nothing")
    headers = [k for k, (_, cells) in enumerate(rows) if set(_COLUMNS) <= set(map(folded, cells))]
    names, titles = _COLUMNS, rows[: headers[0]] if headers else []
    for line, _ in titles:
        note(f"{origin}: line {line} stands above the header, and is skipped as a title")
    if headers:
        names, rows = _column_names(*rows[headers[0]], origin), rows[headers[0] + 1 :]
    edge_at, tick_at = map(names.index, _COLUMNS)
    ticks: dict[str, list[int]] = {}
    first_lines: dict[str, int] = {}
    for line, cells in rows:
        with located(f"line {line}"):
            if not max(edge_at, tick_at) < len(cells) <= len(names):
                raise InputError("expected an edge and a tick, or a header that names them")
            first_lines.setdefault(cells[edge_at], line)
            if not (whole := _WHOLE_NUMBER.fullmatch(cells[tick_at])):
                raise InputError(f"{quoted(cells[tick_at])} is not a tick; write only its digits")
            ticks.setdefault(cells[edge_at], []).append(_tick(int(whole[1])))
    return WrittenErasures(origin, _compact(ticks), first_lines, titles)


def _column_names(line: int, header: list[str], origin: str) -> list[str]:
    names = list(map(folded, header))
    for name in _COLUMNS:
        if names.count(name) > 1:
            raise InputError(f"line {line}: two columns are named {name}")
    if others := [cell for cell in header if cell and folded(cell) not in _COLUMNS]:
        note(f"{origin}: every row is taken as a lost frame, whatever is under {listed(others)}")
    return names
