"""A table's rows, and what their cells look like."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from testbed.support.documents import trimmed
from testbed.topology.listing import Line

COMMENT_MARKS = ("#", "%", "//")
MOST_CELLS = 2_000_000
_NUMBER = re.compile(
    r"[+−-]?[.,]?\d[\d.,]*+(?:[eE][+-]?\d++)?\s*+[^\W\d]{0,12}|nan|n/?a|none|null|-", re.IGNORECASE
)
_COUNTED = "nodes|vertices|edges|links|arcs|rows"
_TALLY = re.compile(
    rf"\(?\d++ (?:{_COUNTED})\)?|(?:{_COUNTED}|[nm]=\d++) ?[:=]? ?(?:m=)?\d++", re.IGNORECASE
)
_WHOLE = re.compile(r"[0-9]{1,9}")


@dataclass(frozen=True)
class Row(Line):
    cells: list[str]
    """Without the blank ones at the end."""
    width: int
    """With them."""
    comment: str = ""
    """The whole line, if it begins as a comment does. It may yet be a link from a node `#2`."""

    @classmethod
    def of(cls, line: int, cells: Sequence[str], comment: str = "") -> Self:
        return cls(line, trimmed(cells), len(cells), comment)

    @property
    def text(self) -> str:
        return self.comment or " ".join(self.cells)

    @property
    def may_name_a_node(self) -> bool:
        """Whether the mark of a comment runs on into a word, as in `#2`."""
        return bool(self.comment) and self.cells[0].lstrip("#%/")[:1].strip() != ""

    @property
    def is_counts(self) -> bool:
        return all(map(is_whole, self.cells))


@dataclass(frozen=True)
class Sheet:
    """The cells of a text or of a worksheet."""

    format: str
    rows: list[Row]
    """Only those that hold something."""
    is_spaced: bool = False
    """Whether blanks separate the cells, so that the words of a title look like cells."""
    annotated_lines: Sequence[Line] = ()
    """Those from whose end a comment was cut."""


def without_margin(sheet: Sheet) -> Sheet:
    """A spreadsheet's table need not begin in the first column, though its title may."""
    if all(is_number(cell) for row in sheet.rows for cell in row.cells if cell):
        # It may be a matrix whose first column is blank.
        return sheet
    starts = (
        next(k for k, cell in enumerate(row.cells) if cell)
        for row in sheet.rows
        if len(row.cells) > 1 and not row.comment
    )
    margin = min(starts, default=0)
    rows = [
        row
        if any(row.cells[:margin])
        else replace(row, cells=row.cells[margin:], width=row.width - margin)
        for row in sheet.rows
    ]
    return replace(sheet, rows=rows) if margin else sheet


def is_number(cell: str) -> bool:
    """Also with a unit, or a word for a missing value."""
    return bool(_NUMBER.fullmatch(cell))


def is_whole(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell))


def is_dictionary(cell: str) -> bool:
    return cell.startswith("{") and cell.endswith("}")


def is_plain_link(cells: Sequence[str]) -> bool:
    """Two nodes, and maybe a delay or networkx's dictionary."""
    has_delay = len(cells) == 3 and (is_number(cells[2]) or is_dictionary(cells[2]))
    return (len(cells) == 2 or has_delay) and all(cells[:2])


def is_tally(row: Row) -> bool:
    """Such as `12 nodes`, or `(3 rows)`."""
    return bool(_TALLY.fullmatch(row.text))
