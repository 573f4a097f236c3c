"""Lost frames as a user writes them down: a JSON object, or a table of edge and tick."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from testbed.scenario.erasures import LostTicks
from testbed.support import limits
from testbed.support.documents import as_list, parse_json, parse_rows
from testbed.support.errors import InputError, choose, folded, located, note, quoted
from testbed.support.reading import PathName, read_text
from testbed.support.units import split_quantity

# A long run's own record is larger than any file that a person writes.
_LARGEST_FILE = 2**28
_COLUMNS = ["edge", "tick"]


def load_erasures(path: PathName, edges: Collection[str]) -> dict[str, LostTicks]:
    with located(path):
        text = read_text(Path(path), _LARGEST_FILE)
        if not re.match(r"\s*[\[{]", text):
            return check_erasures(_read_table(text, edges, str(path)), edges)
        written = parse_json(text)
        # A JSON reader keeps only the last of two equal keys.
        keys = len(re.findall(r'"\s*:\s*\[', re.sub(r"\\.", "", text)))
        erasures = check_erasures(written, edges)
        if keys > len(written):
            raise InputError("an edge is named twice; give all its ticks in one list")
        return erasures


def check_erasures(written: Any, edges: Collection[str]) -> dict[str, LostTicks]:
    if not isinstance(written, Mapping):
        raise InputError(
            f'expected edges with their ticks, as in {{"a": [5, 6]}}, not {quoted(written)}'
        )
    ticks: dict[str, list[int]] = {}
    for name, entry in written.items():
        edge = choose(str(name), edges, "edge")
        with located(f"edge {quoted(edge)}"):
            listed = list(entry) if isinstance(entry, range) or hasattr(entry, "tolist") else entry
            ticks.setdefault(edge, []).extend(map(_tick, as_list(listed, "its ticks")))
    return {edge: LostTicks((t, t + 1) for t in lost) for edge, lost in ticks.items() if lost}


def _tick(value: object) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return limits.whole_number(value, "a tick", 0, limits.TICKS)


def _read_table(text: str, edges: Collection[str], origin: str) -> dict[str, list[int]]:
    last_line = text.rstrip().rpartition("\n")[2]
    rows = parse_rows(text, next((mark for mark in ";\t," if mark in last_line), " "))
    headers = [k for k, (_, cells) in enumerate(rows) if set(_COLUMNS) <= set(map(folded, cells))]
    columns, width = [0, 1], 2
    if headers:
        for line, cells in rows[: headers[0]]:
            if len(cells) > 1 and any(cell in edges for cell in cells):
                raise InputError(f"line {line}: names an edge, but stands above the header")
            note(f"{origin}: line {line} stands above the header, and is skipped as a title")
        names = list(map(folded, rows[headers[0]][1]))
        columns, width, rows = list(map(names.index, _COLUMNS)), len(names), rows[headers[0] + 1 :]
    elif not rows:
        raise InputError("the file is empty; write {} to lose nothing")
    ticks: dict[str, list[int]] = {}
    for line, cells in rows:
        with located(f"line {line}"):
            if not max(columns) < len(cells) <= width:
                raise InputError("expected an edge and a tick, or a header that names them")
            edge, (tick, unit) = (
                choose(cells[columns[0]], edges, "edge"),
                split_quantity(cells[columns[1]]),
            )
            if unit or tick.denominator != 1:
                raise InputError(f"{quoted(cells[columns[1]])} is not a whole number of ticks")
            ticks.setdefault(edge, []).append(_tick(int(tick)))
    return ticks
