"""CSV text to a grid, and rows to CSV text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

from entrepot.files.grid import Cell, Grid, Notes
from entrepot.files.headers import HEADER_WITHIN, recognised
from entrepot.schema import Table

_DELIMITERS = ",;\t|"
# For a file of one column, whose names may then have commas in them: Reno, NV.
_NO_DELIMITER = "\x1f"
# Lines that are not rows: Excel's hint at the delimiter, and the fence of a pasted block.
_NOT_A_ROW = re.compile(r'^(?:"?sep=."?|```\w*) *$', re.MULTILINE)


def parse(text: str, table: Table, notes: Notes) -> Grid | None:
    """Split the text by the delimiter that makes the most sense of the table's header."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")
    if "sep=" in text[:10] or "```" in text[:10]:
        text = _NOT_A_ROW.sub("", text)
    delimiter = _delimiter(text, table)
    grid, fault = _split(text, delimiter, strict=True)
    if fault:
        # Strictness catches a quote that swallows rows, but also refuses the harmless `"Reno" ,12`.
        grid, fatal = _split(text, delimiter, strict=False)
        if fatal or len(grid.rows) < len(_split(text.replace('"', ""), delimiter, False)[0].rows):
            message = "the row has a quotation mark that opens a cell and does not close it"
            notes.give_up("BAD_FILE", message, table.name, fault)
            return None
    return grid


def _split(text: str, delimiter: str, strict: bool) -> tuple[Grid, int | None]:
    """The rows, and the line of the one that stopped the reading, if one did."""
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    grid, line = Grid([], [], delimiter), 1
    try:
        for record in reader:
            row: list[Cell] = list(map(str.strip, record))
            if any(row):
                grid.rows.append(row)
                grid.lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        return grid, line
    return grid, None


def render(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    """A clean CSV file: UTF-8, commas, and every name exactly as it is."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue().encode()


def _delimiter(text: str, table: Table) -> str:
    start = text[:100_000]
    best, chosen = (0, 0), ","
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(start), delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):
            for row in islice(filter(None, reader), HEADER_WITHIN):
                if (score := (recognised(row, table), len(row))) > best:
                    best, chosen = score, delimiter
    return _NO_DELIMITER if best == (1, 1) else chosen
