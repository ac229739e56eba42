"""What the stages of reading hand to each other: cells as found, then cells by column."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from entrepot.errors import Finding, InvalidInputError
from entrepot.schema import Table, format_number
from entrepot.validation.inspection import Findings


@dataclass(frozen=True)
class Unreadable:
    """A cell with no usable value. It is an error only in a column that is read."""

    reason: str


# Text is trimmed, and "" is an empty cell. Only workbooks have the other kinds.
Cell = str | float | date | Unreadable


@dataclass
class Grid:
    """The rows of a file or a sheet that are not blank, each with its number there."""

    rows: list[list[Cell]]
    lines: list[int]
    delimiter: str = ""  # A sheet has none.


@dataclass
class Sheet:
    """A table's cells under the names of its columns."""

    table: Table
    columns: dict[str, list[Cell]]
    lines: list[int]
    delimiter: str
    # For demand with periods across the columns: those periods, and the one of each row.
    across: list[Cell] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)

    def heading(self, column: str, index: int | None) -> str:
        """What the user's file calls the column that this cell came from."""
        if self.headings and index is not None and column in ("period", "quantity"):
            return self.headings[index]
        return column

    def keep(self, indices: Sequence[int]) -> None:
        """Drop the other rows."""
        self.columns = {name: [cells[i] for i in indices] for name, cells in self.columns.items()}
        self.lines = [self.lines[i] for i in indices]
        self.headings = self.headings and [self.headings[i] for i in indices]


class Notes(Findings):
    """What is found while reading. A table in `broken` could not be read at all."""

    def __init__(self) -> None:
        super().__init__()
        self.broken: set[str] = set()

    def error(self, code: str, message: str, table: str, line: int | None = None) -> None:
        self.add(Finding(code, message, table, line=line))

    def warn(self, code: str, message: str, table: str = "", line: int | None = None) -> None:
        self.add(Finding(code, message, table, line=line, is_warning=True))

    def give_up(self, code: str, message: str, table: str, line: int | None = None) -> None:
        self.broken.add(table)
        self.error(code, message, table, line)

    def cell(
        self, code: str, message: str, sheet: Sheet, index: int, column: str, warning: bool = False
    ) -> None:
        heading, line = sheet.heading(column, index), sheet.lines[index]
        self.add(Finding(code, message, sheet.table.name, index, heading, line, warning))


def as_text(cell: Cell) -> str:
    """The cell as it would be typed."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Unreadable):
        return "#"
    return cell.isoformat() if isinstance(cell, date) else format_number(cell)


def filled(cells: Iterable[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def refusal(code: str, path: Path, reason: str) -> InvalidInputError:
    """An error about a whole file or folder; `reason` follows its name."""
    return InvalidInputError([Finding(code, f"{path} {reason}")])
