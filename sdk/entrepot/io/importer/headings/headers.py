"""From a grid to a sheet: find the header, and take the cells by column."""

import re
from itertools import pairwise
from operator import itemgetter

from entrepot.io.formats.grid import (
    HEADER_WITHIN,
    Cell,
    Extra,
    Grid,
    Notes,
    Sheet,
    Step,
    as_text,
    filled,
)
from entrepot.io.importer.headings.mapped import filter_rows
from entrepot.io.importer.headings.stacked import stacked_header
from entrepot.io.importer.naming import resembles
from entrepot.io.importer.terms.conditions import Condition
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.io.importer.terms.vocabulary import (
    Vocabulary,
    has_numbers,
    heading_key,
    is_cost_or_limit,
)
from entrepot.problem.schema import listed
from entrepot.problem.wording import quote

_SCALED = r"thousand(?! oaks)|million|tausend|millier|(?<![\d.,])000s?\b|\bk[$€£]|[$€£]k\b"


def read_sheet(grid: Grid, vocabulary: Vocabulary, source: str, notes: Notes) -> Sheet | None:
    """The grid's columns, none of them yet the table's; or None if there is no header."""
    if (top := _mapped_header(grid, vocabulary)) is not None:
        return as_sheet(grid, grid.rows[top], range(top, top + 1), vocabulary, source, notes)
    top = _find_header(grid, vocabulary, source, notes)
    if top is None:
        return None
    header, rows = stacked_header(grid, top, vocabulary)
    return as_sheet(grid, header, rows, vocabulary, source, notes)


def as_sheet(
    grid: Grid, header: list[Cell], taken: range, vocabulary: Vocabulary, source: str, notes: Notes
) -> Sheet:
    """The columns under a header, which takes up these rows of the grid."""
    rows, lines = grid.rows[taken.stop :], grid.lines[taken.stop :]
    sheet = Sheet(
        vocabulary.table, {}, lines, grid.delimiter, source, grid.lines[taken[-1]] or None
    )
    sheet.has_merges = grid.has_merges
    has_factors = any(step.scale for step in vocabulary.steps)
    for row, line in zip(grid.rows[: taken.start], grid.lines, strict=False):
        # Anything but a lone title might be data that a sort has moved above the header.
        name, *rest = filled(row)
        if (
            vocabulary.is_lenient
            and len(rest) == 1
            and has_numbers(rest)
            and is_cost_or_limit(as_text(name))
        ):
            message = (
                f"{quote(as_text(name))} above the header may be a cost or a limit; in the "
                "mapping, "
                "read it into a column with `cell`, or ignore it"
            )
            notes.error("UNREAD_DATA", message, sheet.table.name, line)
            notes.questions.append(
                Step(source, "", cell=as_text(name), note="table and column, or column: ignore")
            )
        elif len(filled(row)) >= min(2, len(filled(header))):
            message = f"the row with {quote(as_text(filled(row)[0]))} is above the header"
            notes.warn("IGNORED_ROW", f"{message}, and is ignored", sheet.table.name, line)
        elif not has_factors and re.search(_SCALED, title := as_text(name), re.IGNORECASE):
            message = (
                f"the title {quote(title)} does not say which columns it multiplies; in the "
                "mapping, give them that factor, or ignore the title as a `cell`"
            )
            notes.error("MIXED_UNITS", message, sheet.table.name, line)
            note = "column: ignore; or give each heading its column and its factor"
            notes.questions.append(Step(source, "", cell=title, note=note))
    tail = grid.tail
    if tail and len(tail) != len(header):
        rows, tail = grid.all_rows()[taken.stop :], []
    widths = set(map(len, rows))
    width = max([len(header), *widths])
    if grid.delimiter and width > len(header):
        _check_widths(rows, len(header), len(widths) > 1, sheet, notes)
        width = len(header)
    if min(widths, default=width) < width:
        rows = [row + [""] * (width - len(row)) for row in rows]
    for place, label in enumerate(header + [""] * (width - len(header))):
        cells = list(map(itemgetter(place), rows))
        cells += tail[place] if tail else ()
        if label != "" or cells.count("") < len(cells):
            sheet.extras.append(Extra(label, cells, place=place))
    filter_rows(sheet, vocabulary.steps, notes)
    return sheet


def _mapped_header(grid: Grid, vocabulary: Vocabulary) -> int | None:
    """Where a mapping reshapes the table, its rows may look like headers: go by what it names."""
    steps, rows = vocabulary.steps, grid.rows[:HEADER_WITHIN]
    named = {heading_key(Condition.parse(step.where).heading) for step in steps if step.where}
    is_by_letter = any(
        re.match(r"column [a-z]{1,3}$", n) for n in named | {heading_key(s.heading) for s in steps}
    )
    if not rows or not (is_by_letter or any(step.key for step in steps)):
        return None

    def score(row: list[Cell]) -> tuple[int, bool]:
        count = sum(
            bool(vocabulary.rule(c)) or heading_key(as_text(c)) in named for c in filled(row)
        )
        return count, len(filled(row)) > 1 or any(map(vocabulary.exact, row))

    return max(range(len(rows)), key=lambda index: score(rows[index]))


def _find_header(grid: Grid, vocabulary: Vocabulary, source: str, notes: Notes) -> int | None:
    table = vocabulary.table
    if not grid.rows:
        if table.required:
            notes.give_up("EMPTY_TABLE", "the table is empty, without even a header", table.name)
        else:
            notes.warn("EMPTY_TABLE", "the table is empty, and is ignored", table.name)
        return None
    rows = grid.rows[:HEADER_WITHIN]
    scores = [vocabulary.recognised(row) for row in rows]
    most = max(map(int, scores))
    if most == 1:
        scores = [0 if _is_data(i, rows, vocabulary) else score for i, score in enumerate(scores)]
    # Of equals, the first that is more than a title, or else the first with a column's own name.
    tops = [i for i, score in enumerate(scores) if int(score) == int(max(scores))]
    wide = [i for i in tops if len(filled(rows[i])) > 1]
    exact = [i for i in tops if any(map(vocabulary.exact, rows[i]))]
    top = (wide or exact or tops)[0]
    if not scores[top] and not any(resembles(as_text(c), table.columns) for c in rows[top]):
        wanted = [c.name for c in table.columns.values() if c.required] or list(table.columns)
        message = f"no row is a header: one must name the columns, such as {listed(wanted, 'and')}"
        notes.give_up("MISSING_COLUMN", message, table.name)
        note = f"column: {listed([*wanted, 'another column', 'ignore'])}"
        for cell in filled(rows[top]):
            notes.questions.append(Step(source, table.name, as_text(cell), note=note))
        return None
    return top


def _is_data(index: int, rows: list[list[Cell]], vocabulary: Vocabulary) -> bool:
    """A cell that says Customer in row after row is a value, and no heading."""
    row = rows[index]
    places = [place for place, cell in enumerate(row[:100]) if cell and vocabulary.column(cell)]
    others = [other for other in rows if other != row and len(filled(other)) == len(filled(row))]
    return any(other[p : p + 1] == [row[p]] for p in places[:1] for other in others)


def _check_widths(
    rows: list[list[Cell]], width: int, is_ragged: bool, sheet: Sheet, notes: Notes
) -> None:
    """A delimiter inside a cell that is not in quotes moves the rest of the row to the right."""
    for row, line in zip(rows, sheet.lines, strict=False):
        if len(row) > width and (any(row[width:]) or (is_ragged and _has_split_number(row))):
            message = (
                f"the row has {len(row)} cells and the header {width}; a name or a number with "
                f"{quote(sheet.delimiter)} in it needs quotation marks{notes.where(sheet, None)}"
            )
            if sheet.table.name == HISTORY:
                sheet.faults[line] = message
            else:
                notes.give_up("RAGGED_ROW", message, sheet.table.name, line)


def _has_split_number(row: list[Cell]) -> bool:
    return any(a[-1:].isdigit() and b[:1].isdigit() for a, b in pairwise(map(as_text, row)))
