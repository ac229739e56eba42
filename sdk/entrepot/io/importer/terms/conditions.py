"""The small language of a mapping's cells: conditions, lists and ranges."""

import operator
import re
from typing import NamedTuple

from entrepot.io.formats.grid import Cell, as_text, letters
from entrepot.io.importer.terms.vocabulary import figure, heading_key
from entrepot.problem.wording import quote

_CONDITION = re.compile(r"(.+?)\s*(!=|<>|<=|>=|=|<|>)\s*(.*)", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CORNER = re.compile(r"\$?([A-Z]{1,3})\$?(\d{0,7})")
_FAR = 10**9


class Condition(NamedTuple):
    """Such as `Type = Plant | Supplier`, `Status != Exclude` or `Qty > 0`."""

    heading: str
    sign: str
    values: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Condition":
        if not (found := _CONDITION.fullmatch(text)):
            raise ValueError(f"{quote(text)} is no condition, such as Type = Plant or Qty > 0")
        values = items(found[3])
        if found[2] in _ORDERS and (len(values) > 1 or not values[0]):
            raise ValueError(f"{quote(text)} must compare with one value")
        return cls(found[1], found[2].replace("<>", "!="), tuple(values))

    def holds(self, cell: Cell) -> bool:
        """Raises ValueError if the cell has no order beside the value."""
        if self.sign not in _ORDERS:
            return any(is_same(cell, value) for value in self.values) == (self.sign == "=")
        number, bound = figure(cell), figure(self.values[0])
        if number is not None and bound is not None:
            return bool(_ORDERS[self.sign](number, bound))
        text = as_text(cell)[: len(self.values[0])]
        if text and not all(re.fullmatch(r"\d{4}(-\d\d){0,2}", t) for t in (text, *self.values)):
            raise ValueError(
                f"{quote(as_text(cell))} cannot be compared with {quote(self.values[0])}: both "
                "must be numbers, or dates such as 2027-01-31"
            )
        return bool(text and _ORDERS[self.sign](text, self.values[0]))


class Area(NamedTuple):
    """A range of cells, with both ends. Rows count from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> "Area":
        """Read A3:D9, or with open ends A3:D and F:H."""
        first, last = ([_CORNER.fullmatch(c.strip()) for c in text.upper().split(":")] * 2)[:2]
        if first and last and text.count(":") < 2:
            left, right = column_number(first[1]), column_number(last[1])
            area = cls(int(first[2] or 0), left, int(last[2] or _FAR), right)
            if area.top <= area.bottom and left <= right:
                return area
        raise ValueError(f"{quote(text)} is no range, such as A3:D9, A3:D or F:H")

    def __str__(self) -> str:
        return f"{letters(self.left)}{self.top}:{letters(self.right)}{self.bottom}"


def items(text: str) -> list[str]:
    """The parts of a list such as `Small | Large`."""
    return [part.strip() for part in text.split("|")]


def translations(text: str) -> list[tuple[str, str]]:
    """The pairs of `Exclude = closed | Consider = candidate`."""
    pairs = [part.partition("=") for part in items(text)]
    if not all(sign for _, sign, _ in pairs):
        raise ValueError(f"{quote(text)} is no translation, such as Yes = open | No = closed")
    return [(old.strip(), new.strip()) for old, _, new in pairs]


def is_same(cell: Cell, value: str) -> bool:
    """In any case and spacing, and 1.0 as 1. The code 007 is not 7."""
    text = as_text(cell)
    return heading_key(text) == heading_key(value) or re.sub(r"(?<=\d)\.0+$", "", text) == value


def column_number(name: str) -> int:
    """0 for A, and 26 for AA."""
    return sum((ord(c) - ord("A") + 1) * 26**place for place, c in enumerate(name[::-1])) - 1
