"""Lists of links and matrices, from a text or from a worksheet.

Every row is a link, a header, a title, a comment or a line of counts, for a reason that a note
states. A row that could be two of these, with different networks as the outcome, is refused.
"""

from testbed.topology.formats.tables import lists, matrices, matrix_links
from testbed.topology.formats.tables.rows import Sheet, without_margin
from testbed.topology.formats.tables.splitting import split_text
from testbed.topology.listing import Listing


def read(text: str) -> Listing:
    return read_sheet(split_text(text))


def read_sheet(sheet: Sheet) -> Listing:
    matrix = matrices.find(sheet)
    listing = matrix_links.read(matrix) if matrix else lists.read(without_margin(sheet))
    listing.note_lines(sheet.annotated_lines, "what follows # is a comment")
    return listing
