"""Tables for the terminal, in one style."""

from collections.abc import Iterable, Sequence

from rich.table import Table
from rich.text import Text

from entrepot.cli.terminal import console, plain

_COLOURS = {
    "optimal": "green",
    "within": "green",
    "succeeded": "green",
    "feasible": "yellow",
    "cancelled": "yellow",
    "running": "cyan",
    "queued": "dim",
    "infeasible": "red",
    "no_plan": "red",
    "failed": "red",
}


def status(word: str) -> Text:
    """A state or an outcome, in its colour."""
    return Text(word, _COLOURS.get(word.partition(" ")[0], ""))


def table(columns: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> Table:
    """A heading that starts with ">" marks a column of figures, which is never cut or wrapped."""
    built = Table(box=None, header_style="bold", pad_edge=False)
    for column in columns:
        if column.startswith(">"):
            built.add_column(column[1:], justify="right", no_wrap=True)
        else:
            built.add_column(column, overflow="fold", no_wrap=column in ("Id", "Status"))
    for row in rows:
        built.add_row(*(cell if isinstance(cell, Text) else Text(plain(cell)) for cell in row))
    return built


def show(*parts: Table | Text) -> None:
    """Print parts of a result with an empty line between them."""
    for number, part in enumerate(parts):
        if number:
            console().print()
        console().print(part)
