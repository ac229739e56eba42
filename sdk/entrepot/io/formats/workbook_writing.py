"""From tables to a workbook in which text stays text and numbers keep every digit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from entrepot.errors import TooLargeError
from entrepot.problem.schema import Column, Kind, Table

AUTHOR = "Entrepot"
MOST_ROWS = 1_048_575

_REQUIRED = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E79")
_OPTIONAL = Font(bold=False), PatternFill("solid", fgColor="DDEBF7")
_TEXT_FORMAT = "@"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Book:
    """A workbook that is written a sheet at a time."""

    def __init__(self, title: str) -> None:
        self._book = Workbook(write_only=True)
        self._book.properties.title = title
        self._book.properties.creator = self._book.properties.lastModifiedBy = AUTHOR

    def new_sheet(self, title: str) -> Any:
        """An empty sheet, after the others."""
        return self._book.create_sheet(title)

    def add_notes(self, title: str, rows: Iterable[Sequence[Any]], widths: Sequence[int]) -> None:
        """A sheet of labels, each with what it stands for beside it."""
        sheet = self.new_sheet(title)
        for place, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(place)].width = width
        for row in rows:
            cells = [make_cell(sheet, value) for value in row]
            for place, cell in enumerate(cells):
                cell.font = Font(bold=place == 0)
                cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
            sheet.append(cells)

    def add_table(
        self,
        table: Table,
        columns: Mapping[str, list[Any]],
        comments: Mapping[str, str] | None = None,
    ) -> None:
        """A sheet with a header, and with `comments` on it by column."""
        count = max(map(len, columns.values()), default=0)
        check_rows(table.name, count)
        sheet = self.new_sheet(table.name)
        sheet.freeze_panes = "A2"
        header, cells = [], []
        for place, (name, values) in enumerate(columns.items(), 1):
            column = table.columns[name]
            _lay_out(sheet, get_column_letter(place), column, values)
            header.append(_heading(sheet, column, (comments or {}).get(name)))
            cells.append(shown(column, values))
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{count + 1}"
        sheet.append(header)
        for row in zip(*cells, strict=True):
            sheet.append([value if _is_plain(value) else make_cell(sheet, value) for value in row])

    def to_bytes(self) -> bytes:
        data = BytesIO()
        self._book.save(data)
        return data.getvalue()


def check_rows(table: str, count: int) -> None:
    """Raise TooLargeError unless a sheet holds so many."""
    if count > MOST_ROWS:
        raise TooLargeError(
            f"{table} has {count:,} rows and a sheet holds {MOST_ROWS:,}; write a folder"
        )


def _lay_out(sheet: Any, letter: str, column: Column, values: list[Any]) -> None:
    longest = max(map(len, set(values)), default=16) if column.kind is Kind.NAME else 10
    sheet.column_dimensions[letter].width = min(50, max(longest, len(column.name)) + 4)
    if column.kind is Kind.NAME:
        # Or a spreadsheet would make 7 of a newly typed 007, and a date of 2027-01.
        sheet.column_dimensions[letter].number_format = _TEXT_FORMAT
    if column.choices:
        choices = DataValidation(
            type="list", formula1=f'"{",".join(column.choices)}"', allow_blank=True
        )
        choices.add(f"{letter}2:{letter}{MOST_ROWS}")
        sheet.data_validations.append(choices)


def _heading(sheet: Any, column: Column, comment: str | None) -> Any:
    cell = WriteOnlyCell(sheet, column.name)
    cell.font, cell.fill = _REQUIRED if column.required else _OPTIONAL
    if comment:
        cell.comment = Comment(comment, AUTHOR, height=130, width=320)
    return cell


def shown(column: Column, values: list[Any]) -> list[Any]:
    """A column's values as a sheet has them."""
    if column.kind is Kind.BOOLEAN:
        return [None if value is None else int(value) for value in values]
    if column.kind in (Kind.NAME, Kind.CHOICE):
        return [column.format(value) or None for value in values]
    return values


def _is_plain(value: Any) -> bool:
    """Whether openpyxl would write the value as it is, which is quicker than making a cell."""
    if isinstance(value, str):
        return value[0].isalpha() and value.isprintable()
    return not isinstance(value, float) or float(f"{value:.16g}") == value


def make_cell(sheet: Any, value: Any) -> Any:
    """A cell in which text stays text, and a number keeps every digit."""
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        cell.data_type = "s"  # Not the formula that openpyxl takes =1+1 for.
        cell.number_format = _TEXT_FORMAT if len(value) <= 255 else "General"
    elif isinstance(value, float):
        cell = WriteOnlyCell(sheet, repr(value))  # openpyxl would round it to 16 digits.
        cell.data_type = "n"
    else:
        cell = WriteOnlyCell(sheet, value)
    return cell
