"""What each row of a list is: a title, the header, a line of counts, a comment or a link."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from testbed.topology.formats.tables.rows import Row
from testbed.topology.model import canonical


@dataclass
class Layout:
    links: list[Row]
    comments: list[Row]
    is_spaced: bool
    header: Row | None = None
    ends: tuple[int, int] = (0, 1)
    """The columns that hold a link's ends."""
    titles: list[Row] = field(default_factory=list)
    counts: list[Row] = field(default_factory=list)
    repeated_headers: list[Row] = field(default_factory=list)
    stated_nodes: int = 0
    has_unknown_header: bool = False


def nodes_in(rows: Sequence[Row], ends: tuple[int, int] = (0, 1)) -> set[str]:
    return {canonical(row.cells[k]) for row in rows for k in ends if k < len(row.cells)}


def names_any(cells: Sequence[str], nodes: set[str]) -> bool:
    return any(canonical(cell) in nodes for cell in cells)
