"""From sheets to the rows of a message, and back."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import partial
from typing import Any

from google.protobuf.message import Message

from entrepot.files.grid import Cell, Notes, Sheet, Unreadable, as_text
from entrepot.files.numbers import Numbers
from entrepot.files.numerals import read_numeral
from entrepot.schema import Column, Kind, Table
from entrepot.validation.wording import quote, suggest

_SPREADSHEET_ERRORS = {
    "#N/A",
    "#REF!",
    "#VALUE!",
    "#NAME?",
    "#DIV/0!",
    "#NUM!",
    "#NULL!",
    "#SPILL!",
}
_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x00": ""})
_TRUTH = {"open": "1", "closed": "0", "y": "1", "n": "0"}


def fill(
    message: Message,
    sheets: Mapping[str, Sheet],
    notes: Notes,
    *,
    decimal: str | None = None,
    exact_names: bool = False,
) -> None:
    """Append each sheet's rows to its table. A cell that cannot be read is noted and left unset."""
    numbers = Numbers(sheets.values(), decimal, notes)
    for sheet in sheets.values():
        columns = []
        for name in sheet.columns:
            column = sheet.table.columns[name]
            read: Callable[[Cell], Any] = partial(_word, column, exact_names)
            if column.kind in (Kind.NUMBER, Kind.INTEGER):
                read = partial(numbers.value, sheet, column)
            columns.append(_read_column(sheet, name, read, notes))
        add, names = getattr(message, sheet.table.name).add, list(sheet.columns)
        for values in zip(*columns, strict=True):
            add(**dict(zip(names, values, strict=False)))


def columns_of(
    message: Message, table: Table, always: tuple[str, ...] = ()
) -> dict[str, list[Any]]:
    """The table's values by column, leaving out optional columns that no row fills."""
    rows = list(getattr(message, table.name))
    columns = {name: column.values(rows) for name, column in table.columns.items()}
    for name, column in table.columns.items():
        is_unset = (None,) if column.has_presence else ("", 0)
        if not column.required and name not in always and all(v in is_unset for v in columns[name]):
            del columns[name]
    return columns


def as_text_rows(table: Table, columns: Mapping[str, list[Any]]) -> Iterator[tuple[str, ...]]:
    """The rows as a clean CSV file has them."""
    texts = (
        values if table.columns[name].kind is Kind.NAME else map(table.columns[name].format, values)
        for name, values in columns.items()
    )
    return zip(*texts, strict=True)


def _read_column(sheet: Sheet, name: str, read: Callable[[Cell], Any], notes: Notes) -> list[Any]:
    cells = sheet.columns[name]
    values: dict[Cell, Any] = {"": None}
    faults = {}
    for cell in dict.fromkeys(cells):
        try:
            values[cell] = None if cell == "" else read(cell)
        except ValueError as error:
            faults[cell] = str(error)
    for index, cell in enumerate(cells if faults else ()):
        if cell in faults:
            notes.cell("INVALID_VALUE", faults[cell], sheet, index, name)
    return list(map(values.get, cells))


def _word(column: Column, exact: bool, cell: Cell) -> Any:
    if isinstance(cell, Unreadable):
        raise ValueError(cell.reason)
    if isinstance(cell, date):
        raise ValueError(f"the cell holds the date {cell}; format it as text and retype it")
    text = as_text(cell)
    if column.kind is Kind.NAME and exact:
        return text
    if text in _SPREADSHEET_ERRORS:
        raise ValueError(f"{quote(text)} is a spreadsheet's error, not {column.kind.value}")
    text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    if column.kind is Kind.BOOLEAN:
        numeral = read_numeral(text)
        number = max(numeral.values.values()) if numeral else None
        text = f"{number:.0f}" if number in (0, 1) else _TRUTH.get(text.casefold(), text)
    try:
        return column.parse(text)
    except ValueError as error:
        raise ValueError(f"{error}{suggest(text, column.choices)}") from None
