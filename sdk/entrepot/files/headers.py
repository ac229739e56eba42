"""From a grid to a sheet: find the header, and work out what each column is."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise, zip_longest

from entrepot.errors import Finding
from entrepot.files.grid import Cell, Grid, Notes, Sheet, as_text, filled
from entrepot.files.naming import is_slip, resembles
from entrepot.files.wide import period_columns, unpivot
from entrepot.schema import TABLES, Table, listed
from entrepot.validation.wording import fold, quote

HEADER_WITHIN = 50

_SHORT_FORMS = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "long": "longitude"}
_SHORT_FORMS |= {"qty": "quantity"}
# Only ever suggested: "month" or "from" could as well be a column of the user's own.
_SYNONYMS = {"month": "period", "date": "period", "week": "period", "demand": "quantity"}
_SYNONYMS |= {"from": "origin", "to": "destination", "sku": "product", "item": "product"}
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_ANY_COLUMN = {fold(column) for table in TABLES.values() for column in table.columns}


def recognised(row: Sequence[Cell], table: Table) -> int:
    """How many of the table's columns the row names."""
    return len({_column_of(cell, table) for cell in row} - {None})


def read_sheet(grid: Grid, table: Table, periods: Collection[str], notes: Notes) -> Sheet | None:
    """The grid's cells by column, or None if that cannot be told. `periods` are those listed."""
    top = _find_header(grid, table, notes)
    if top is None:
        return None
    header, rows, lines = grid.rows[top], grid.rows[top + 1 :], grid.lines[top + 1 :]
    _check_widths(header, rows, lines, grid.delimiter, table, notes)
    cells = [list(column[1:]) for column in zip_longest(header, *rows, fillvalue="")]
    places = _place_columns(header, table, grid.lines[top], notes)
    others = {i: heading for i, heading in enumerate(header) if i not in places.values()}
    sheet = Sheet(table, {name: cells[i] for name, i in places.items()}, lines, grid.delimiter)

    if table is TABLES["demand"] and not {"period", "quantity"} & places.keys():
        across = period_columns(others, cells, periods, grid.lines[top], notes)
        if across:
            sheet = unpivot(sheet, [(others.pop(i), cells[i]) for i in across])
    _report_strays(list(map(as_text, filled(others.values()))), sheet, grid.lines[top], notes)
    for i, column in enumerate(cells):
        if (i >= len(header) or header[i] == "") and (values := filled(column)):
            message = f"the column with {quote(as_text(values[0]))} has no heading, and is ignored"
            if not grid.delimiter or i < len(header):
                notes.warn("UNKNOWN_COLUMN", message, table.name, lines[column.index(values[0])])
    return None if table.name in notes.broken else sheet


def _column_of(heading: Cell, table: Table) -> str | None:
    if not isinstance(heading, str):
        return None
    name = fold(_UNIT.sub("", heading.strip())) or fold(heading)
    name = _SHORT_FORMS.get(name, name)
    return next((column for column in table.columns if column.replace("_", "") == name), None)


def _find_header(grid: Grid, table: Table, notes: Notes) -> int | None:
    if not grid.rows:
        if table.required:
            notes.give_up("EMPTY_TABLE", "the table is empty, without even a header", table.name)
        else:
            notes.warn("EMPTY_TABLE", "the table is empty, and is ignored", table.name)
        return None
    scores = [(recognised(row, table), len(filled(row))) for row in grid.rows[:HEADER_WITHIN]]
    most = max(known for known, _ in scores)
    # Of equals, the first that is more than a title, or else the first.
    tops = [i for i, (known, _) in enumerate(scores) if known == most]
    top = next((i for i in tops if scores[i][1] > 1), tops[0])
    if most == 0 and not any(resembles(as_text(c), table.columns) for c in grid.rows[top]):
        wanted = [c.name for c in table.columns.values() if c.required] or list(table.columns)
        message = f"no row is a header: one must name the columns, such as {listed(wanted, 'and')}"
        notes.give_up("MISSING_COLUMN", message, table.name)
        return None
    for row, line in zip(grid.rows[:top], grid.lines, strict=False):
        # Anything but a lone title might be data that a sort has moved above the header.
        if len(filled(row)) >= min(2, scores[top][1]):
            message = f"the row with {quote(as_text(filled(row)[0]))} is above the header"
            notes.warn("IGNORED_ROW", f"{message}, and is ignored", table.name, line)
    return top


def _check_widths(
    header: list[Cell],
    rows: list[list[Cell]],
    lines: list[int],
    delimiter: str,
    table: Table,
    notes: Notes,
) -> None:
    """A delimiter inside a cell that is not in quotes moves the rest of the row to the right."""
    width = len(header)
    widths = set(map(len, rows))
    if not delimiter or max(widths, default=0) <= width:
        return
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width and (any(row[width:]) or (len(widths) > 1 and _has_split_number(row))):
            message = (
                f"the row has {len(row)} cells and the header {width}; a name or a number with "
                f"{quote(delimiter)} in it needs quotation marks"
            )
            notes.give_up("RAGGED_ROW", message, table.name, line)


def _has_split_number(row: list[Cell]) -> bool:
    return any(a[-1:].isdigit() and b[:1].isdigit() for a, b in pairwise(map(as_text, row)))


def _place_columns(header: list[Cell], table: Table, line: int, notes: Notes) -> dict[str, int]:
    places: dict[str, int] = {}
    for i, heading in enumerate(header):
        if (name := _column_of(heading, table)) is None:
            continue
        text = as_text(heading)
        if places.setdefault(name, i) != i:
            message = (
                f"both {quote(as_text(header[places[name]]))} and {quote(text)} are this column"
            )
            notes.broken.add(table.name)
            notes.add(Finding("DUPLICATE_COLUMN", message, table.name, None, name, line))
        elif (unit := _UNIT.search(text)) and unit.start():
            message = f"{quote(unit[0])} in the heading is ignored: cells are taken as they stand"
            notes.add(Finding("IGNORED_UNIT", message, table.name, None, name, line, True))
    return places


def _report_strays(strays: list[str], sheet: Sheet, line: int, notes: Notes) -> None:
    table = sheet.table
    absent = [name for name in table.columns if name not in sheet.columns]
    missing = [name for name in absent if table.columns[name].required]
    for heading in strays:
        meant = _SYNONYMS.get(fold(heading)) or resembles(heading, absent)
        meant = meant if meant in absent else None
        hint = f"; did you mean {quote(meant)}?" if meant else ""
        message = f"there is no column {quote(heading)}"
        is_another_tables = fold(heading) in _ANY_COLUMN
        is_needed = meant in missing or (table.name == "demand" and meant in ("product", "period"))
        if meant and (is_needed or (is_slip(heading, meant) and not is_another_tables)):
            missing = [name for name in missing if name != meant]
            notes.broken.add(table.name)
            notes.add(Finding("UNKNOWN_COLUMN", message + hint, table.name, None, meant, line))
        else:
            notes.warn("UNKNOWN_COLUMN", f"{message}, so it is ignored{hint}", table.name, line)
    for name in missing:
        notes.broken.add(table.name)
        notes.add(Finding("MISSING_COLUMN", "the column is missing", table.name, None, name, line))
