"""Lost frames as a user writes them down: a JSON object, or a table of edge and tick."""

import os
import re
from array import array
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import msgspec
import numpy as np

from testbed.scenario.erasure_tables import MASK_ADVICE, ErasureTable, refuse_mask
from testbed.scenario.erasures import LostTicks
from testbed.support import limits
from testbed.support.documents import as_list, parse_json
from testbed.support.errors import InputError, choose, folded, located, quoted
from testbed.support.paths import user_path
from testbed.support.progress import advance
from testbed.support.reading import read_text

# A long run's own record is larger than any file that a person writes.
_LARGEST_FILE, _MOST_FRAMES = 2**28, 25_000_000
_PLAIN_LIST = re.compile(rb"\[[0-9,\s]*+\]")
_SOME_TICKS = re.compile(rb"[0-9][0-9,\s]{0,1000000}+[0-9]*+")
_KEY_OR_TEXT = re.compile(r'"(?:[^"\\]|\\.)*+"\s*+(:?)')


@dataclass(frozen=True)
class WrittenErasures:
    """Lost frames under the names that the user wrote, not yet held against any scenario."""

    origin: str | None
    """The file's path as it was given, or None for a mapping."""
    lost: dict[str, LostTicks]
    first_lines: dict[str, int] = field(default_factory=dict)
    """Where a table first has each name."""
    titles: dict[int, list[str]] = field(default_factory=dict)
    """The cells of each line above a table's header."""

    def for_edges(self, names: Iterable[str]) -> dict[str, LostTicks]:
        """The edges that lose anything, each under its own spelling."""
        edges = dict.fromkeys(names)
        found: dict[str, LostTicks] = {}
        with located(self.origin or "erasures"):
            for line, cells in self.titles.items():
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
            table = ErasureTable(text, origin)
            return WrittenErasures(origin, table.lost(), table.first_lines, table.titles)
        document = _parse_object(text)
        # The largest text and the spells that come of it do not fit in memory together.
        del text
        return WrittenErasures(origin, _read_mapping(document))


def _parse_object(text: str) -> Any:
    """As `parse_json`, but a list of plain ticks becomes an array, with no object for each."""
    limits.at_most(text.count(",") + 1, _MOST_FRAMES, "lost frames")
    try:
        entries = msgspec.json.decode(text, type=dict[str, msgspec.Raw])
    except (msgspec.DecodeError, RecursionError) as error:
        if len(text) > limits.FILE_BYTES:
            raise InputError(f"not a JSON object: {error}") from None
        return parse_json(text)
    limits.at_most(len(entries), 2 * limits.EDGES, "names")
    plain = {name for name, entry in entries.items() if _PLAIN_LIST.fullmatch(entry)}
    other_bytes = sum(len(entries[name]) for name in entries.keys() - plain)
    limits.at_most(other_bytes, limits.FILE_BYTES, "bytes of other than plain ticks")
    document = {
        name: _parse_ticks(entry) if name in plain else parse_json(bytes(entry).decode())
        for name, entry in entries.items()
    }
    # A JSON reader keeps only the last of two equal keys.
    keys = sum(bool(found[1]) for found in _KEY_OR_TEXT.finditer(text))
    if keys > len(document) and not any(isinstance(entry, dict) for entry in document.values()):
        raise InputError("an edge is named twice; give all its ticks in one list")
    return document


def _parse_ticks(entry: msgspec.Raw) -> Any:
    ticks = array("q")
    for part in _SOME_TICKS.finditer(entry):
        advance("bytes of erasures", part.start(), len(entry))
        ticks.frombytes(np.fromstring(part[0].replace(b",", b" "), np.int64, sep=" ").tobytes())
    return np.frombuffer(ticks, np.int64)


def _read_mapping(written: Any) -> dict[str, LostTicks]:
    if not isinstance(written, Mapping):
        raise InputError(
            f'expected edges with their ticks, as in {{"a": [5, 6]}}, not {quoted(written)}; '
            + MASK_ADVICE
        )
    lost: dict[str, LostTicks] = {}
    for key, entry in written.items():
        name = str(key)
        with located(f"edge {quoted(name)}"):
            ticks = _read_ticks(entry)
        lost[name] = lost[name] | ticks if name in lost else ticks
    return lost


def _read_ticks(entry: Any) -> LostTicks:
    if isinstance(entry, range) and entry and entry.step == 1:
        return LostTicks([(_tick(entry[0]), _tick(entry[-1]) + 1)])
    if isinstance(entry, str):
        raise InputError(f"its ticks must be a list, not {quoted(entry)}; {MASK_ADVICE}")
    if not (isinstance(entry, np.ndarray) and entry.dtype == np.int64 and entry.ndim == 1):
        entry = entry.tolist() if hasattr(entry, "tolist") else entry
        given = entry if isinstance(entry, range) else as_list(entry, "its ticks")
        limits.at_most(len(given), _MOST_FRAMES, "lost frames")
        entry = np.fromiter(map(_tick, given), np.int64)
    if len(entry):
        refuse_mask(len(entry), _tick(entry.min()), _tick(entry.max()))
    return LostTicks.at(entry)


def _tick(value: object) -> int:
    if isinstance(value, bool | np.bool_):
        raise InputError(f"a tick must be a number, not {value}; {MASK_ADVICE}")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return limits.whole_number(value, "a tick", 0, limits.TICKS)
