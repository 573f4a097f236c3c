"""Rows that begin as comments do, but hold a link or a header."""

from collections.abc import Sequence
from dataclasses import replace

from testbed.support.errors import quoted
from testbed.topology.formats.tables import headers, matrices
from testbed.topology.formats.tables.layout import Layout, names_any, nodes_in
from testbed.topology.formats.tables.rows import Row, is_number, is_plain_link, is_whole
from testbed.topology.measures import measure_named
from testbed.topology.model import canonical


def take_links_from_comments(layout: Layout) -> None:
    """A line that begins with # is a link if that is how a node's name begins."""
    start = layout.header.number if layout.header else 0
    shapes = {_shape(row.cells, layout.ends) for row in layout.links}
    nodes = nodes_in(layout.links, layout.ends)
    suspects = [
        row
        for row in layout.comments
        if row.number > start
        and len(row.cells) > max(layout.ends)
        and (_shape(row.cells, layout.ends) in shapes or _is_marked_data(row, nodes))
    ]
    named = nodes | {canonical(row.cells[max(layout.ends)]) for row in suspects}
    taken = {
        row.number for row in suspects if canonical(row.cells[0]) in named and 0 in layout.ends
    }
    if layout.ends == (0, 1):
        has_numbers = any(map(is_number, nodes))
        taken |= {row.number for row in suspects if _is_numbered_node(row, nodes, has_numbers)}
    nodes |= nodes_in([row for row in suspects if row.number in taken], layout.ends)
    for row in suspects:
        if row.number not in taken and _may_be_link(row, nodes, layout.ends):
            raise row.error(
                f"may be a comment, or a link of the node {quoted(row.cells[0])}; put a blank "
                "after the mark of a comment, or give that node another name"
            )
    links = [replace(row, comment="") for row in layout.comments if row.number in taken]
    layout.links = sorted([*layout.links, *links], key=lambda row: row.number)
    layout.comments = [row for row in layout.comments if row.number not in taken]


def _is_marked_data(row: Row, nodes: set[str]) -> bool:
    is_data = is_plain_link(row.cells) or matrices.is_row(row.cells)
    return row.may_name_a_node and (is_data or not nodes or canonical(row.cells[0]) in nodes)


def _may_be_link(row: Row, nodes: set[str], ends: tuple[int, int]) -> bool:
    """`#oak elm 3` may be, unless there is a node `oak` whose link was switched off."""
    bare = canonical(row.cells[0].lstrip("#%/"))
    if not row.may_name_a_node or bare.endswith(":") or headers.is_header([bare, *row.cells[1:]]):
        return False
    has_more = len(row.cells) > 2 or canonical(row.cells[max(ends)]) in nodes
    return bare[:1].isdigit() or (bare not in nodes and has_more)


def _is_numbered_node(row: Row, nodes: set[str], has_numbers: bool) -> bool:
    """`#2 elm 3` switches off no link of a node `2`, where no node is named by a number."""
    is_marked = row.cells[0].startswith("#") and is_whole(row.cells[0][1:])
    return is_marked and not has_numbers and canonical(row.cells[1]) in nodes


def _shape(cells: Sequence[str], ends: tuple[int, int]) -> tuple[bool, ...]:
    """Which of the cells beside the ends are numbers or dictionaries."""
    return tuple(is_plain_link(["u", "v", c]) for k, c in enumerate(cells) if k not in ends and k)


def take_header_from_comments(layout: Layout) -> None:
    width = max(len(row.cells) for row in layout.links)
    leading = [row for row in layout.comments if row.number < layout.links[0].number]
    nodes = nodes_in(layout.links)
    for row in reversed(leading[-headers.TITLE_ROWS :]):
        names = headers.names_in_comment(row, width)
        # `# node1 node2` among such nodes is a link that was switched off.
        if names and not (width == 2 and names_any(names, nodes)):
            layout.ends = headers.end_columns(names) or (0, 1)
            # Here `delay` only describes a column, which holds milliseconds if it has no header.
            names = ["latency" if name.lower() == "delay" else name for name in names]
            layout.header = replace(row, cells=names)
            layout.comments.remove(row)
            return


def check_later_comments(layout: Layout) -> None:
    """A header in a comment among the links would change the meaning of those below it."""
    names = [name.lower() for name in layout.header.cells] if layout.header else []
    inside = [c for c in layout.comments if layout.links and layout.links[0].number < c.number]
    for row in inside:
        later = headers.names_in_comment(row, len(layout.links[-1].cells)) or []
        measures = [measure_named(name) for name in later[2:]]
        known = [measure_named(name) for name in names[2:] or ["latency"]]
        if any(measures) and measures != known and "delay" not in later:
            raise row.error("reads as a header, but there are links above it")
