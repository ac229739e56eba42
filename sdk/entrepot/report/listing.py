"""Tables and headlines for people, which pages, workbooks and the terminal each lay out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

Cell = str | float | None


class Style(Enum):
    """How a column is shown."""

    TEXT = auto()
    AMOUNT = auto()  # Money and weight: cents only where all are small.
    CHANGE = auto()  # An amount with its sign.
    ROUGH = auto()  # Distances and counts: whole unless all are very small.
    SHARE = auto()
    GAP = auto()
    SHARE_CHANGE = auto()


class Format(NamedTuple):
    """One way to write all the numbers of a column, so that their digits line up."""

    decimals: int
    is_signed: bool = False
    is_share: bool = False

    @classmethod
    def of(cls, style: Style, cells: Iterable[Cell]) -> "Format":
        """The format that suits these cells."""
        if style in (Style.SHARE, Style.GAP, Style.SHARE_CHANGE):
            return cls(1 if style is Style.SHARE else 2, style is Style.SHARE_CHANGE, True)
        sizes = [abs(c) for c in cells if isinstance(c, int | float) and math.isfinite(c)]
        largest, decimals = max(sizes, default=0), 0
        is_whole = all(abs(size - round(size)) <= 1e-9 * largest for size in sizes)
        if not is_whole and largest < (10 if style is Style.ROUGH else 1000):
            decimals = min(12, max(2, 2 - math.floor(math.log10(largest))))
        return cls(decimals, style is Style.CHANGE)

    def text(self, cell: Cell) -> str:
        """The cell as it is read."""
        if cell is None or isinstance(cell, str):
            return cell or ""
        shown = format(cell, f"z,.{self.decimals}{'%' if self.is_share else 'f'}")
        if self.is_share and shown.startswith("100") and cell < 1 - 1e-9:
            shown = format(1 - 0.1 ** (self.decimals + 2), f".{self.decimals}%")  # Not quite all.
        is_rise = self.is_signed and cell > 0 and shown.strip("0.%")
        return f"+{shown}" if is_rise else shown.replace("-", "−")

    @property
    def code(self) -> str:
        """The same, as a spreadsheet's number format."""
        digits = "#,##0" + ("." + "0" * self.decimals) * (self.decimals > 0) + "%" * self.is_share
        return f"+{digits};-{digits};{digits}" if self.is_signed else digits


@dataclass
class Listing:
    """A table with a title. `total` is a last row that sums the others up."""

    key: str
    title: str
    columns: Sequence[tuple[str, Style]]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    total: Sequence[Cell] = ()

    def __post_init__(self) -> None:
        """Leave out the columns that no row fills."""
        rows = [*self.rows, self.total] if self.total else self.rows
        kept = [n for n in range(len(self.columns)) if any(r[n] not in (None, "") for r in rows)]
        self.columns = [self.columns[n] for n in kept]
        self.rows = [[row[n] for n in kept] for row in self.rows]
        self.total = [self.total[n] for n in kept] if self.total else ()

    @property
    def all_rows(self) -> list[Sequence[Cell]]:
        """With the total."""
        return [*self.rows, self.total] if self.total else list(self.rows)

    @property
    def formats(self) -> list[Format]:
        """One for each column."""
        rows = self.all_rows
        return [Format.of(style, (r[n] for r in rows)) for n, (_, style) in enumerate(self.columns)]

    def texts(self) -> list[list[str]]:
        """All the rows as they are read."""
        formats = self.formats
        return [list(map(Format.text, formats, row)) for row in self.all_rows]


class Figure(NamedTuple):
    """A key figure."""

    label: str
    value: str
    note: str = ""


@dataclass
class Brief:
    """What a reader is told first, and what is left for the foot."""

    title: str
    headline: str
    lede: str = ""
    cautions: list[str] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    foot: list[str] = field(default_factory=list)
    warnings: Sequence[str] = ()  # On the data, rather than on the answer.
