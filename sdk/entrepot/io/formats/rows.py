"""From sheets to the rows of a message, and back."""

import struct
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import filterfalse, islice
from typing import Any

from google.protobuf.message import Message

from entrepot.io.formats.grid import Cell, Extra, Notes, Sheet, Unreadable, as_text
from entrepot.io.formats.numbers import Numbers
from entrepot.io.formats.numerals import read_numeral
from entrepot.problem.schema import Column, Kind, Table
from entrepot.problem.wording import quote, suggest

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
_ROWS_AT_ONCE = 2000  # Few enough to stay in the processor's cache.
_TRUTH = {"open": "1", "closed": "0", "y": "1", "n": "0"}


def parse(
    sheets: Sequence[Sheet], notes: Notes, *, decimal: str | None = None, exact_names: bool = False
) -> None:
    """Turn cells into values. One that is empty, or is noted as unreadable, becomes None."""
    addends = [(sheet, _addend(sheet, e)) for sheet in sheets for e in sheet.extras if e.adds_to]
    everything = [*sheets, *(addend for _, addend in addends)]
    numbers = Numbers(everything, decimal, notes)
    for sheet in everything:
        parsed = {}
        for name in sheet.columns:
            column = sheet.table.columns[name]
            read: Callable[[Cell], Any] = partial(_word, column, exact_names)
            if column.kind in (Kind.NUMBER, Kind.INTEGER):
                read = partial(numbers.value, sheet, column)
            parsed[name] = numbers.plain(sheet, column) or _read_column(sheet, name, read, notes)
        sheet.columns = parsed
    for sheet, addend in addends:
        for name, more in addend.columns.items():
            pairs = zip(sheet.columns[name], more, strict=True)
            sheet.columns[name] = [a if b is None else (a or 0) + b for a, b in pairs]


def fill(message: Message, sheets: Iterable[Sheet]) -> None:
    """Append each parsed sheet's rows to its table.

    The rows are joined as protobuf's bytes, which is several times quicker than adding each.
    """
    for sheet in sheets:
        fields = (_encoded(sheet.table, name, values) for name, values in sheet.columns.items())
        rows = map(b"".join, zip(*fields, strict=True))
        tag = _varint(message.DESCRIPTOR.fields_by_name[sheet.table.name].number << 3 | 2)
        while some := list(islice(rows, _ROWS_AT_ONCE)):
            starts = {size: tag + _varint(size) for size in set(map(len, some))}
            framed = some * 2
            framed[::2], framed[1::2] = map(starts.__getitem__, map(len, some)), some
            message.MergeFromString(b"".join(framed))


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


def _addend(sheet: Sheet, extra: Extra) -> Sheet:
    name = extra.adds_to
    return replace(
        sheet,
        columns={name: extra.cells},
        titles={name: extra.heading},
        factors={name: extra.factor},
        mapped={name},
    )


def _encoded(table: Table, name: str, values: list[Any]) -> Iterator[bytes]:
    """Each value as a field of its row."""
    if table.columns[name].kind is Kind.NUMBER and None not in values:
        tag = table.row_type(**{name: 1.0}).SerializeToString()[:-8]
        return map(partial(struct.Struct(f"<{len(tag)}sd").pack, tag), values)
    encoded = {value: table.row_type(**{name: value}).SerializeToString() for value in set(values)}
    return map(encoded.__getitem__, values)


def _varint(number: int) -> bytes:
    return (
        bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)
    )


def _read_column(sheet: Sheet, name: str, read: Callable[[Cell], Any], notes: Notes) -> list[Any]:
    cells = sheet.columns[name]
    values: dict[Cell, Any] = {"": None}
    faults = {}
    for cell in filterfalse(values.__contains__, dict.fromkeys(cells)):
        try:
            values[cell] = read(cell)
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
        return str(text)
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
