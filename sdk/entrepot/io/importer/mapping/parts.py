"""What a mapping makes of each source: its tables, their ranges, and single cells."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from entrepot.errors import Finding
from entrepot.io.formats.grid import Cell, Grid, Notes, Step, as_text, filled
from entrepot.io.formats.sources import Source
from entrepot.io.importer.mapping.steps import MAPPING
from entrepot.io.importer.terms.conditions import Area, Condition
from entrepot.io.importer.terms.vocabulary import IGNORE, Vocabulary, heading_key, place_columns_of
from entrepot.problem.schema import Table
from entrepot.problem.wording import fold, quote, suggest


class Part(NamedTuple):
    """A source, or a range of one, as one table. Its vocabulary has the steps that apply."""

    source: Source
    vocabulary: Vocabulary
    range: str

    def cut(self, grid: Grid) -> Grid:
        """The part's own cells, with its headings across the top."""
        if self.range:
            grid = cropped(grid, Area.parse(self.range))
        if any(step.transpose for step in self.vocabulary.steps):
            grid = transposed(grid)
        return grid


def tables_said(steps: Iterable[Step], source: Source) -> list[str]:
    """The tables that the source is said to be, or IGNORE alone."""
    said = dict.fromkeys(s.table for s in steps if s.table and not s.cell and is_for(s, source))
    return [table for table in said if table != IGNORE] or list(said)


def parts_of(source: Source, table: Table, steps: Iterable[Step]) -> list[Part]:
    """One for each range. A heading's step for the source wins over one for a table, or for all."""
    columns = {"", IGNORE, *table.columns, *place_columns_of(table)}
    own = [
        step
        for step in steps
        if step.table in ("", table.name)
        and (not step.source or is_for(step, source))
        and step.column in columns
        and not step.cell
    ]

    def rank(step: Step) -> tuple[bool, ...]:
        return bool(step.range), bool(step.source), bool(step.table)

    parts = []
    for area in dict.fromkeys(step.range for step in own if step.range) or [""]:
        fit = [step for step in own if step.range in ("", area)]
        ruling = sorted((step for step in fit if step.heading and step.column), key=rank)
        best = {heading_key(step.heading): rank(step) for step in ruling}
        fit = [s for s in fit if s not in ruling or rank(s) == best[heading_key(s.heading)]]
        parts.append(Part(source, Vocabulary(table, tuple(fit)), area))
    return parts


def is_for(step: Step, source: Source) -> bool:
    names = map(heading_key, (source.name, source.title))
    return bool(step.source) and heading_key(step.source) in names


def cropped(grid: Grid, area: Area) -> Grid:
    """Columns keep their letters, so those to the left are emptied."""
    rows = {
        line: [""] * area.left + row[area.left : area.right + 1]
        for row, line in zip(grid.all_rows(), grid.lines, strict=True)
        if area.top <= line <= area.bottom
    }
    return _as_grid(rows, grid)


def transposed(grid: Grid) -> Grid:
    """Its rows are the columns, and have their numbers."""
    columns = zip_longest(*grid.all_rows(), fillvalue="")
    return _as_grid(dict(enumerate(map(list, columns), 1)), grid)


def take_cells(steps: Sequence[Step], grids: dict[Source, Grid], notes: Notes) -> list[Step]:
    """Give each step with a `cell` its value, and take that out of its grid as having been read."""
    places = {
        step: (source, _find_cell(step, grid, notes))
        for step in steps
        for source, grid in grids.items()
        if step.cell and step.column and is_for(step, source)
    }
    values = {
        step: step._replace(
            source="", cell="", range="", note=step.cell, value=grids[source].rows[row][last]
        )
        for step, (source, place) in places.items()
        for row, _, last in ([place] if place else [])
        if step.column != IGNORE
    }
    for source in {source for source, _ in places.values()}:
        grid = grids[source]
        rows = [row[:] for row in grid.rows]
        for row, first, last in (at for its, at in places.values() if at and its == source):
            rows[row][first : last + 1] = [""] * (last + 1 - first)
        grids[source] = _as_grid(dict(zip(grid.lines, rows, strict=True)), grid)
    notes.used.update(step.line for step in places)
    return [values.get(step, step) for step in steps]


def check_sources(steps: Iterable[Step], sources: Sequence[Source], notes: Notes) -> None:
    for step in steps:
        if step.source and not any(is_for(step, source) for source in sources):
            hint = suggest(step.source, [source.name for source in sources])
            message = f"there is no file or sheet {quote(step.source)}{hint}"
            _refuse("UNKNOWN_TABLE", message, step, "source", notes)


def check_used(steps: Iterable[Step], notes: Notes) -> None:
    """A misspelt heading would leave its factor out, its column unread, or its rows unfiltered."""
    for step in steps:
        if step.line and (step.column or step.where) and step.line not in notes.used:
            headings = [step.heading * bool(step.column)]
            headings += [Condition.parse(step.where).heading] if step.where else []
            said = " and ".join(map(quote, filter(None, headings)))
            message = f"no table that this row is for has the heading {said}"
            if not said:
                message = "no table is read that this row is for"
            _refuse("UNKNOWN_COLUMN", message, step, "heading" if step.heading else "", notes)


def _find_cell(step: Step, grid: Grid, notes: Notes) -> tuple[int, int, int] | None:
    """The row, the column of the cell's name, if it is found by one, and the cell's own."""
    grid.rows, grid.tail = grid.all_rows(), []
    area = Area.parse(step.range or "A:ZZZ")
    for index, (row, line) in enumerate(zip(grid.rows, grid.lines, strict=True)):
        for place in range(area.left, min(area.right + 1, len(row))):
            name = as_text(row[place])
            if area.top <= line <= area.bottom and name and fold(name) == fold(step.cell):
                after = [p for p in range(place + 1, len(row)) if row[p] != ""]
                if after or step.column == IGNORE:
                    return index, place, next(iter(after), place)
    try:
        line, left, *corner = Area.parse(step.cell)
        index = grid.lines.index(line)
        if corner == [line, left] and filled(grid.rows[index][left : left + 1]):
            # A lone text to its left is its name.
            return index, 0 if len(filled(grid.rows[index][:left])) == 1 else left, left
    except ValueError:
        pass
    hint = suggest(step.cell, (as_text(filled(row)[0]) for row in grid.rows))
    message = f"{quote(step.source)} has no value at or beside {quote(step.cell)}{hint}"
    _refuse("UNKNOWN_NAME", message, step, "cell", notes)
    return None


def _as_grid(rows: Mapping[int, list[Cell]], like: Grid) -> Grid:
    lines = [line for line, row in rows.items() if filled(row)]
    width = max(map(len, rows.values()), default=0)
    full = [rows[line] + [""] * (width - len(rows[line])) for line in lines]
    return Grid(full, lines, like.delimiter, like.has_merges)


def _refuse(code: str, message: str, step: Step, column: str, notes: Notes) -> None:
    notes.broken.add(MAPPING)
    notes.add(Finding(code, message, MAPPING, None, column, step.line))
