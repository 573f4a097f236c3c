"""Printing. Users' names pass through here as plain text, never as markup or control codes."""

import json
import math
import sys
import time
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich.cells import cell_len

from testbed.support.errors import printable
from testbed.support.tables import format_cell

if TYPE_CHECKING:
    from rich.progress import Progress

# Shorter work is over before a progress bar could be read.
_PROGRESS_AFTER = 0.5


def say(line: str = "") -> None:
    print(printable(line))


def warn(line: str) -> None:
    print(printable(line), file=sys.stderr)


def show_json(document: object) -> None:
    print(json.dumps(document))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Columns that are never wrapped or cut, so that a name or a formula can be copied whole."""
    rows = list(rows)
    cells = [list(header), *([format_cell(value) for value in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    is_numeric = [
        bool(rows) and all(isinstance(row[k], int | float | None) for row in rows)
        for k in range(len(header))
    ]
    for row in cells:
        padded = []
        for text, width, to_right in zip(row, widths, is_numeric, strict=True):
            padding = " " * (width - cell_len(text))
            padded.append(padding + text if to_right else text + padding)
        print((indent + "  ".join(padded)).rstrip())


def vector_text(entries: Iterable[object]) -> str:
    return "(" + "  ".join(map(str, entries)) + ")"


def show_matrix(name: str, matrix: Sequence[Sequence[object]], indent: str = "  ") -> None:
    widths = [max(len(str(entry)) for entry in column) for column in zip(*matrix, strict=True)]
    for number, row in enumerate(matrix):
        entries = "  ".join(str(x).rjust(width) for x, width in zip(row, widths, strict=True))
        lead = f"{name} = " if number == 0 else " " * (cell_len(name) + 3)
        say(f"{indent}{lead}[ {entries} ]")


class ProgressBar:
    """Shown on standard error, and only if that is a terminal and the work lasts."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._show_at = time.monotonic() + _PROGRESS_AFTER if sys.stderr.isatty() else math.inf
        self._bar: Progress | None = None

    def update(self, done: int, total: int) -> None:
        if self._bar is None and time.monotonic() > self._show_at:
            from rich import console, progress

            self._bar = progress.Progress(
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TextColumn(self._unit),
                progress.TimeRemainingColumn(),
                console=console.Console(stderr=True),
                transient=True,
                refresh_per_second=4,
            )
            self._bar.add_task("", completed=done, total=total)
            self._bar.start()
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done, total=total)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
