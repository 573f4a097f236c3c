"""Lists of links and matrices, from text or from a sheet.

Every row is a link, a header, a title, a comment or a line of counts, for a reason that a note
states. A row that could be two of these, with different networks as the outcome, is refused.
"""

from testbed.topology.formats.tables import headers, lists, matrices, matrix_links
from testbed.topology.formats.tables.rows import Table, without_margin
from testbed.topology.formats.tables.splitting import split_text
from testbed.topology.listing import Listing


def read(text: str) -> Listing:
    return read_table(split_text(text))


def read_table(table: Table) -> Listing:
    matrix = matrices.find(table)
    listing = matrix_links.read(matrix) if matrix else lists.read(without_margin(table))
    listing.note_lines(table.annotated_lines, "what follows # is a comment")
    return listing


def announces_links(table: Table) -> bool:
    """Whether a header or the shape shows that a table holds links, and not nodes, say."""
    top = without_margin(table).rows[: headers.TITLE_ROWS]
    return any(headers.is_header(row.cells) for row in top) or bool(matrices.find(table))
