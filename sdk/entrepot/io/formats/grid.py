"""What the stages of reading hand to each other: cells as found, then cells by column."""

import traceback
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.schema import Column, Table, format_number
from entrepot.problem.validation.inspection import Findings
from entrepot.problem.wording import quote

# A header is looked for in this many rows.
HEADER_WITHIN = 50
RECALCULATE = (
    "recalculate the workbook and save it: Ctrl+Alt+F9 in Excel, or Data > Calculate > Recalculate "
    "Hard in LibreOffice, which otherwise saves zeros"
)


@dataclass(frozen=True)
class Unreadable:
    """A cell with no usable value. It is an error only in a column that is read."""

    reason: str


class MergedText(str):
    """The value of a merged range, repeated in one of the cells that it covers."""


class MergedNumber(float):
    """Likewise, for a number that is not whole."""


# Text is trimmed, and "" is an empty cell. Only workbooks and data frames have the other kinds.
Cell = str | float | date | Unreadable


@dataclass
class Grid:
    """The rows of a file or a sheet that are not blank, each with its number there."""

    rows: list[list[Cell]]
    lines: list[int]
    delimiter: str = ""  # A sheet has none.
    has_merges: bool = False
    # The rest of a long and regular file, by column. It has its `lines`, but is not in `rows`.
    tail: list[list[Cell]] = field(default_factory=list)
    # How many formulas it has, if the saved result of every one is 0.
    zero_formulas: int = 0

    def doubt_of_formulas(self, name: str) -> str:
        return (
            f"every formula in {quote(name)} gives 0 ({self.zero_formulas:,} here), as happens "
            f"when they were never calculated; {RECALCULATE}"
        )

    def all_rows(self) -> list[list[Cell]]:
        return [*self.rows, *map(list, zip(*self.tail, strict=True))]


class Step(NamedTuple):
    """A row of a mapping, or of its draft, where one with no table or column is a question."""

    source: str
    table: str
    heading: str = ""
    column: str = ""
    note: str = ""
    factor: str = ""
    period_length: str = ""
    range: str = ""
    transpose: str = ""
    where: str = ""
    key: str = ""
    translate: str = ""
    value: Cell = ""
    cell: str = ""
    scale: float | None = None  # The factor as a number.
    line: int = 0  # In the user's mapping. A guess has none.


@dataclass(eq=False)
class Extra:
    """A column that is not, or not yet, one of the table's."""

    label: Cell
    cells: list[Cell]
    could_be: str = ""  # A column of names that another heading was preferred for.
    adds_to: str = ""  # A column of numbers that the mapping adds it to, times `factor`.
    factor: float = 1.0
    place: int = -1  # In its file, from 0.
    is_read: bool = False  # By a filter of the mapping, or by another table of the same file.
    is_mapped: bool = False  # As a part of an address.

    @property
    def heading(self) -> str:
        return as_text(self.label)

    @property
    def address(self) -> str:
        """What a mapping can call it."""
        return self.heading or f"column {letters(self.place)}"


@dataclass(eq=False)
class Sheet:
    """A table's cells under the names of its columns. Once parsed, they are values or None."""

    table: Table
    columns: dict[str, list[Any]]
    lines: list[int]
    delimiter: str = ""
    source: str = ""
    header_line: int | None = None
    has_merges: bool = False
    extras: list[Extra] = field(default_factory=list)
    # The user's heading of each column, and the columns that were guessed or mapped from it.
    titles: dict[str, str] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)
    mapped: set[str] = field(default_factory=set)
    in_doubt: set[str] = field(default_factory=set)  # Those that a refused heading could be.
    factors: dict[str, float] = field(default_factory=dict)
    # For a wide table or a matrix: the columns that it spreads out, and each row's heading there.
    spread: tuple[str, ...] = ()
    headings: list[str] = field(default_factory=list)
    # For demand with periods across the columns: those periods.
    across: list[Cell] = field(default_factory=list)
    # For lanes: the kind of site at each end, as far as the headings or the file's name say.
    ends: dict[str, str] = field(default_factory=dict)
    # Where several files make one table: the file of each row.
    origins: list[str] = field(default_factory=list)
    # From the mapping: its range, the headings that it read, and whether rows are to be merged.
    range: str = ""
    taken: set[str] = field(default_factory=set)
    is_pivoted: bool = False
    # By heading, the cells of the rows that were left out.
    dropped: dict[str, set[Cell]] = field(default_factory=dict)
    weight_unit: str = ""  # For a history: the unit that its weights are brought to, if known.
    # For a history, which can spare some rows: by line, why a row's cells are not to be trusted.
    faults: dict[int, str] = field(default_factory=dict)

    def column(self, name: str) -> Column:
        return self.table.columns[name]

    def cells(self, name: str) -> list[Any]:
        """A parsed column, which is empty if the sheet does not have it."""
        return self.columns.get(name) or [None] * len(self.lines)

    @property
    def costs(self) -> dict[str, list[Any]]:
        return {n: cells for n, cells in self.columns.items() if self.column(n).measure == "money"}

    def heading(self, column: str, index: int | None) -> str:
        """What the user's file calls the column that this cell came from."""
        if index is not None and column in self.spread:
            return self.headings[index]
        return self.titles[column] if column in self.guessed | self.mapped else column

    def keep(self, indices: Sequence[int]) -> None:
        """Keep these rows, in this order."""

        def pick(cells: list[Any]) -> list[Any]:
            return cells and list(map(cells.__getitem__, indices))

        self.columns = {name: pick(cells) for name, cells in self.columns.items()}
        self.lines, self.headings = pick(self.lines), pick(self.headings)
        self.origins = pick(self.origins)
        for extra in self.extras:
            extra.cells = pick(extra.cells)

    def drop(self, indices: Collection[int]) -> None:
        """Leave these rows out, and remember what they named."""
        own = ((self.titles.get(name, name), cells) for name, cells in self.columns.items())
        for heading, cells in [*own, *((extra.heading, extra.cells) for extra in self.extras)]:
            self.dropped.setdefault(heading, set()).update(map(cells.__getitem__, indices))
        self.keep([index for index, _ in enumerate(self.lines) if index not in indices])

    def step(self, heading: str = "", column: str = "", **cells: Any) -> Step:
        """A row of the mapping for this sheet."""
        return Step(self.source, self.table.name, heading, column, range=self.range, **cells)

    def adopt(self, extra: Extra, column: str) -> None:
        """Read an extra column as one of the table's, on a guess."""
        self.extras.remove(extra)
        self.columns[column], self.titles[column] = extra.cells, extra.heading
        self.guessed.add(column)


class Notes(Findings):
    """What is found while reading. A table in `broken` could not be read at all."""

    def __init__(self) -> None:
        super().__init__()
        self.broken: set[str] = set()
        self.questions: list[Step] = []
        self.used: set[int] = set()  # The lines of the mapping that have been applied.
        # The tables that several files make up, where a row's number alone does not place it.
        self.joined: set[str] = set()

    def error(self, code: str, message: str, table: str, line: int | None = None) -> None:
        self.add(Finding(code, message, table, line=line))

    def warn(self, code: str, message: str, table: str = "", line: int | None = None) -> None:
        self.add(Finding(code, message, table, line=line, is_warning=True))

    def give_up(self, code: str, message: str, table: str, line: int | None = None) -> None:
        self.broken.add(table)
        self.error(code, message, table, line)

    def header(
        self, code: str, message: str, sheet: Sheet, column: str = "", warning: bool = False
    ) -> None:
        """Note something about a whole column. An error leaves the table unread."""
        if not warning:
            self.broken.add(sheet.table.name)
        message += self.where(sheet, None)
        self.add(Finding(code, message, sheet.table.name, None, column, sheet.header_line, warning))

    def cell(
        self, code: str, message: str, sheet: Sheet, index: int, column: str, warning: bool = False
    ) -> None:
        heading, line = sheet.heading(column, index), sheet.lines[index] or None
        message += self.where(sheet, index)
        self.add(Finding(code, message, sheet.table.name, index, heading, line, warning))

    def where(self, sheet: Sheet, index: int | None) -> str:
        """The end of a message, which names the row's file if the table has several."""
        source = sheet.origins[index] if sheet.origins and index is not None else sheet.source
        return f" (in {quote(source)})" if source and sheet.table.name in self.joined else ""


def as_text(cell: Cell) -> str:
    """The cell as it would be typed."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Unreadable):
        return "#"
    return cell.isoformat() if isinstance(cell, date) else format_number(cell)


def letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def filled(cells: Iterable[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def some(names: Iterable[str], most: int = 5) -> str:
    """The first few names in quotes, and how many more there are."""
    distinct = list(dict.fromkeys(names))
    rest = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(map(quote, distinct[:most])) + rest


@contextmanager
def within_memory(what: object) -> Iterator[None]:
    """Turn running out of memory into an error about the files."""
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # They hold what has been read so far.
        message = (
            f"{what} cannot be read in the memory that this process has; save workbooks as CSV "
            "files, which take less, add small customers or periods together, or use more memory"
        )
        raise InvalidInputError([Finding("FILE_TOO_LARGE", message)]) from None


def refusal(code: str, path: Path, reason: str) -> InvalidInputError:
    """An error about a whole file or folder; `reason` follows its name."""
    return InvalidInputError([Finding(code, f"{path} {reason}")])
