"""The links that a matrix holds."""

import re

from testbed.support.errors import quoted
from testbed.topology.formats.tables import captions
from testbed.topology.formats.tables.matrices import Matrix, amount_in
from testbed.topology.formats.tables.rows import Row
from testbed.topology.listing import Listing
from testbed.topology.measures import UNITS, measure_named
from testbed.topology.model import canonical

_STANDS_FOR_INFINITY = re.compile(r"(?:9{3,}|32767|65535|10{4,})(?:\.0+)?")
_SUMMARY = re.compile(
    r"(?:grand |row |column )?(?:totals?|sum|average|mean|avg|all)", re.IGNORECASE
)


def read(matrix: Matrix) -> Listing:
    listing, size = Listing("matrix"), len(matrix.rows)
    names = [canonical(label) for label in matrix.labels] or [str(k) for k in range(size)]
    for name, row in zip(names, matrix.rows, strict=True):
        listing.add_node(name, {}, row.place)
    if _SUMMARY.fullmatch(names[-1]) and matrix.amount(size - 1, size - 1):
        raise matrix.rows[-1].error(
            f"{quoted(names[-1])} may be a node, or sum up the others; delete its row and column, "
            "or rename it"
        )
    around = _account_for_other_rows(matrix, listing)
    key = listing.unheaded = _name_of_values(matrix, around, listing)
    is_triangle = _is_one_triangle(matrix, around, listing)
    for i, row in enumerate(matrix.rows):
        for j, cell in enumerate(row.cells):
            if matrix.amount(i, j):
                attributes, place = {key: cell} if key else {}, f"{row.place}, to {names[j]}"
                listing.add_link((names[i], names[j]), attributes, place, not is_triangle)
    if not is_triangle:
        _check_zeros(matrix)
        shape = "is symmetric" if matrix.is_symmetric else "is not symmetric"
        listing.notes.append(
            f"the matrix {shape}; each entry is an edge from its row to its column"
        )
    listing.notes.append("an entry that is 0, negative, infinite or blank is no link")
    return listing


def _account_for_other_rows(matrix: Matrix, listing: Listing) -> list[Row]:
    """Returns those around the values, which may say what the values are."""
    others = [row for row in matrix.skipped if not row.comment]
    listing.note_lines((row for row in matrix.skipped if row.comment), "skipped as comments")
    listing.note_lines((row for row in others if row.is_counts), "taken for the size")
    listing.note_lines((row for row in others if not row.is_counts), "taken for a title")
    around = captions.around(matrix.skipped, matrix.rows)
    if matrix.heading:
        listing.note_lines([matrix.heading], "taken for the labels of the columns")
        is_unit = matrix.corner.casefold() in UNITS
        around.append(Row.of(matrix.heading.number, ["in " * is_unit + matrix.corner]))
    elif not matrix.labels:
        listing.notes.append("the matrix has no labels, so its nodes are numbered from 0")
    return around


def _name_of_values(matrix: Matrix, around: list[Row], listing: Listing) -> str:
    """Empty if the entries say only where there is a link."""
    captions.apply_units(around, listing)
    measure = measure_named(matrix.corner)
    if not measure and matrix.is_binary and not listing.attributes:
        listing.notes.append("the matrix holds only 0 and 1, so it is one of adjacency")
        return ""
    for row in matrix.rows:
        cell = next(filter(_STANDS_FOR_INFINITY.fullmatch, row.cells), None)
        # In a unit of its own, such as microseconds, 10000 is an ordinary value.
        if cell and (cell.startswith("9") or not listing.attributes):
            listing.doubt_about_delays = (
                f"{row.place}: {cell} in the matrix may stand for no link; leave it blank if "
                "so, and otherwise pass --delay-from NAME:UNIT"
            )
    if measure and measure.is_clear:
        return matrix.corner.lower()
    return captions.name_of_numbers(around, listing, in_matrix=True)


def _is_one_triangle(matrix: Matrix, around: list[Row], listing: Listing) -> bool:
    """Whether one half is left out because it would mirror the other."""
    upper, lower = matrix.pairs, [(j, i) for i, j in matrix.pairs]
    if captions.declares_directed(around, listing):
        return False
    for filled, empty in ((upper, lower), (lower, upper)):
        if any(matrix.amount(*place) for place in empty):
            continue
        is_left_out = not any(matrix.cell(*place) for place in empty)
        is_complete = len(filled) > 1 and all(matrix.cell(*place) for place in filled)
        if (is_left_out and is_complete) or captions.declares_undirected(around):
            listing.notes.append("one half of the matrix is empty, and taken to mirror the other")
        else:
            listing.doubt_about_direction = (
                "one half of the matrix is empty, so its links may be one-way or two-way"
            )
        return True
    return False


def _check_zeros(matrix: Matrix) -> None:
    """Where something else marks the absent links, a 0 may be a link that takes no time."""
    places = [place for i, j in matrix.pairs for place in ((i, j), (j, i))]
    absent = [(i, amount_in(matrix.cell(i, j))) for i, j in places if not matrix.amount(i, j)]
    zeros = [i for i, amount in absent if amount == 0]
    if zeros and len(zeros) < len(absent) and not matrix.is_binary:
        raise matrix.rows[zeros[0]].error(
            "a 0 in the matrix may be no link, or a link with no delay, as other entries are "
            "blank; mark absent links in one way"
        )
