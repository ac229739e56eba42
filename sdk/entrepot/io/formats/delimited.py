"""CSV text to a grid, and rows to CSV text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from entrepot.io.formats.grid import HEADER_WITHIN, Grid, Notes
from entrepot.io.formats.numerals import read_numeral

_DELIMITERS = ",;\t|"
# For a file of one column, whose names may then have commas in them: Reno, NV.
_NO_DELIMITER = "\x1f"
_SPACES = [space for space in map(chr, range(0x3001)) if space.isspace()]
_MOST_NAMES = 20_000
_HEAD_LINES = 4 * HEADER_WITHIN
# Lines that are not rows: Excel's hint at the delimiter, and the fence of a pasted block.
_NOT_A_ROW = re.compile(r'^(?:"?sep=."?|```\w*) *$', re.MULTILINE)


def parse(
    text: str, table: str, recognised: Callable[[Sequence[str]], float], notes: Notes
) -> Grid | None:
    """Split the text by the delimiter under which a row is best `recognised` as the header."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")
    if "sep=" in text[:10] or "```" in text[:10]:
        text = _NOT_A_ROW.sub("", text)
    delimiter = _delimiter(text, recognised, is_list=table != "lanes")
    grid, fault = _split(text, delimiter, strict=True)
    if fault:
        # Strictness catches a quote that swallows rows, but also refuses the harmless `"Reno" ,12`.
        grid, fatal = _split(text, delimiter, strict=False)
        unquoted, _ = _split(text.replace('"', ""), delimiter, strict=False)
        if fatal or len(grid.lines) < len(unquoted.lines):
            message = "the row has a quotation mark that opens a cell and does not close it"
            notes.give_up("BAD_FILE", message, table, fault)
            return None
    return grid


def _split(text: str, delimiter: str, strict: bool) -> tuple[Grid, int | None]:
    """The rows, and the line of the one that stopped the reading, if one did."""
    if not any(mark in text for mark in '"\x00') and _is_trimmed(text, delimiter):
        return _split_plain(text, delimiter), None
    lines = chain.from_iterable(io.StringIO(f"{piece}\n") for piece in _pieces(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    grid, line = Grid([], [], delimiter), 1
    seen: dict[str, str] = {}  # One object for each text takes a fraction of the memory.
    try:
        for record in reader:
            row = list(map(str.strip, record))
            if len(seen) > 10 * _MOST_NAMES:
                seen.clear()
            if any(row):
                grid.rows.append(list(map(seen.setdefault, row, row)))
                grid.lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        return grid, line
    return grid, None


def _is_trimmed(text: str, delimiter: str) -> bool:
    """Whether no cell starts or ends with a space of any kind."""
    edges = (delimiter, "\n")
    return not any(
        text.startswith(space)
        or text.endswith(space)
        or any(space + edge in text or edge + space in text for edge in edges)
        for space in _SPACES
        if space not in edges and space in text
    )


def _split_plain(text: str, delimiter: str) -> Grid:
    """Text with no quotes needs no parser, and large tables are mostly such."""
    *texts, rest = text.rstrip("\n").split("\n", _HEAD_LINES)
    has_head = sum(bool(row.strip(delimiter)) for row in texts) > 2 * HEADER_WITHIN
    tail = _columns(rest, delimiter) if has_head else []
    texts += () if tail else rest.split("\n")
    lines = [line for line, row in enumerate(texts, 1) if row.strip(delimiter)]
    rows: list[Any] = [texts[line - 1].split(delimiter) for line in lines]
    lines += range(len(texts) + 1, len(texts) + 1 + len(tail[0])) if tail else ()
    return Grid(rows, lines, delimiter, tail=tail)


def _columns(text: str, delimiter: str) -> list[list[Any]]:
    """The cells by column, if no row is blank and all are as wide. That takes no list a row."""
    width = text.partition("\n")[0].count(delimiter) + 1
    blank, step = f"\n{delimiter * (width - 1)}\n", width + 1
    columns: list[list[str]] = [[] for _ in range(width)]
    seen: list[dict[str, str]] = [{} for _ in range(width)]
    for piece in _pieces(text):
        cells = piece.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
        breaks = piece.count("\n")
        is_regular = len(cells) == breaks * step + width and set(cells[width::step]) <= {"\n"}
        if not is_regular or blank in f"\n{piece}\n":
            return []
        for place, (column, texts) in enumerate(zip(columns, seen, strict=True)):
            own = cells[place::step]
            # One object for each name is quicker in every later stage.
            column += map(texts.setdefault, own, own) if len(texts) < _MOST_NAMES else own
    return columns


def _pieces(text: str) -> Iterator[str]:
    """Runs of whole lines, short enough to stay in the processor's cache."""
    start = 0
    while (end := text.find("\n", start + (1 << 16))) > 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def render(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    """A clean CSV file: UTF-8, commas, and every name exactly as it is."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue().encode()


def render_for_people(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    """A file for Excel, which needs a byte order mark, and would run =A1 as a formula."""

    def plain(text: str) -> str:
        is_formula = text.startswith(("=", "+", "-", "@")) and not read_numeral(text)
        return f"'{text}" if is_formula else text

    return b"\xef\xbb\xbf" + render([*map(plain, header)], ([*map(plain, row)] for row in rows))


def _delimiter(text: str, recognised: Callable[[Sequence[str]], float], is_list: bool) -> str:
    """`is_list` says whether the table could have a single column."""
    start = text[:100_000]
    best, chosen, shapes = (0, 0), ",", {}
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(start), delimiter=delimiter, skipinitialspace=True)
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            for row in islice(filter(None, reader), HEADER_WITHIN):
                widths[len(row)] += len(row) > 1
                if (score := (int(recognised(row)), len(row))) > best:
                    best, chosen = score, delimiter
        shapes[delimiter] = max(((count, width) for width, count in widths.items()), default=(0, 0))
    if best[0] < 2 - is_list:  # As in a matrix: the one that splits the most rows alike.
        return max(shapes, key=shapes.__getitem__)
    return _NO_DELIMITER if best == (1, 1) else chosen
