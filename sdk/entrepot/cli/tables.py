"""Briefs and tables laid out for the terminal, in one style."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich.table import Table
from rich.text import Text

from entrepot.cli.terminal import console, plain, say, warned
from entrepot.report.listing import Brief, Listing, Style

_ROWS_SHOWN, _WRAPPED_WIDTH = 25, 14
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


def print_brief(brief: Brief) -> None:
    """Print all that a brief says, but for warnings that were printed as the files were read."""
    _line(f"{brief.headline}.", "bold")
    _line(brief.lede)
    for caution in brief.cautions:
        _line(caution, "yellow")
    if brief.figures:
        figures = table(["", ">", ""], [list(map(_ascii_minus, it)) for it in brief.figures])
        figures.show_header = False
        say()
        console().print(figures)
    for listing in brief.listings:
        _print_listing(listing)
    if brief.foot:
        say()
        _line(" ".join(brief.foot))
    for warning in brief.warnings:
        _line("" if warning in warned else f"Note: {warning}", "yellow")


def _print_listing(listing: Listing) -> None:
    rows = [list(map(_ascii_minus, row)) for row in listing.texts()]
    if (hidden := len(listing.rows) - _ROWS_SHOWN) > 1:
        rows[_ROWS_SHOWN : len(listing.rows)] = [[f"and {hidden:,} more"]]
    columns = [">" * (style is not Style.TEXT) + plain(title) for title, style in listing.columns]
    say()
    _line(listing.title, "bold cyan")
    if _least_width(columns, rows) <= console().width:
        console().print(table(columns, rows))
    else:  # A line or two for each row, so that no figure is cut off.
        titles = [title for title, _ in listing.columns]
        for row in rows:
            _line("; ".join(f"{t}: {cell}" for t, cell in zip(titles, row, strict=False) if cell))
    _line(listing.note, "dim")


def _least_width(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    """Figures and their headings take their whole width, and text can be wrapped."""
    widths = (max(map(len, cells)) for cells in zip_longest(columns, *rows, fillvalue=""))
    return sum(
        2 + (width if title.startswith(">") else min(width, _WRAPPED_WIDTH))
        for title, width in zip(columns, widths, strict=True)
    )


def _line(text: str, style: str = "") -> None:
    if text:
        console().print(Text(plain(_ascii_minus(text)), style))


def _ascii_minus(text: str) -> str:
    return text.replace("−", "-")
