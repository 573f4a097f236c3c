"""Finding a matrix in a table, with labels on both sides, on one, or on neither."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from testbed.support.errors import folded, listed, quoted
from testbed.topology.formats.tables import captions, headers
from testbed.topology.formats.tables.rows import Row, Sheet, is_plain_link, is_whole, without_margin
from testbed.topology.listing import MISSING
from testbed.topology.measures import UNITS
from testbed.topology.model import canonical

_BLANKS = ("", *MISSING, "--", "–", "—", ".", "x", "inf", "+inf", "infinity", "∞")
_TRUTHS = {"true": 1.0, "false": 0.0}
_VALUE = re.compile(r"([+-]?(?:\d++[.,]?\d*+|[.,]\d++)(?:e[+-]?\d{1,3})?)\s*+(\D*+)")


@dataclass(frozen=True)
class Matrix:
    rows: list[Row]
    """In the order of the columns, and without their labels."""
    labels: Sequence[str] = ()
    heading: Row | None = None
    corner: str = ""
    skipped: Sequence[Row] = ()

    def cell(self, i: int, j: int) -> str:
        return self.rows[i].cells[j] if j < len(self.rows[i].cells) else ""

    def amount(self, i: int, j: int) -> float:
        return max(0.0, amount_in(self.cell(i, j)) or 0.0)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The places above the diagonal."""
        return [(i, j) for j in range(len(self.rows)) for i in range(j)]

    @property
    def is_hollow(self) -> bool:
        return not any(self.amount(k, k) for k in range(len(self.rows)))

    @property
    def is_symmetric(self) -> bool:
        return all(self.amount(i, j) == self.amount(j, i) for i, j in self.pairs)

    @property
    def is_binary(self) -> bool:
        cells = {cell for row in self.rows for cell in row.cells}
        return all(amount_in(cell) in (0, 1, None) and not cell.endswith("s") for cell in cells)

    @property
    def has_low_diagonal(self) -> bool:
        """As when each site has also pinged itself."""
        others = [a for i, j in self.pairs for a in (self.amount(i, j), self.amount(j, i)) if a]
        return max(self.amount(k, k) for k in range(len(self.rows))) < min(others, default=0)


@lru_cache(maxsize=4096)
def amount_in(cell: str) -> float | None:
    match = _VALUE.fullmatch(cell.casefold().replace("−", "-"))
    if match and match[2] in ("", *UNITS):
        return float(match[1].replace(",", "."))
    return _TRUTHS.get(cell.casefold())


def _is_value(cell: str) -> bool:
    return amount_in(cell) is not None or cell.casefold() in _BLANKS


def is_row(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and all(map(_is_value, cells[1:]))


def find(sheet: Sheet) -> Matrix | None:
    """None if the table is no matrix. One that may be either a matrix or a list is refused."""
    height = sum(not row.comment for row in sheet.rows) - headers.TITLE_ROWS
    if height > 2 * max((row.width for row in sheet.rows), default=0):
        return None
    trimmed = without_margin(sheet)
    for candidate in (sheet,) if trimmed is sheet else (sheet, trimmed):
        if matrix := _below_titles(candidate):
            return matrix
    return None


def _below_titles(sheet: Sheet) -> Matrix | None:
    first = next((k for k, row in enumerate(sheet.rows) if not row.comment), 0)
    first = next((k for k in range(first) if _is_marked_row(sheet.rows[k])), first)
    for start in range(max(0, first - 1), min(first + headers.TITLE_ROWS, len(sheet.rows))):
        top, below = sheet.rows[start], sheet.rows[start + 1 :]
        matrix = (
            _labelled_on_both_sides(top, below)
            or _labelled_above(top, below, sheet.is_spaced)
            or _with_no_heading([top, *below])
        )
        if matrix:
            used = {row.number for row in (*matrix.rows, matrix.heading) if row}
            matrix = replace(matrix, skipped=[row for row in sheet.rows if row.number not in used])
            return matrix if _accounts_for_titles(matrix, sheet.is_spaced) else None
        is_data = is_row(top.cells) and len(top.cells) > 2
        is_header = headers.is_header(top.cells) and headers.end_columns(top.cells)
        is_pair = is_plain_link(top.cells) and all(
            len(r.cells) == 2 for r in below if not r.comment
        )
        if not top.comment and (is_data or is_header or is_pair):
            break
    return None


def _accounts_for_titles(matrix: Matrix, is_spaced: bool) -> bool:
    size = len(matrix.rows)
    for row in matrix.skipped:
        may_be_labels = not matrix.heading and len(row.cells) in (size, size + 1)
        if row.comment and not row.may_name_a_node:
            continue
        if row.is_counts and int(row.cells[0]) != size:
            return False
        if _is_marked_row(row):
            raise row.error("may be a comment, or a row of the matrix")
        if may_be_labels and not row.is_counts and not (is_spaced and captions.is_prose(row)):
            raise row.error(
                "may be a title or comment, or labels that do not fit the "
                'matrix below; begin a comment with "# "'
            )
    return True


def _is_marked_row(row: Row) -> bool:
    """A comment that may be the row of a node such as `#2`."""
    return row.may_name_a_node and row.width > 2 and all(map(_is_value, row.cells[1:]))


def _key(label: str) -> str:
    return canonical(label).removesuffix(".0")


def _labelled_on_both_sides(top: Row, below: Sequence[Row]) -> Matrix | None:
    written = set(top.cells)
    body = [r for r in below if not r.comment or (r.may_name_a_node and r.cells[0] in written)]
    if not 2 <= len(body) <= 2 * len(top.cells) or len(top.cells) < 2:
        return None
    sides = [_key(row.cells[0]) for row in body]
    has_corner = len(top.cells) > len(body) or _key(top.cells[0]) not in sides
    labels = top.cells[-len(body) :] if len(top.cells) > len(body) + 1 else top.cells[has_corner:]
    corner = " ".join(top.cells[: -len(labels)])
    keys = [_key(label) for label in labels]
    if keys == [f"V{side}" for side in sides]:
        # R makes up these names for the columns of a matrix that has none.
        keys = labels = sides
    if set(keys) != set(sides):
        spellings = {folded(side): side for side in sides}
        keys, sides = [folded(key) for key in keys], [folded(side) for side in sides]
        labels = [spellings.get(key, key) for key in keys]
    fits = sorted(keys) == sorted(sides) and len(set(keys)) == len(keys) and all(keys)
    if not fits or amount_in(corner) is not None:
        _refuse_a_near_miss(top, body, keys, sides)
        return None
    by_side = dict(zip(sides, body, strict=True))
    rows = [_without_label(by_side[key]) for key in keys]
    matrix = Matrix(rows, labels, top, corner)
    is_numbered = all(map(_is_value, labels))
    all_values = all(_is_value(cell) for row in rows for cell in row.cells)
    if len(rows) == 2 or (is_numbered and not corner):
        if not all_values or _misfits(rows):
            return None
        if all(is_plain_link(row.cells) for row in (top, *body)):
            return _refuse_if(matrix.is_hollow, top)
    if is_numbered and has_corner and _is_first_row(matrix, top):
        return None
    if not all_values and headers.is_header(top.cells) and not matrix.is_hollow:
        return None
    _check_cells(matrix)
    return matrix


def _is_first_row(matrix: Matrix, top: Row) -> bool:
    """A symmetric matrix whose first cell is no number seems to be labelled by its first row."""
    corner, keys = matrix.corner, [_key(label) for label in matrix.labels]
    are_whole = all(map(is_whole, keys))
    is_from_pandas = not corner and keys == [str(k) for k in range(len(keys))]
    is_on_diagonal = {matrix.cell(k, k) for k in range(len(keys))} == {corner}
    if is_on_diagonal and not are_whole:
        return True
    is_marked = corner and _is_value(corner) and corner not in ("-", "x", "X", ".")
    if not are_whole or is_marked or (is_on_diagonal and not is_from_pandas):
        remedy = 'write "node" in the corner' if are_whole else "begin each with a letter"
        raise top.error(
            f"may hold the matrix's labels, or its first row; {remedy} if they are labels, and "
            "otherwise begin the line with 0"
        )
    return False


def _without_label(row: Row) -> Row:
    return replace(row, cells=row.cells[1:], width=row.width - 1)


def _refuse_a_near_miss(top: Row, body: list[Row], keys: list[str], sides: list[str]) -> None:
    shared = [key for key in set(keys) & set(sides) if not _is_value(key)]
    if len(shared) < 2 or len(keys) < 3 or not all(is_row(row.cells) for row in body):
        return
    if is_plain_link(top.cells) or (headers.is_header(top.cells) and len(top.cells) == 3):
        return
    odd = [key for key in (*keys, *sides) if keys.count(key) != 1 or sides.count(key) != 1]
    raise top.error(
        "a matrix needs one row and one column for each node, which is not so for "
        f"{listed(dict.fromkeys(odd), 4)}"
    )


def _misfits(rows: Sequence[Row]) -> list[Row]:
    """Rows that are too long or too short. A lower triangle needs no padding."""
    for diagonal in (0, 1):
        if all(row.width == k + diagonal for k, row in enumerate(rows)):
            return []
    return [row for row in rows if not len(row.cells) <= len(rows) <= row.width]


def _check_cells(matrix: Matrix) -> None:
    for row in _misfits(matrix.rows):
        raise row.error(
            f"has {row.width} values, but the matrix has {len(matrix.rows)} columns; write - where "
            "there is no link"
        )
    for row in matrix.rows:
        for cell in row.cells:
            if not _is_value(cell):
                raise row.error(f"{quoted(cell)} in the matrix is not a number")


def _is_square(rows: Sequence[Row]) -> bool:
    return (
        len(rows) > 1
        and not _misfits(rows)
        and max(len(row.cells) for row in rows) >= len(rows) - 1
        and all(_is_value(cell) for row in rows for cell in row.cells)
    )


def _labelled_above(top: Row, below: Sequence[Row], is_spaced: bool) -> Matrix | None:
    body, labels = [row for row in below if not row.comment], list(top.cells)
    if len(labels) != len(body) or not _is_square(body) or (top.comment and is_spaced):
        return None
    if len(set(map(canonical, labels))) < len(labels) or not all(labels):
        return None
    if is_spaced and captions.is_descriptive(top) and not headers.is_header(labels):
        return None
    # numpy writes its header as a comment.
    labels[0] = labels[0].removeprefix("# ")
    matrix = Matrix(body, labels, top)
    if headers.is_header(labels) and labels[:3] != ["V1", "V2", "V3"]:
        return _refuse_if(matrix.is_hollow and len(body) > 2, top)
    if len(body) == 2:
        return _refuse_if(matrix.is_hollow and (matrix.is_symmetric or not top.is_counts), top)
    return _unless_a_list(matrix, body)


def _with_no_heading(rows: Sequence[Row]) -> Matrix | None:
    body = [row for row in rows if not row.comment or _is_marked_row(row)]
    # A row of blanks leaves no trace, so only the width shows that none is missing.
    if _is_square(body) and (body[0].cells[0] or body[0].width == len(body)):
        matrix = Matrix(body)
        if len(body) == 2:
            is_alike_as_list = [row.cells for row in body] == [["0", "1"], ["1", "0"]]
            return _refuse_if(matrix.is_hollow and not is_alike_as_list, body[0])
        return _unless_a_list(matrix, body)
    if body and body[0].cells == [str(len(body) - 1)]:
        # It gives the size, and is not the first label of a triangle.
        return None
    labels, values = [row.cells[0] for row in body], list(map(_without_label, body))
    if not all(labels) or len(set(map(canonical, labels))) < len(labels) or not _is_square(values):
        return None
    matrix = Matrix(values, labels)
    if len(body) == 2:
        return _refuse_if(matrix.is_hollow and values[0].width == 2, body[0])
    # A first column of numbers may as well begin a list, or a matrix that has lost a row.
    if all(map(_is_value, labels)) and not matrix.is_hollow:
        return None
    return _unless_a_list(matrix, body)


def _unless_a_list(matrix: Matrix, written: Sequence[Row]) -> Matrix | None:
    """With no labels to match, only the diagonal and symmetry tell a matrix from a list."""
    is_list_too = all(
        is_plain_link(row.cells) and all(map(_may_be_a_node, row.cells[:2])) for row in written
    )
    if not is_list_too:
        return matrix if matrix.is_hollow or matrix.is_binary or matrix.has_low_diagonal else None
    # As a list, its last link would take no time, and touch no other.
    ends = [set(row.cells[:2]) for row in written]
    is_torn = not ends[-1] & (ends[0] | ends[1])
    if matrix.is_hollow and (matrix.is_symmetric or matrix.is_binary or is_torn):
        return matrix
    is_even = len({matrix.cell(k, k) for k in range(3)}) == 1 or matrix.has_low_diagonal
    is_doubtful = matrix.is_hollow or matrix.is_binary or (matrix.is_symmetric and is_even)
    return _refuse_if(is_doubtful, matrix.heading or written[0])


def _may_be_a_node(cell: str) -> bool:
    return cell != "-" and not set(cell) & set(".,")


def _refuse_if(is_doubtful: bool, top: Row) -> Matrix | None:
    if is_doubtful:
        raise top.error(
            "this may be a matrix or a list of links; label a matrix's rows and columns, or give a "
            "list the header source,target,latency"
        )
    return None
