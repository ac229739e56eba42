"""The errors that callers can catch."""

from collections.abc import Iterable
from dataclasses import dataclass


class EntrepotError(Exception):
    """The base of every error that Entrepot raises on purpose."""


@dataclass(frozen=True)
class Finding:
    """Something wrong or doubtful in the input, and where it is.

    `index` is the row's position in the problem's table, from 0; `line` is its row in the file it
    was read from, if there was one. `code` is stable, such as "UNKNOWN_NAME"; `message` is not.
    """

    code: str
    message: str
    table: str = ""
    index: int | None = None
    column: str = ""
    line: int | None = None
    is_warning: bool = False

    def __str__(self) -> str:
        row = self.line if self.index is None or self.line is not None else self.index + 1
        place = [self.table, f"row {row}" if row else "", self.column and f"column {self.column}"]
        return ": ".join(filter(None, [", ".join(filter(None, place)), self.message]))


class InvalidInputError(EntrepotError):
    """The input has errors; `findings` lists them all."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = list(findings)
        super().__init__("\n".join(map(str, self.findings)))


class TooLargeError(EntrepotError):
    """The input is past a limit, which the message names."""
