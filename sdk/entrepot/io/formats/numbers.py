"""The numbers of a set of sheets, where one cell's meaning can depend on the others.

1,234 and 1.234 each have two meanings. Other numbers usually tell which: first those of the
column, then of the table, then of the files that were saved in the same way. If none does, the
delimiter may, with a warning. Otherwise the cell is an error.
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import Any

from entrepot.io.formats.grid import Cell, Notes, Sheet, Unreadable
from entrepot.io.formats.numerals import COMMA, POINT, Numeral, read_numeral
from entrepot.problem.schema import Column, Kind, format_number
from entrepot.problem.wording import quote

_NAMES = {POINT: "point", COMMA: "comma"}
_NOT_FINITE = {"nan", "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"}
_DASHES = {"-", "\u2013", "\u2014"}
# Coordinates are often pasted from a map, so they say nothing of the numbers beside them.
_PASTED = {"latitude", "longitude"}

# A point that cannot be one between thousands.
_SURE_POINT = re.compile(r"\.(?![0-9]{3}[;eE])|(?:^|;)-?(?:0|[0-9]{4,})\.")

Key = tuple[Sheet, str]


class Numbers:
    """Reads the numeric columns of some sheets. `decimal` is the mark, if the user has said."""

    def __init__(self, sheets: Iterable[Sheet], decimal: str | None, notes: Notes) -> None:
        self._decimal, self._notes = decimal, notes
        self._currency = ""
        self._numerals: dict[Key, dict[str, Numeral | None]] = {}
        self._marks: dict[Key, set[str]] = {}
        self._plain: dict[Key, list[float | None]] = {}
        self._sheets = list(sheets)
        for sheet in self._sheets:
            for name, cells in sheet.columns.items():
                if sheet.table.columns[name].kind in (Kind.NUMBER, Kind.INTEGER):
                    self._survey((sheet, name), cells)
        self._warned: set[tuple[Key, str]] = set()

    def plain(self, sheet: Sheet, column: Column) -> list[float | None] | None:
        """The column's values, if all its cells are clean numbers, as in most large tables."""
        values = self._plain.get((sheet, column.name))
        if values and (factor := sheet.factors.get(column.name)):
            return [value and scaled(value, factor) for value in values]
        return values

    def _survey(self, key: Key, cells: list[Any]) -> None:
        sheet, name = key
        if sheet.table.columns[name].kind is Kind.NUMBER and (clean := self._clean(cells)):
            self._plain[key], self._marks[key] = clean
        else:
            texts = (cell for cell in dict.fromkeys(cells) if isinstance(cell, str) and cell)
            self._numerals[key] = numerals = {text: read_numeral(text) for text in texts}
            telling = (n.values for n in numerals.values() if n and len(n.values) == 1)
            self._marks[key] = set().union(*telling)

    def _clean(self, cells: list[Any]) -> tuple[list[float | None], set[str]] | None:
        """The values and their decimal mark, if Python's reading of each is the only one."""
        with suppress(TypeError, ValueError):  # Not all are text, or not all are numbers.
            lines = ";".join(cells) + ";"
            has_point = POINT in lines
            if lines.encode().translate(None, b"0123456789.eE+-;") or (
                has_point and (self._decimal == COMMA or not _SURE_POINT.search(lines))
            ):
                return None
            values = map(float, cells) if all(cells) else (float(c) if c else None for c in cells)
            return list(values), {POINT} if has_point else set()
        return None

    def value(self, sheet: Sheet, column: Column, cell: Cell) -> float | int:
        """The number in a filled cell. Raises ValueError, with the reason, if there is none."""
        if isinstance(cell, Unreadable):
            raise ValueError(cell.reason)
        if isinstance(cell, date):
            raise ValueError(f"the cell holds the date {cell}; format it as a number and retype it")
        number = self._read(sheet, column, cell) if isinstance(cell, str) else cell
        factor = sheet.factors.get(column.name)
        if column.kind is Kind.NUMBER:
            return scaled(number, factor) if factor else number
        if factor and abs(number) < column.high * 1000:
            number = float(math.floor(number * factor + 0.5))
        return int(column.parse(format_number(number)))

    def _read(self, sheet: Sheet, column: Column, text: str) -> float:
        key = sheet, column.name
        numeral = self._numerals[key][text]
        if numeral is None:
            return _read_word(column, text)
        if numeral.currency:
            self._check_currency(sheet, column, text, numeral.currency)
        if numeral.is_percentage and column.unit != "share":
            raise ValueError(f"{quote(text)} is a percentage, but this column is an amount")
        if len(self._marks[key]) > 1 and len(numeral.values) == 1 and COMMA in numeral.values:
            message = f"{quote(text)} has a decimal comma, and others in the column a decimal point"
            self._warn_once("MIXED_DECIMALS", message, sheet, column, text)
        if numeral.is_ambiguous:
            number = numeral.values[self._mark(sheet, column, text, numeral)]
        else:
            number = next(iter(numeral.values.values()))
        return number / 100 if numeral.is_percentage else number

    def _mark(self, sheet: Sheet, column: Column, text: str, numeral: Numeral) -> str:
        written = COMMA if COMMA in text else POINT
        if column.high < 1000:
            return written  # There are no thousands to separate.
        if self._decimal:
            return self._decimal
        near = self._marks[sheet, column.name] or self._marks_of([sheet])
        if len(near) == 1:
            return next(iter(near))
        alike = [other for other in self._sheets if other.delimiter == sheet.delimiter]
        far = self._marks_of(alike)
        if not near:
            if sheet.delimiter == COMMA and written == POINT and COMMA not in far:
                return POINT  # A clean file.
            if sheet.delimiter != COMMA and len(far) == 1:
                return next(iter(far))
            if guess := _usual_mark(sheet.delimiter, written, far):
                message = (
                    f"{quote(text)} is read as {format_number(numeral.values[guess])}, with a "
                    f"decimal {_NAMES[guess]}; if that is wrong, say so with --decimal"
                )
                self._warn_once("GUESSED_DECIMAL", message, sheet, column, text)
                return guess
        small, large = map(format_number, sorted(numeral.values.values(), key=abs))
        raise ValueError(
            f"{quote(text)} is ambiguous: it could be {small} or {large}; name the decimal mark "
            "with --decimal, or write numbers without thousands separators and with one mark"
        )

    def _marks_of(self, sheets: list[Sheet]) -> set[str]:
        keys = (key for key in self._marks if key[0] in sheets and key[1] not in _PASTED)
        return set().union(*map(self._marks.__getitem__, keys))

    def _check_currency(self, sheet: Sheet, column: Column, text: str, currency: str) -> None:
        self._currency = self._currency or currency
        if currency != self._currency:
            raise ValueError(f"{quote(text)} is not in {self._currency}, as other costs are")
        if column.measure != "money":
            message = f"{quote(text)} looks like money, which this column is not"
            self._warn_once("IGNORED_UNIT", message, sheet, column, text)

    def _warn_once(self, code: str, message: str, sheet: Sheet, column: Column, text: str) -> None:
        if (place := ((sheet, column.name), code)) not in self._warned:
            self._warned.add(place)
            index = sheet.columns[column.name].index(text)
            self._notes.cell(code, message, sheet, index, column.name, warning=True)


def scaled(number: float, factor: float) -> float:
    """Rounded, so that a twelfth of 1200 is 100."""
    return float(f"{number * factor:.15g}")


def _usual_mark(delimiter: str, written: str, seen_elsewhere: set[str]) -> str | None:
    """Spreadsheets separate cells by semicolons where the comma is taken by decimals."""
    if delimiter == COMMA:
        return COMMA if written == COMMA and seen_elsewhere == {COMMA} else POINT
    return COMMA if delimiter == ";" and written == COMMA else None


def _read_word(column: Column, text: str) -> float:
    if text.casefold() in _NOT_FINITE:
        return float(text)  # For validation to refuse, in the same words as from any source.
    if text in _DASHES and column.name == "quantity":
        return 0.0
    hint = "" if column.required else "; leave the cell empty if there is none"
    if text.startswith("#"):
        hint = "; a formula has failed, or the column was too narrow when the file was saved"
    elif text.startswith("="):
        hint = "; it is a formula stored as text, so format the cell as a number and enter it again"
    elif any(character.isdigit() for character in text):
        hint = "; write the number alone, with no unit or note"
    raise ValueError(f"{quote(text)} is not a number{hint}")
