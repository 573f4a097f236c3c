"""Values in tables: for people to read, and as CSV that a spreadsheet opens as data."""

import codecs
import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from testbed.support.errors import printable
from testbed.support.writing import atomic_file

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def format_cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"
    return "-" if value is None else printable(str(value))


def _defused(value: object) -> object:
    """A text that a spreadsheet would evaluate gets a leading apostrophe."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with atomic_file(path) as file:
        writer = csv.writer(
            codecs.getwriter("utf-8")(file, "backslashreplace"), lineterminator="\n"
        )
        writer.writerow(header)
        writer.writerows(map(_defused, row) for row in rows)
