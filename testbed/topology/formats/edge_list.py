"""Lists of links, one to a line: CSV, columns with or without a header, and networkx's own."""

import ast
import re
import warnings
from typing import TypeAlias

from testbed.support import limits
from testbed.support.documents import parse_rows
from testbed.support.errors import InputError, quoted
from testbed.topology.listing import Attributes, ListedLink, Listing, attributes_from
from testbed.topology.measures import measure_named as is_delay_key

Rows: TypeAlias = list[tuple[int, list[str]]]

_SEPARATORS = (";", "\t", ",", "|", " ")
_END_COLUMNS = (
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("tail", "head"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("fromnode", "tonode"),
)
_END_NAMES = {name for pair in _END_COLUMNS for name in pair}
_COMMENT = re.compile(r"^[ \t]*+(?:[#%]|sep=.$).*+", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*+(?:[eE][+-]?\d++)?\s*+[^\W\d]{0,12}|nan|n/?a", re.I)
_WITH_DICTIONARY = re.compile(r"([^{]*+)(\{.*\})\s*")
_NUMPY_SCALAR = re.compile(r"np\.\w{1,10}\(([^()]*+)\)")
_SAMPLE_LINES = 200
_TITLE_ROWS = 20
_MOST_LINES = 1_000_000


def read(text: str) -> Listing:
    limits.at_most(text.count("\n"), _MOST_LINES, "lines")
    text = _COMMENT.sub("", text)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines:
        raise InputError("there are no links in it")
    limits.at_most(len(lines), 2 * limits.EDGES, "lines of links")
    listing = Listing("edge list")
    if _WITH_DICTIONARY.fullmatch(lines[-1][1]):
        _read_with_dictionaries(lines, listing)
    else:
        sample = "\n".join(line for _, line in lines[:_SAMPLE_LINES])
        separator = max(_SEPARATORS, key=lambda mark: _plausibility(parse_rows(sample, mark)))
        listing.format = "edge list" if separator == " " else "CSV"
        rows = parse_rows(text, separator)
        header = _find_header(rows)
        if not rows:
            raise InputError("there are no links in it")
        if header is None:
            _read_plain(rows, listing)
        else:
            _read_under_header(rows[header:], listing)
    listing.add_nodes_from_links()
    return listing


def _is_plain_link(cells: list[str]) -> bool:
    return len(cells) == 2 or (len(cells) == 3 and bool(_NUMBER.fullmatch(cells[2])))


def _plausibility(rows: Rows) -> tuple[bool, int]:
    """Names may hold commas and numbers decimal commas, so each separator is tried in turn."""
    return _find_header(rows) is not None, sum(len(c) - 1 for _, c in rows if _is_plain_link(c))


def _end_columns(cells: list[str]) -> tuple[int, int] | None:
    names = [re.sub(r"[\s_-]", "", cell.lower()) for cell in cells]
    for source, target in _END_COLUMNS:
        if source in names and target in names:
            return names.index(source), names.index(target)
    return None


def _find_header(rows: Rows) -> int | None:
    """The last row that reads as a header before the links begin; a title may look like one."""
    found = None
    for index, (_, cells) in enumerate(rows[: min(_TITLE_ROWS, len(rows) - 1)]):
        is_named = _end_columns(cells) or any(is_delay_key(cell.lower()) for cell in cells[2:])
        if is_named and len(rows[index + 1][1]) >= 2:
            found = index
        elif any(_NUMBER.fullmatch(cell) for cell in cells[2:]) and found is not None:
            break
    return found


def _read_under_header(rows: Rows, listing: Listing) -> None:
    header = rows[0][1]
    ends = _end_columns(header) or (0, 1)
    for line, cells in rows[1:]:
        if cells == header:
            continue
        if len(cells) > len(header):
            raise InputError(
                f"line {line}: has {len(cells)} columns, but the header has {len(header)}; "
                "put quotes around a value that holds the separator"
            )
        if len(cells) <= max(ends) or not all(cells[end] for end in ends):
            raise InputError(f"line {line}: a link needs both its ends")
        others = [(header[k], cell) for k, cell in enumerate(cells) if k not in ends]
        attributes = attributes_from(others)
        # Gephi says which links are one-way in a column of its own.
        directed = {"directed": True, "undirected": False}.get(attributes.get("type", "").lower())
        source, target = cells[ends[0]], cells[ends[1]]
        listing.add_link(ListedLink(source, target, attributes, f"line {line}", directed))


def _read_plain(rows: Rows, listing: Listing) -> None:
    line, first = rows[0]
    is_named = [is_delay_key(cell.lower()) or cell.lower() in _END_NAMES for cell in first]
    if len(first) > 1 and all(is_named) and not any(set(first) & set(r) for _, r in rows[1:]):
        raise InputError(f"line {line}: a header needs a source, a target, and links below it")
    if len(rows) > 1 and _is_title(rows[0][1], rows[1:]):
        line, cells = rows.pop(0)
        if len(cells) == len(rows[0][1]) == 3:
            raise InputError(
                f"line {line}: the column {quoted(cells[2])} is unknown; name it delay (ticks), "
                "latency (ms) or dist (km)"
            )
        listing.notes.append(f"line {line} was taken for a title")
    for line, cells in rows:
        if not _is_plain_link(cells) or not all(cells[:2]):
            raise InputError(
                f"line {line}: expected two nodes and maybe a delay, not "
                f"{quoted(' '.join(cells))}; "
                "the formats are GML, GraphML, node-link JSON, SNDlib, CSV and edge lists"
            )
        attributes = attributes_from([("latency", cell) for cell in cells[2:]])
        listing.add_link(ListedLink(cells[0], cells[1], attributes, f"line {line}"))


def _is_title(cells: list[str], others: Rows) -> bool:
    """A first row that is shaped unlike the links, and names none of their nodes."""
    if any(end in cells for _, row in others for end in row[:2]):
        return False
    return not _is_plain_link(cells) or all(len(row) != len(cells) for _, row in others)


def _read_with_dictionaries(lines: list[tuple[int, str]], listing: Listing) -> None:
    for number, line in lines:
        parts = _WITH_DICTIONARY.fullmatch(line)
        names = parts[1].strip(" \t,;") if parts else line
        ends = re.findall(r"\([^()]*+\)", names) if names.startswith("(") else []
        for separator in ("\t", None, ";", ","):
            ends = ends if len(ends) == 2 else names.split(separator)
        if len(ends) != 2:
            raise InputError(f"line {number}: expected two nodes, not {quoted(names)}")
        attributes = _read_dictionary(parts[2], number) if parts else {}
        listing.add_link(ListedLink(ends[0].strip(), ends[1].strip(), attributes, f"line {number}"))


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
