"""CSV that a spreadsheet opens as data."""

import codecs
import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from testbed.support.writing import atomic_file

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_cell(value: object) -> object:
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
        writer.writerows(map(as_cell, row) for row in rows)
