"""Signs that rows which have the shape of links are something else."""

import re
from collections import defaultdict
from collections.abc import Sequence

from testbed.support.errors import InputError, quoted
from testbed.topology.formats.tables import headers
from testbed.topology.formats.tables.rows import Row, Sheet, is_number, is_tally
from testbed.topology.listing import Listing
from testbed.topology.measures import measure_named

# An arrow, the key or item of a YAML file or an adjacency list, or a spreadsheet's error.
_NO_NAME = re.compile(
    r"[<=>→↔–—:-]+|.*[^:]:|- .*|.*(?:->|→|↔).*|#(?:REF!|N/A|NAME\?|VALUE!|DIV/0!|NUM!|NULL!)"
)
_HALF_IN_BRACKETS = re.compile(r"[(\[][^)\]]*+")
THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_AS_FLOAT = re.compile(r"(\d+)[.,]0+")
_SUMMARY = re.compile(r"(?:grand )?totals?|sum|average|mean|-1", re.IGNORECASE)


def check_names(listing: Listing) -> None:
    names = {node.id for node in listing.nodes}
    for node in listing.nodes:
        if not node.id or _NO_NAME.fullmatch(node.id) or _HALF_IN_BRACKETS.fullmatch(node.id):
            raise InputError(f"{node.place}: expected two nodes, but {quoted(node.id)} is no name")
        if (number := _AS_FLOAT.fullmatch(node.id)) and number[1] in names:
            raise InputError(
                f"{node.place}: {quoted(node.id)} and {quoted(number[1])} may be one node or two; "
                "write them alike, or rename one"
            )


def check_last_row(rows: Sequence[Row]) -> None:
    """A total, a count of rows or an end mark may follow the links."""
    *others, last = rows
    words = [cell for cell in last.cells[:2] if not is_number(cell) or cell == "-1"]
    is_apart = others and not any(word in row.cells for row in others for word in words)
    if is_apart and (is_tally(last) or _SUMMARY.fullmatch(last.cells[0])):
        raise last.error(
            f"{quoted(last.text)} may be a link, or close the list; "
            'put "# " before it, or move it up if it is a link'
        )


def check_for_values(rows: Sequence[Row]) -> None:
    """In `a-b 4` or `ash 50.1 4.2`, each row names one thing, and the rest are its values."""
    firsts, seconds = ([row.cells[k] for row in rows] for k in (0, 1))
    if len(set(firsts)) < len(rows) or len(set(seconds)) < 2 or set(firsts) & set(seconds):
        return
    is_numbered = len(rows[0].cells) == 3 and any(
        firsts == [str(start + k) for k in range(len(rows))] for start in (0, 1)
    )
    is_named = not any(map(is_number, firsts))
    if all(map(is_number, seconds)) and (is_named or (is_numbered and len(rows) > 2)):
        raise rows[0].error(
            "the second column may hold values and not nodes, as no row leads on to another; give "
            "a list of links a header such as from,to"
        )


def check_points(sheet: Sheet) -> None:
    """For tables in which commas may mark decimals, so that points would mark thousands."""
    columns = defaultdict(list)
    for row in sheet.rows:
        for k, cell in enumerate(row.cells):
            if k > 1 and not row.comment and cell[:1].isdigit():
                columns[k].append((row, cell))
    names = next((row.cells for row in sheet.rows if headers.is_header(row.cells)), None)
    for k, column in columns.items():
        pointed = [(row, cell) for row, cell in column if "." in cell]
        is_used = not names or any(map(measure_named, names[k : k + 1]))
        is_mixed = 0 < len(pointed) < len(column)
        if is_used and is_mixed and all(THOUSANDS.fullmatch(cell) for _, cell in pointed):
            row, cell = pointed[0]
            raise row.error(
                f"the point in {quoted(cell)} may mark decimals or thousands; write "
                f"{cell.replace('.', '')}, or {cell}0"
            )


def check_lone_row(rows: Sequence[Row], is_spaced: bool) -> None:
    """A header with nothing under it would otherwise be cut in two at a blank."""
    is_lone = is_spaced and len(rows) == 1 and len(rows[0].cells) == 2
    if is_lone and len(re.findall("[,;]", rows[0].text)) > 2:
        raise rows[0].error("reads as a header, and no links follow")
