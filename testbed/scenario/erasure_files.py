"""Lost frames as a user writes them down: a JSON object, or a table of edge and tick."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from testbed.scenario.erasures import LostTicks
from testbed.support import limits
from testbed.support.documents import as_list, parse_json, parse_rows
from testbed.support.errors import InputError, choose, folded, listed, located, note, quoted
from testbed.support.reading import PathName, read_text

# A long run's own record is larger than any file that a person writes.
_LARGEST_FILE = 2**28
_COLUMNS = ["edge", "tick"]
# A spreadsheet may write 5 as 5.0, but 5.000 is five thousand in many countries.
_WHOLE_NUMBER = re.compile(r"([0-9]{1,18})(?:[.,]0{1,2})?")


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
            given = list(entry) if isinstance(entry, range) or hasattr(entry, "tolist") else entry
            ticks.setdefault(edge, []).extend(map(_tick, as_list(given, "its ticks")))
    return {edge: LostTicks((t, t + 1) for t in lost) for edge, lost in ticks.items() if lost}


def _tick(value: object) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return limits.whole_number(value, "a tick", 0, limits.TICKS)


def _read_table(text: str, edges: Collection[str], origin: str) -> dict[str, list[int]]:
    last_line = text.rstrip().rpartition("\n")[2]
    rows = parse_rows(text, next((mark for mark in ";\t," if mark in last_line), " "))
    if not rows:
        raise InputError("the file is empty; write {} to lose nothing")
    headers = [k for k, (_, cells) in enumerate(rows) if set(_COLUMNS) <= set(map(folded, cells))]
    names = _COLUMNS
    if headers:
        _skip_titles(rows[: headers[0]], edges, origin)
        names, rows = _column_names(*rows[headers[0]], origin), rows[headers[0] + 1 :]
    edge_at, tick_at = map(names.index, _COLUMNS)
    ticks: dict[str, list[int]] = {}
    for line, cells in rows:
        with located(f"line {line}"):
            if not max(edge_at, tick_at) < len(cells) <= len(names):
                raise InputError("expected an edge and a tick, or a header that names them")
            edge = choose(cells[edge_at], edges, "edge")
            if not (whole := _WHOLE_NUMBER.fullmatch(cells[tick_at])):
                raise InputError(f"{quoted(cells[tick_at])} is not a tick; write only its digits")
            ticks.setdefault(edge, []).append(_tick(int(whole[1])))
    return ticks


def _skip_titles(rows: list[tuple[int, list[str]]], edges: Collection[str], origin: str) -> None:
    names = set(map(folded, edges))
    for line, cells in rows:
        if len(cells) > 1 and names.intersection(map(folded, cells)):
            raise InputError(f"line {line}: names an edge, but stands above the header")
        note(f"{origin}: line {line} stands above the header, and is skipped as a title")


def _column_names(line: int, header: list[str], origin: str) -> list[str]:
    names = list(map(folded, header))
    for name in _COLUMNS:
        if names.count(name) > 1:
            raise InputError(f"line {line}: two columns are named {name}")
    if others := [cell for cell in header if cell and folded(cell) not in _COLUMNS]:
        note(f"{origin}: every row is taken as a lost frame, whatever is under {listed(others)}")
    return names
