"""From a workbook to grids."""

import re
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from openpyxl import load_workbook

from entrepot.files.grid import Cell, Grid, Unreadable, refusal

_NOT_CALCULATED = Unreadable(
    "the cell has a formula but no result; open the workbook in a spreadsheet and save it again"
)
# openpyxl has no error of its own for a damaged file, and lets these through.
_DAMAGE = (
    BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    SyntaxError,
    LookupError,
    TypeError,
    ValueError,
)


def read_workbook(path: Path) -> dict[str, Grid]:
    """The grid of each sheet that has anything on it. Formulas give their saved results."""
    with _refusing_damage(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, none of which is needed.
        data = path.read_bytes()
        has_merges, has_formulas, is_stale = _survey(data)
        # Streaming is quicker and far smaller, but does not see which cells are merged.
        with closing(load_workbook(BytesIO(data), not has_merges, data_only=True)) as book:
            formulas = _formulas(data) if has_formulas else {}
            grids = {
                sheet.title: _grid(sheet, formulas.get(sheet.title, set()), is_stale)
                for sheet in book.worksheets
            }
    return {title: grid for title, grid in grids.items() if grid.rows}


def is_untouched(path: Path, author: str, title: str, sheets: Iterable[str]) -> bool:
    """Whether the workbook has this title and only these sheets, and `author` last saved it."""
    try:
        with closing(load_workbook(BytesIO(path.read_bytes()), read_only=True)) as book:
            stamp = book.properties.lastModifiedBy, book.properties.title
            return stamp == (author, title) and set(book.sheetnames) <= set(sheets)
    except _DAMAGE:
        return False


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        reason = (
            f"cannot be read as a workbook ({error}); if it has a password or is in an older "
            "format, save it as a plain .xlsx"
        )
        raise refusal("BAD_FILE", path, reason) from error


def _survey(data: bytes) -> tuple[bool, bool, bool]:
    """Whether it has merged cells, whether formulas, and whether these await calculation."""
    has_merges = has_formulas = is_stale = False
    with ZipFile(BytesIO(data)) as archive:
        for name in archive.namelist():
            if name.endswith("workbook.xml"):
                is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)))
            elif "worksheets/" in name and name.endswith(".xml"):
                xml = archive.read(name)
                has_merges |= b"mergeCell " in xml
                has_formulas |= any(tag in xml for tag in (b"<f>", b"<f ", b":f>", b":f "))
    return has_merges, has_formulas, is_stale


def _rows(sheet: Any) -> Iterable[tuple[Any, ...]]:
    if sheet.parent.read_only:
        sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
    rows: Iterable[tuple[Any, ...]] = sheet.iter_rows()
    return rows


def _formulas(data: bytes) -> dict[str, set[tuple[int, int]]]:
    with closing(load_workbook(BytesIO(data), read_only=True)) as book:
        return {
            sheet.title: {
                (c.row, c.column) for row in _rows(sheet) for c in row if c.data_type == "f"
            }
            for sheet in book.worksheets
        }


def _grid(sheet: Any, formulas: set[tuple[int, int]], is_stale: bool) -> Grid:
    cells = [list(row) for row in _rows(sheet)]
    rows = [list(map(_value, row)) for row in cells]
    for line, place in formulas:
        cell = cells[line - 1][place - 1]
        # A program that writes formulas without working them out saves nothing, or a zero.
        if cell.data_type == "n" and (cell.value is None or (is_stale and cell.value == 0)):
            rows[line - 1][place - 1] = _NOT_CALCULATED
    for merged in () if sheet.parent.read_only else sheet.merged_cells.ranges:
        # A cell merged downwards speaks for each row. One merged across is a title.
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    lines = [line for line, row in enumerate(rows, 1) if row.count("") < len(row)]
    return Grid([rows[line - 1] for line in lines], lines)


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        if cell.data_type == "e":
            return Unreadable(f"the cell holds the error {value}")
        return value.replace("_x000D_", "").replace("\r\n", "\n").strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        # As text, which keeps every digit of a code; 7 in the format 000 is the name 007.
        shown = cell.number_format or ""
        return str(value).zfill(0 if shown.strip("0") else len(shown))
    if isinstance(value, datetime):
        return value.date() if value.time() == datetime.min.time() else value.isoformat(" ")
    return (
        value if isinstance(value, float | date) else Unreadable(f"the cell holds a time, {value}")
    )
