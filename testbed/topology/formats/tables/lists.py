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
    false_links,
    header_rows,
    headers,
    leading_rows,
)
from testbed.topology.formats.tables.layout import Layout
from testbed.topology.formats.tables.rows import Row, Sheet, is_dictionary, is_number, is_plain_link
from testbed.topology.listing import (
    NO_LINKS,
    Attributes,
    Listing,
    attributes_from,
    stated_direction,
)
from testbed.topology.measures import measure_named

_NUMPY_SCALAR = re.compile(r"np\.\w{1,10}\(([^()]*+)\)")
_NO_DICTIONARY = ValueError, SyntaxError, TypeError, AttributeError, ArithmeticError, RecursionError


def read(sheet: Sheet) -> Listing:
    layout, listing = _lay_out(sheet), Listing(sheet.format)
    if not layout.links:
        raise InputError(NO_LINKS)
    headings = [row for row in (layout.header, *layout.repeated_headers) if row]
    listing.note_lines(layout.comments, "skipped as comments")
    listing.note_lines(layout.titles, "taken for a title")
    listing.note_lines(layout.counts, "taken for counts")
    listing.note_lines(headings, "taken for the header")
    around = captions.around([*layout.comments, *layout.titles], layout.links)
    captions.apply_units(around, listing)
    if layout.header:
        _read_under_header(layout, layout.header, listing)
    else:
        _read_plain(layout.links, around, listing)
    _read_direction(layout, around, listing)
    listing.add_nodes_from_links()
    false_links.check_names(listing)
    false_links.check_last_row(layout.links)
    if not layout.header:
        false_links.check_for_values(layout.links)
        false_links.check_lone_row(layout.links, sheet.is_spaced)
    if layout.stated_nodes > len(listing.nodes):
        _add_counted_nodes(layout.stated_nodes, layout.counts[0], listing)
    return listing


def _lay_out(sheet: Sheet) -> Layout:
    comments = [row for row in sheet.rows if row.comment]
    layout = Layout([row for row in sheet.rows if not row.comment], comments, sheet.is_spaced)
    if not layout.links:
        raise InputError(NO_LINKS)
    header_rows.take_header(layout)
    comment_rows.take_links_from_comments(layout)
    if not layout.header:
        leading_rows.take_titles_and_counts(layout)
    if not layout.header:
        comment_rows.take_header_from_comments(layout)
    header_rows.take_repeated_headers(layout)
    comment_rows.check_later_comments(layout)
    return layout


def _read_direction(layout: Layout, around: list[Row], listing: Listing) -> None:
    if captions.declares_directed(around, listing):
        for link in listing.links:
            link.directed = link.directed is not False
    elif row := captions.hint_of_direction(around, layout.comments):
        listing.doubt_about_direction = f"{row.place}: may mean that links are one-way"


def _read_under_header(layout: Layout, header: Row, listing: Listing) -> None:
    names = [name.lower() for name in header.cells]
    others = [k for k in range(len(names)) if k not in layout.ends]
    keys = {k: names[k] if names.index(names[k]) == k else f"{names[k]} {k + 1}" for k in others}
    for row in layout.links:
        cells = row.cells
        if len(cells) > len(names):
            raise row.error(
                f"has {len(cells)} columns, but the header has {len(names)}; put quotes around a "
                "value that holds the separator"
            )
        if len(cells) <= max(layout.ends) or not all(cells[end] for end in layout.ends):
            raise row.error("a link needs both its ends")
        attributes = attributes_from(
            (keys[k], _maybe_nested(cell)) for k, cell in enumerate(cells) if k in keys
        )
        ends = (cells[end] for end in layout.ends)
        listing.add_link(ends, attributes, row.place, stated_direction(attributes))
    if others == [2] and not measure_named(names[2]):
        holds_numbers = any(is_number(row.cells[2]) for row in layout.links if row.cells[2:])
        if layout.has_unknown_header or (holds_numbers and headers.is_placeholder(names[2])):
            listing.doubt_about_delays = (
                f"{header.place}: the column {quoted(header.cells[2])} is unknown; name it "
                "delay (ticks), latency (ms) or dist (km), or pass --delay-from NAME:UNIT or none"
            )


def _maybe_nested(cell: str) -> object:
    nested = _read_dictionary(cell) if is_dictionary(cell) else None
    return cell if nested is None else nested


def _read_plain(rows: list[Row], around: list[Row], listing: Listing) -> None:
    widths = {len(row.cells) for row in rows}
    if len(widths) == 1 and min(widths) > 3 and all(any(map(is_number, r.cells[2:])) for r in rows):
        keys = [f"column{k}" for k in range(3, max(widths) + 1)]
        listing.doubt_about_delays = (
            f"{rows[0].place}: has {max(widths)} columns and no header, and is no square "
            "matrix; add a header, or pass --delay-from column4:ms or the like"
        )
    else:
        for row in rows:
            if not is_plain_link(row.cells):
                raise row.error(
                    f"expected two nodes and maybe a delay, not {quoted(row.text)}, and the table "
                    "is no square matrix either; docs/topologies.md lists the formats"
                )
        has_numbers = any(is_number(cell) for row in rows for cell in row.cells[2:])
        listing.unheaded = captions.name_of_numbers(around, listing) if has_numbers else ""
        keys = [listing.unheaded]
    for row in rows:
        if len(row.cells) != 3 or not is_dictionary(row.cells[2]):
            attributes = attributes_from(zip(keys, row.cells[2:], strict=False))
        elif (nested := _read_dictionary(row.cells[2])) is not None:
            attributes = nested
        else:
            raise row.error(f"{quoted(row.cells[2])} is not a dictionary of plain values")
        listing.add_link(row.cells[:2], attributes, row.place)


def _read_dictionary(text: str) -> Attributes | None:
    with suppress(*_NO_DICTIONARY, MemoryError), warnings.catch_warnings(action="ignore"):
        limits.at_most(len(text), 10_000, "characters")
        # literal_eval builds only constants; it runs nothing.
        return attributes_from(ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text)).items())
    return None


def _add_counted_nodes(stated: int, counts: Row, listing: Listing) -> None:
    linked = len(listing.nodes)
    limits.at_most(stated, limits.NODES, "nodes")
    listing.add_numbered_nodes(stated, counts.place)
    if len(listing.nodes) != stated:
        raise counts.error(f"counts {stated:,} nodes, but the links have {linked:,}")
