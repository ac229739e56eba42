"""Excel's workbooks from before 2007. xlrd, unlike calamine, tells an error from an empty cell."""

from functools import partial
from io import StringIO
from typing import Any

import xlrd

from entrepot.io.formats.grid import Cell, Grid
from entrepot.io.formats.workbooks import cells
from entrepot.io.formats.workbooks.cells import Merge, Sheets


def sheets(data: bytes) -> Sheets:
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=StringIO(),
    )
    found: Sheets = {}
    for title in book.sheet_names():
        sheet = book.sheet_by_name(title)
        if any(any(sheet.row_values(row)) for row in range(sheet.nrows)):
            found[title] = partial(_grid, book, title)
        book.unload_sheet(title)
    return found


def _grid(book: Any, title: str) -> Grid:
    sheet = book.sheet_by_name(title)
    used = [r for r in range(sheet.nrows) if sheet.row_values(r).count("") < sheet.row_len(r)]
    cells.check_extent(title, len(used), max(map(sheet.row_len, used), default=0))
    rows = {row + 1: [_cell(book, cell) for cell in sheet.row(row)] for row in used}
    merges = [Merge(top + 1, left, end, right - 1) for top, end, left, right in sheet.merged_cells]
    book.unload_sheet(title)
    return cells.as_grid(title, rows, merges)


def _cell(book: Any, cell: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return cells.error_cell(xlrd.error_text_from_code.get(cell.value, "#"))
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cells.as_cell(moment if cell.value >= 1 else moment.time())
    value = cells.as_cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
    if cell.ctype == xlrd.XL_CELL_NUMBER and isinstance(value, str):
        shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        return value.zfill(cells.padding(shown or ""))
    return value
