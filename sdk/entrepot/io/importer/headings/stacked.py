"""Headers of two rows: years over their months, a word over several columns, a row of units."""

import re
from itertools import zip_longest

from entrepot.io.formats.grid import Cell, Grid, as_text
from entrepot.io.formats.numerals import read_numeral
from entrepot.io.importer.dates.spans import MONTHS_IN, in_year, is_year, scale_of
from entrepot.io.importer.terms.vocabulary import (
    Vocabulary,
    is_amount,
    is_summary,
    is_unit,
    unit_of,
)
from entrepot.io.importer.terms.wording import read_heading
from entrepot.problem.schema import Kind


def stacked_header(grid: Grid, top: int, vocabulary: Vocabulary) -> tuple[list[Cell], range]:
    """One heading for each column, and the rows that they come from."""
    header, start, stop = grid.rows[top], top, top + 1
    if not vocabulary.is_lenient:
        return header, range(start, stop)
    while start and _is_above(grid.rows[start - 1], header, vocabulary):
        start -= 1
        header = _joined(grid.rows[start], header, vocabulary)
    while stop < min(top + 3, len(grid.rows)) and _is_below(header, grid.rows[stop], vocabulary):
        header = _joined(header, grid.rows[stop], vocabulary)
        stop += 1
    return header, range(start, stop)


def _pairs(upper: list[Cell], lower: list[Cell]) -> list[tuple[Cell, Cell]]:
    return list(zip_longest(upper, lower, fillvalue=""))


def _is_key(heading: Cell, vocabulary: Vocabulary) -> bool:
    column = vocabulary.table.columns.get(vocabulary.column(heading) or "")
    if vocabulary.table.name == "lanes" and column is None:
        return vocabulary.column(heading) in ("plant", "warehouse", "customer")
    return column is not None and column.kind is Kind.NAME and column.required


def _is_part_of_year(cell: Cell) -> bool:
    text = as_text(cell)
    return not re.search(r"\d{3}", text) and (
        scale_of(text) in ("month", "quarter", "half", "week")
        or bool(re.fullmatch(r"\D{0,7}\d+", text))
    )


def _is_above(upper: list[Cell], header: list[Cell], vocabulary: Vocabulary) -> bool:
    pairs = _pairs(upper, header)
    if any(is_year(as_text(above)) and _is_part_of_year(below) for above, below in pairs):
        return vocabulary.table.name == "demand"
    if any(above not in ("", below) and _is_key(below, vocabulary) for above, below in pairs):
        return False  # A title, or a note.
    if any(below in ("", above) and _is_key(above, vocabulary) for above, below in pairs):
        return not any(below == "" for _, below in pairs) or sum(a != "" for a in upper) > 1
    joined = _joined(upper, header, vocabulary)
    return any(
        new != old and (vocabulary.exact(new) or len(vocabulary.amounts(new)) == 1)
        for old, new in zip(header, joined, strict=False)
    )


def _is_below(header: list[Cell], lower: list[Cell], vocabulary: Vocabulary) -> bool:
    pairs = _pairs(header, lower)
    keys = [(above, below) for above, below in pairs if above and _is_key(above, vocabulary)]
    if not keys or any(below not in ("", above) for above, below in keys):
        return False
    under = [(above, below) for above, below in pairs if below not in ("", above)]
    figures = [(above, below) for above, below in under if _is_figure(below)]
    # Months may be numbered, under a year that spans several of them.
    is_spanned = len({above for above, _ in figures} - {""}) < len(figures)
    is_numbered = all(_is_part_of_year(below) or is_year(as_text(below)) for _, below in figures)
    return bool(under) and (not figures or (is_spanned and is_numbered))


def _is_figure(cell: Cell) -> bool:
    if isinstance(cell, str):
        return read_numeral(cell) is not None and read_heading(cell).multiple == 1
    return isinstance(cell, float)


def _joined(upper: list[Cell], lower: list[Cell], vocabulary: Vocabulary) -> list[Cell]:
    """A heading spans the columns to its right, as far as the next."""
    header: list[Cell] = []
    span: Cell = ""
    for above, below in _pairs(upper, lower):
        if below in ("", above):
            header.append(above)
            span = ""
        elif above != "":
            header.append(_heading(as_text(above), below, vocabulary))
            span = "" if _is_key(above, vocabulary) else above
        else:
            header.append(_heading(as_text(span), below, vocabulary) if span else below)
    return header


def _heading(above: str, below: Cell, vocabulary: Vocabulary) -> Cell:
    text = as_text(below)
    if is_year(above) and _is_part_of_year(below):
        return in_year(text, above)
    if is_year(text) and _is_part_of_year(above):
        return in_year(above, text)
    if scale_of(text) in MONTHS_IN or text.isdecimal():
        return f"{above} {text}" if is_summary(above) else below
    if scale_of(above) in MONTHS_IN:
        return f"{above} {text}"  # Such as Jan over Qty and Revenue.
    with_unit = f"{above} {text if unit_of(f'x {text}') == text else f'({text})'}"
    if is_unit(text) and vocabulary.column(above):
        return with_unit
    for joined in (f"{text} {above}", f"{above} {text}"):
        if vocabulary.rule(joined) or vocabulary.exact(joined):
            return joined
    if vocabulary.exact(text):
        return text
    for joined in (f"{text} {above}", f"{above} {text}"):
        if len(vocabulary.amounts(joined)) == 1:
            return joined
    if vocabulary.column(text):
        return text
    column = vocabulary.exact(above)
    return (
        with_unit
        if column and (is_unit(text) or not is_amount(vocabulary.table, column))
        else f"{above} {text}"
    )
