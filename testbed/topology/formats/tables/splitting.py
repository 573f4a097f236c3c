"""From text to rows. Names and numbers may hold commas, so each separator is tried in turn."""

import re
from dataclasses import replace

from testbed.support import limits
from testbed.support.documents import split_rows
from testbed.support.errors import InputError
from testbed.topology.formats.tables import false_links, headers, matrices
from testbed.topology.formats.tables.rows import (
    COMMENT_MARKS,
    MOST_CELLS,
    Row,
    Sheet,
    is_number,
    is_plain_link,
    without_margin,
)
from testbed.topology.listing import NO_LINKS, Line

_SEPARATORS = (";", "\t", "|", ",", " ")
_EXCELS_HINT = re.compile(r'"?sep=.?"?[;,\t]*')
_WITH_DICTIONARY = re.compile(r"([^{]*+)(\{(?:\s*+['\"\d].*)?\})\s*")
_WRAPPED = re.compile(r"[\[(]++[^\[\](){}]*+[\])]++,?")
_SEAM = re.compile(r"(?<=[\])]),? ?(?=[\[(])")
_MARKDOWN_RULE = re.compile(r"\|?(?:[ :]*+-{3,}+[ :]*+\|?){2,}+")
_DECIMAL_COMMA = re.compile(r'["\t]\d++,\d{1,2}["\t\n]')
_SAMPLE_LINES = 200
_LONGEST_COMMENT = 10_000


def split_text(text: str) -> Sheet:
    if text.lstrip().startswith(("[[", "[(")):
        text = _SEAM.sub("\n", text, count=2 * limits.EDGES)
    lines = text.split("\n")
    comments = _comments(lines)
    limits.at_most(len(comments), 2 * limits.EDGES, "comments")
    lines = _unwrapped(["" if n in comments else line for n, line in enumerate(lines, 1)])
    filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip()]
    limits.at_most(len(filled), 2 * limits.EDGES, "lines of links")
    if not filled:
        raise InputError(NO_LINKS)
    if _WITH_DICTIONARY.fullmatch(filled[-1][1]):
        rows = [_with_dictionary(n, line) for n, line in filled]
        rows += [replace(_with_dictionary(n, c), comment=c) for n, c in comments.items()]
        return Sheet("edge list", sorted(rows, key=lambda row: row.number), is_spaced=True)
    last = filled[:_SAMPLE_LINES][-1][0]
    separator = _separator(lines[:last], {n: c for n, c in comments.items() if n <= last + 20})
    sheet = _split(lines, comments, separator)
    _check_quotes(sheet, separator)
    if separator == ";" or _DECIMAL_COMMA.search(text):
        false_links.check_points(sheet)
    return sheet


def _is_comment(line: str) -> bool:
    is_ornament = _EXCELS_HINT.fullmatch(line) or ("|" in line and _MARKDOWN_RULE.fullmatch(line))
    return line.lstrip(" \t").startswith((*COMMENT_MARKS, "```")) or bool(is_ornament)


def _comments(lines: list[str]) -> dict[int, str]:
    comments = {n: line.strip() for n, line in enumerate(lines, 1) if _is_comment(line)}
    others = {n: line for n, line in enumerate(lines, 1) if n not in comments and line.strip()}
    # A semicolon begins a comment only where it separates nothing.
    marked = {n: line.strip() for n, line in others.items() if ";" in line}
    if all(line.startswith(";") and ";" not in line.lstrip(";") for line in marked.values()):
        comments |= {n: "# " + line.strip("; ") for n, line in marked.items()}
    return comments


def _unwrapped(lines: list[str]) -> list[str]:
    """Without what a program printed around every row, as in `[[0, 4],` or `a b;`."""
    filled = [line.strip() for line in lines if line.strip(" \t[]")]
    if filled and all(_WRAPPED.fullmatch(line) for line in filled):
        return [line.strip(" \t,").strip("[]() ").replace("'", '"') for line in lines]
    for mark in ",;":
        ended = [line for line in filled if " " in line and line.find(mark) == len(line) - 1]
        if ended and ended in (filled, filled[:-1]) and mark not in filled[-1][:-1]:
            return [line.strip().removesuffix(mark) for line in lines]
    return lines


def _split(lines: list[str], comments: dict[int, str], separator: str) -> Sheet:
    rows, annotated, count = [], [], 0
    for line, cells in split_rows("\n".join(lines), separator):
        if (count := count + len(cells)) > MOST_CELLS:
            raise InputError(f"line {line}: the table is past the limit of {MOST_CELLS:,} cells")
        if separator == " " and "#" in cells[2:-1] and not is_number(cells[cells.index("#") + 1]):
            cells = cells[: cells.index("#", 2)]
            annotated.append(Line(line))
        if any(cells):
            rows.append(Row.of(line, cells))
    for line, comment in comments.items():
        _, cells = next(split_rows(comment[:_LONGEST_COMMENT], separator))
        rows.append(Row.of(line, cells, comment))
    rows = sorted((row for row in rows if row.cells), key=lambda row: row.number)
    if separator == " ":
        rows = [replace(row, width=len(row.cells)) for row in rows]
    return Sheet("edge list" if separator == " " else "CSV", rows, separator == " ", annotated)


def _separator(lines: list[str], comments: dict[int, str]) -> str:
    sheets, failure = {}, None
    for separator in _SEPARATORS:
        try:
            sheets[separator] = without_margin(_split(lines, comments, separator))
        except InputError as error:
            failure = error
    if failure and " " not in sheets:
        raise failure
    best = max(sheets, key=lambda separator: _plausibility(sheets[separator]))
    is_split = best != " " and _hides_a_third_column(sheets[best], sheets[" "], best)
    return " " if is_split else best


def _plausibility(sheet: Sheet) -> tuple[bool, int, int]:
    rows = [row.cells for row in sheet.rows if not row.comment]
    marked = [row.cells for row in sheet.rows if row.may_name_a_node and len(row.cells) > 2]
    has_header = any(
        headers.is_header(cells) and 2 <= len(rows[k + 1]) <= len(cells)
        for k, cells in enumerate(rows[: min(headers.TITLE_ROWS, len(rows) - 1)])
        if sum(map(is_plain_link, rows[:k])) < 2
        and not (sheet.is_spaced and any("," in cell or ";" in cell for cell in cells))
    )
    fitting = sum(is_plain_link(cells) or matrices.is_row(cells) for cells in rows)
    fitting += sum(map(matrices.is_row, marked))
    return has_header, fitting, 0 if has_header else sum(len(cells) > 1 for cells in rows)


def _hides_a_third_column(sheet: Sheet, spaced: Sheet, separator: str) -> bool:
    """In `a b 2,5` the comma marks decimals, and in `a b<tab>2` the blank separates too."""
    halves = [row for row in sheet.rows if not row.comment and len(row.cells) > 1]
    pairs, lines = [row.cells for row in halves], {row.number for row in halves}
    links = [row.cells for row in spaced.rows if row.number in lines]
    if {len(cells) for cells in pairs} != {2} or not all(map(is_plain_link, links)):
        return False
    if not any(len(cells) == 3 for cells in links):
        return False
    if all(is_number(cells[1]) for cells in pairs):
        if any(len(cells) != 3 for cells in links):
            return False
        if all("," in cells[2] for cells in links):
            return True
    elif separator != "\t" or _is_chained(pairs) or len({cells[1] for cells in links}) == 1:
        # These are names with a blank, such as `Site 1`.
        return False
    if not _is_chained(links):
        raise halves[0].error(
            "blanks may separate columns or be part of names; use one separator throughout, or add "
            "a header"
        )
    return True


def _is_chained(links: list[list[str]]) -> bool:
    """Whether some node stands in both columns."""
    return bool({cells[0] for cells in links} & {cells[1] for cells in links})


def _check_quotes(sheet: Sheet, separator: str) -> None:
    """A stray quotation mark makes one cell of all the rows up to the next."""
    for row in sheet.rows:
        swallowed = [line for cell in row.cells for line in cell.split("\n")[1:]]
        if any(line.count(separator) >= max(1, len(row.cells) - 2) for line in swallowed):
            raise row.error("a quotation mark opens here, and runs over rows")


def _with_dictionary(number: int, line: str) -> Row:
    """networkx does not quote names, but puts the same separator before its dictionary."""
    parts = _WITH_DICTIONARY.fullmatch(line)
    before = parts[1] if parts else line
    names = before.strip(" \t,;|")
    if names.startswith("(") and len(tuples := re.findall(r"\([^()]*+\)", names)) == 2:
        ends = tuples
    else:
        last = before.rstrip(" ")[-1:]
        separators = ([last] if last in _SEPARATORS else []) + ["\t", " ", ";", ","]
        splits = ([end for end in names.split(mark) if end.strip()] for mark in separators)
        ends = next((split for split in splits if len(split) == 2), [names])
    if len(ends) != 2:
        return Row.of(number, [line])
    return Row.of(number, [*ends, parts[2]] if parts else ends)
