"""Lists of links, one to a row: with a header or without, or with networkx's dictionaries."""

import ast
import re
import warnings
from contextlib import suppress

from testbed.support import limits
from testbed.support.errors import InputError, quoted
from testbed.topology.formats.tables import (
    captions,
    comment_rows,
    doubts,
    header_rows,
    headers,
    leading_rows,
)
from testbed.topology.formats.tables.headers import Header
from testbed.topology.formats.tables.layout import Layout
from testbed.topology.formats.tables.rows import Row, Table, is_dictionary, is_number, is_plain_link
from testbed.topology.listing import (
    Attributes,
    ListedLink,
    ListedNode,
    Listing,
    attributes_from,
    stated_direction,
)
from testbed.topology.measures import measure_named

_NUMPY_SCALAR = re.compile(r"np\.\w{1,10}\(([^()]*+)\)")


def read(table: Table) -> Listing:
    layout, listing = _lay_out(table), Listing(table.format)
    if not layout.links:
        raise InputError("there are no links in it")
    header_lines = [row.line for row in (layout.header, *layout.repeated_headers) if row]
    listing.note_lines((row.line for row in layout.comments), "skipped as comments")
    listing.note_lines((row.line for row in layout.titles), "taken for a title")
    listing.note_lines((row.line for row in layout.counts), "taken for counts")
    listing.note_lines(header_lines, "taken for the header")
    around = captions.around([*layout.comments, *layout.titles], layout.links)
    captions.apply_units(around, listing)
    if layout.header:
        _read_under_header(layout, layout.header, listing)
    else:
        _read_plain(layout.links, around, listing)
    if captions.declares_directed(around, listing):
        for link in listing.links:
            link.directed = link.directed is not False
    else:
        captions.doubt_direction(layout.comments, listing)
    listing.add_nodes_from_links()
    doubts.check_names(listing)
    doubts.check_last_row(layout.links)
    if not layout.header:
        doubts.check_for_values(layout.links)
        doubts.check_lone_row(layout.links, table.is_spaced)
    _add_counted_nodes(layout, listing)
    return listing


def _lay_out(table: Table) -> Layout:
    layout = Layout(
        [row for row in table.rows if not row.comment], [row for row in table.rows if row.comment]
    )
    if not layout.links:
        raise InputError("there are no links in it")
    header_rows.take_header(layout, table.is_spaced)
    comment_rows.take_links_from_comments(layout)
    if not layout.header:
        leading_rows.take_titles_and_counts(layout, table.is_spaced)
    if not layout.header:
        comment_rows.take_header_from_comments(layout)
    header_rows.take_repeated_headers(layout)
    comment_rows.check_later_comments(layout)
    return layout


def _read_under_header(layout: Layout, header: Header, listing: Listing) -> None:
    names = [name.lower() for name in header.names]
    others = [k for k in range(len(names)) if k not in header.ends]
    keys = {k: names[k] if names.index(names[k]) == k else f"{names[k]} {k + 1}" for k in others}
    for row in layout.links:
        cells, place = row.cells, f"line {row.line}"
        if len(cells) > len(names):
            raise InputError(
                f"{place}: has {len(cells)} columns, but the header has {len(names)}; "
                "put quotes around a value that holds the separator"
            )
        if len(cells) <= max(header.ends) or not all(cells[end] for end in header.ends):
            raise InputError(f"{place}: a link needs both its ends")
        attributes = attributes_from(
            (keys[k], _maybe_nested(cell, row.line)) for k, cell in enumerate(cells) if k in keys
        )
        source, target = (cells[end] for end in header.ends)
        listing.add_link(
            ListedLink(source, target, attributes, place, stated_direction(attributes))
        )
    if others == [2] and not measure_named(names[2]):
        holds_numbers = any(is_number(row.cells[2]) for row in layout.links if row.cells[2:])
        if layout.has_unknown_header or (holds_numbers and headers.is_placeholder(names[2])):
            listing.doubt_about_delays = (
                f"line {header.line}: the column {quoted(header.names[2])} is unknown; name it "
                "delay (ticks), latency (ms) or dist (km), or pass --delay-from NAME:UNIT or none"
            )


def _maybe_nested(cell: str, line: int) -> object:
    with suppress(InputError):
        return _read_dictionary(cell, line) if is_dictionary(cell) else cell
    return cell


def _read_plain(rows: list[Row], around: list[Row], listing: Listing) -> None:
    widths = {len(row.cells) for row in rows}
    if len(widths) == 1 and min(widths) > 3 and all(any(map(is_number, r.cells[2:])) for r in rows):
        keys = [f"column{k}" for k in range(3, max(widths) + 1)]
        listing.doubt_about_delays = (
            f"line {rows[0].line}: has {max(widths)} columns and no header, and is no square "
            "matrix; add a header, or pass --delay-from column4:ms or the like"
        )
    else:
        for row in rows:
            if not is_plain_link(row.cells):
                raise InputError(
                    f"line {row.line}: expected two nodes and maybe a delay, not "
                    f"{quoted(row.text)}, and the table is no square matrix either; "
                    "docs/topologies.md lists the formats"
                )
        has_numbers = any(is_number(cell) for row in rows for cell in row.cells[2:])
        listing.unheaded = captions.name_of_numbers(around, listing) if has_numbers else ""
        keys = [listing.unheaded]
    for row in rows:
        if is_dictionary(row.cells[-1]) and len(row.cells) == 3:
            attributes = _read_dictionary(row.cells[2], row.line)
        else:
            attributes = attributes_from(zip(keys, row.cells[2:], strict=False))
        listing.add_link(ListedLink(row.cells[0], row.cells[1], attributes, f"line {row.line}"))


def _read_dictionary(text: str, line: int) -> Attributes:
    try:
        limits.at_most(len(text), 10_000, "characters")
        with warnings.catch_warnings(action="ignore"):
            # literal_eval builds only constants; it runs nothing.
            return attributes_from(ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text)).items())
    except (
        ValueError,
        SyntaxError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        MemoryError,
    ):
        raise InputError(
            f"line {line}: {quoted(text)} is not a dictionary of plain values"
        ) from None


def _add_counted_nodes(layout: Layout, listing: Listing) -> None:
    """Those that the counts include, but no link mentions."""
    names = {node.id for node in listing.nodes}
    if layout.stated_nodes <= len(names):
        return
    limits.at_most(layout.stated_nodes, limits.NODES, "nodes")
    first, line = 0 if "0" in names else 1, layout.counts[0].line
    numbers = [str(first + k) for k in range(layout.stated_nodes)]
    if not names.issubset(numbers):
        raise InputError(
            f"line {line}: counts {layout.stated_nodes:,} nodes, but the links have {len(names):,}"
        )
    for name in numbers:
        if name not in names:
            listing.add_node(ListedNode(name, {}, f"line {line}"))
