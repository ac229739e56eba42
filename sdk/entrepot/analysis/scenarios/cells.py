"""Cells of edits and options, and what can be wrong with them."""

import math
from collections.abc import Collection
from typing import Any

from entrepot.problem.schema import Column, Kind, listed
from entrepot.problem.wording import quote, suggest

_FEW = 8


class MistakeError(Exception):
    """Something wrong with an edit or an option; whoever catches it knows the place."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def unknown(what: str, name: str, known: Collection[str], code: str = "") -> MistakeError:
    """The mistake of a name that is not one of those known, with the likeliest meant."""
    hint = suggest(name, known)
    if not hint and 0 < len(known) <= _FEW:
        hint = f"; choose {listed(list(map(quote, known)))}"
    return MistakeError(code or "UNKNOWN_NAME", f"there is no {what} {quote(name)}{hint}")


def parse_number(text: str) -> float:
    """A finite number."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise MistakeError("BAD_VALUE", f"{quote(text)} is not a number")
    return number


def parse(column: Column, text: str) -> Any:
    """The value that a cell's text stands for, or None if it is empty."""
    try:
        return column.parse(text) if text else None
    except ValueError as error:
        raise MistakeError("BAD_VALUE", f"for {column.name}, {error}") from None


def get(row: Any, column: Column) -> Any:
    """A cell's value, or None if it is empty."""
    if column.has_presence:
        return getattr(row, column.name) if row.HasField(column.name) else None
    return getattr(row, column.name) or None


def put(row: Any, column: Column, value: Any) -> None:
    """Write a cell; None empties it."""
    if value is None:
        row.ClearField(column.name)
    else:
        setattr(row, column.name, value)


def put_number(row: Any, column: Column, number: float) -> None:
    """Write the result of arithmetic, which for some columns must come out whole."""
    put(row, column, parse(column, f"{number:.12g}") if column.kind is Kind.INTEGER else number)
