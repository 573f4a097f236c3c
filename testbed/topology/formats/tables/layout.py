"""What each row of a list is: a title, the header, a line of counts, a comment or a link."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from testbed.topology.formats.tables.headers import Header
from testbed.topology.formats.tables.rows import (
    Row,
)
from testbed.topology.model import canonical


@dataclass
class Layout:
    links: list[Row]
    comments: list[Row]
    header: Header | None = None
    titles: list[Row] = field(default_factory=list)
    counts: list[Row] = field(default_factory=list)
    repeated_headers: list[Row] = field(default_factory=list)
    stated_nodes: int = 0
    has_unknown_header: bool = False

    @property
    def ends(self) -> tuple[int, int]:
        return self.header.ends if self.header else (0, 1)


def nodes_in(rows: Sequence[Row], ends: tuple[int, int] = (0, 1)) -> set[str]:
    return {canonical(row.cells[k]) for row in rows for k in ends if k < len(row.cells)}


def names_any(cells: Sequence[str], nodes: set[str]) -> bool:
    return any(canonical(cell) in nodes for cell in cells)
