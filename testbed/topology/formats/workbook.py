"""Excel workbooks. The one sheet that holds links is read as any other table."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from testbed.support import limits
from testbed.support.errors import InputError, listed, located, quoted
from testbed.topology.formats import tables
from testbed.topology.formats.number_formats import as_shown
from testbed.topology.formats.tables import false_links, headers, matrices
from testbed.topology.formats.tables.rows import (
    COMMENT_MARKS,
    MOST_CELLS,
    Row,
    Sheet,
    without_margin,
)
from testbed.topology.listing import NO_LINKS, Listing

_MERGED = re.compile(rb"""mergeCell\s++ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})""")
_MOST_SHEETS = 100
_MOST_MERGED = 10_000


@dataclass(frozen=True)
class _Worksheet(Sheet):
    merged: Sequence[str] = ()
    """Ranges such as `A1:C1`."""
    has_typed_points: bool = False
    """Whether a cell holds a text such as `1.200`, which the spreadsheet took for no number."""


def read(data: bytes) -> Listing:
    sheets, hidden = _load(data)
    chosen = [name for name, sheet in sheets.items() if any(row.cells[1:] for row in sheet.rows)]
    if len(chosen) > 1:
        chosen = [name for name in chosen if _announces_links(name, sheets[name])] or chosen
    if not chosen:
        raise InputError(NO_LINKS)
    if len(chosen) > 1:
        raise InputError(
            f"the sheets {listed(chosen)} may each hold the links; hide all but one, or save that "
            "one as CSV"
        )
    sheet, place = sheets[chosen[0]], f"sheet {quoted(chosen[0])}"
    with located(place):
        _check_merged(sheet)
        if sheet.has_typed_points:
            false_links.check_points(sheet)
        listing = tables.read_sheet(sheet)
    for link in listing.links:
        link.place = f"{place}: {link.place}"
    if others := [name for name in sheets if sheets[name].rows and name != chosen[0]] + hidden:
        listing.notes.insert(0, f"{place} holds the links; not read: {listed(others)}")
    return listing


def _announces_links(name: str, sheet: Sheet) -> bool:
    """Whether a header or the shape shows that a sheet holds links, and not nodes, say."""
    top = without_margin(sheet).rows[: headers.TITLE_ROWS]
    with located(f"sheet {quoted(name)}"):
        return any(headers.is_header(row.cells) for row in top) or bool(matrices.find(sheet))


def _check_merged(sheet: _Worksheet) -> None:
    """Only the first cell of a range holds its value, so the others would pass for blanks."""
    filled = {row.number: row.cells for row in sheet.rows}
    wide = [line for line, cells in filled.items() if sum(map(bool, cells)) > 1]
    for merged in sheet.merged:
        left, top, _, bottom = (edge or 0 for edge in range_boundaries(merged))
        holds_a_value = any(filled.get(top, [])[left - 1 : left])
        # A title is alone in its rows.
        if holds_a_value and bisect_left(wide, top) < bisect_right(wide, bottom):
            raise InputError(f"the cells {merged} are merged; unmerge them, and fill in each")


def _merged_ranges(sheet: Any) -> list[str]:
    # openpyxl lists them only by building every cell of them, however many that is.
    with sheet._get_source() as source:
        ranges = [found.decode() for found in _MERGED.findall(source.read())]
    limits.at_most(len(ranges), _MOST_MERGED, "merged ranges")
    return ranges


def _load(data: bytes) -> tuple[dict[str, _Worksheet], list[str]]:
    """The visible sheets, and the names of the hidden ones."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_archive(archive)
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only_values)
                for only_values in (True, False)
            )
            limits.at_most(len(values.worksheets), _MOST_SHEETS, "sheets")
            sheets, hidden, budget = {}, [], iter(range(MOST_CELLS))
            for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
                if sheet.sheet_state != "visible":
                    hidden.append(sheet.title)
                    continue
                with located(f"sheet {quoted(sheet.title)}"):
                    sheets[sheet.title] = _read_sheet(sheet, twin, budget)
            return sheets, hidden
    except InputError:
        raise
    # openpyxl meets a damaged file with whichever exception arises first.
    except Exception:
        raise InputError("this workbook or archive is damaged; save it again, or as CSV") from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError("this zip archive is no Excel workbook; unpack it, or save it as .xlsx")
    # zipfile never unpacks more than the size that a part declares.
    if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
        raise InputError(f"unpacked, it is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    # openpyxl builds a whole row before any of its cells can be counted.
    elements = sum(text.count(b"<") - text.count(b"</") for text in map(archive.read, parts))
    limits.at_most(elements, limits.XML_ELEMENTS, "XML elements")


def _read_sheet(sheet: Any, with_formulas: Any, budget: Iterator[int]) -> _Worksheet:
    # Some programs state the size of a sheet wrongly, and rows beyond it would be lost.
    sheet.reset_dimensions()
    with_formulas.reset_dimensions()
    texts, has_typed_points = {}, False
    for line, (cells, twins) in enumerate(zip(sheet.rows, with_formulas.rows, strict=True), 1):
        if any(next(budget, None) is None for _ in range(len(cells) + 1)):
            raise InputError(f"line {line}: the workbook is past the limit of {MOST_CELLS:,} cells")
        for cell, twin in zip(cells, twins, strict=True):
            if twin.data_type == "f" and cell.value is None and cell.data_type != "str":
                raise InputError(
                    f"cell {twin.coordinate}: its formula has no saved value; open the workbook "
                    "in a spreadsheet program and save it"
                )
        typed = (cell.value for cell in cells if isinstance(cell.value, str))
        has_typed_points |= any(map(false_links.THOUSANDS.fullmatch, typed))
        if any(row := [_text(cell) for cell in cells]):
            texts[line] = row
    width = max((len(Row.of(0, row).cells) for row in texts.values()), default=0)
    rows = []
    for line, row in texts.items():
        comment = " ".join(row).strip() if row[0].startswith(COMMENT_MARKS) else ""
        rows.append(Row(line, Row.of(line, row).cells, width, comment))
    merged = _merged_ranges(sheet)
    return _Worksheet("Excel workbook", rows, merged=merged, has_typed_points=has_typed_points)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    return as_shown(value, cell.number_format or "")
