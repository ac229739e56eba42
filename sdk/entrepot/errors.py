"""The errors that callers can catch."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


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
        text = ": ".join(filter(None, [", ".join(filter(None, place)), self.message]))
        # Headers and file names are users' text too, and a terminal would obey an escape in one.
        return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


class InvalidInputError(EntrepotError):
    """The input has errors; `findings` lists them all."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = list(findings)
        super().__init__("\n".join(map(str, self.findings)))

    def __reduce__(self) -> tuple[type["InvalidInputError"], tuple[list[Finding]]]:
        return type(self), (self.findings,)  # Or a process pool would rebuild it from its text.


class InputWarning(UserWarning):
    """Something doubtful in a file that was read with no `on_warning` to tell."""


class TooLargeError(EntrepotError):
    """The input is past a limit, which the message names."""


class NoBasePlanError(EntrepotError):
    """A scenario builds on its base's plan, and the base has none."""
