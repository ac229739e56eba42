"""A mapping's steps on one sheet: filters, unpivoting, translations and constants."""

import re
from collections.abc import Sequence
from dataclasses import replace

from entrepot.io.formats.grid import Cell, Extra, Notes, Sheet, Step, as_text, filled, some
from entrepot.io.importer.terms.conditions import (
    Condition,
    column_number,
    is_same,
    items,
    translations,
)
from entrepot.io.importer.terms.vocabulary import CELLS, IGNORE, NO_LANE, heading_key, is_amount
from entrepot.problem.wording import quote


def filter_rows(sheet: Sheet, steps: Sequence[Step], notes: Notes) -> None:
    """Keep the rows that pass every condition which is not one column's own."""
    for step in steps:
        if step.where and not step.column and (passes := _passes(sheet, step, notes)) is not None:
            notes.used.add(step.line)
            sheet.drop({index for index, is_kept in enumerate(passes) if not is_kept})
            named = [extra for it in steps for extra in _find(sheet, it.heading)]
            # A table of several kinds of row has columns that only some of the kinds fill.
            sheet.extras = [e for e in sheet.extras if filled(e.cells) or e in named or not e.cells]


def place_mapped(sheet: Sheet, steps: Sequence[Step], notes: Notes) -> None:
    """Read each heading as the column, or the columns, that the steps say."""
    steps = [step for step in steps if step.heading and step.column]
    found = {step: _find(sheet, step.heading) for step in steps}
    named = {extra for extras in found.values() for extra in extras}
    for step in (step for step in steps if step.key and step.heading == CELLS):
        found[step] = [e for e in sheet.extras[1:] if e not in named and not e.is_read]
    found = {step: extras for step, extras in found.items() if extras}
    taken = {extra for extras in found.values() for extra in extras}
    found |= _unpivot(
        sheet, {s: it for s, it in found.items() if s.key and s.column != IGNORE}, notes
    )
    inputs = []
    for step, extras in found.items():
        passes = _passes(sheet, step, notes) if step.where else [True] * len(sheet.lines)
        if passes is not None:
            notes.used.add(step.line)
            inputs += [(step, e, _values(step, e.cells, passes)) for e in extras]
    sheet.taken.update(extra.heading for extra in taken)
    sheet.extras = [extra for extra in sheet.extras if extra not in taken]
    for step, extra, cells in inputs:
        _put(sheet, step, replace(extra, cells=cells), notes)


def place_constants(sheet: Sheet, steps: Sequence[Step], notes: Notes) -> None:
    """A constant fills a column that is missing, or the empty cells of one that is there."""
    for step in steps:
        if step.value == "" or step.column in ("", IGNORE):
            continue
        passes = _passes(sheet, step, notes) if step.where else [True] * len(sheet.lines)
        if passes is None:
            continue
        notes.used.add(step.line)
        cells = _values(step, [step.value] * len(passes), passes)
        if step.column in sheet.columns:
            pairs = zip(sheet.columns[step.column], cells, strict=True)
            cells = [new if old == "" else "" for old, new in pairs]
        # The name of a parameter that was guessed may have its unit.
        _put(
            sheet, step, Extra(step.column if step.line else step.note or step.column, cells), notes
        )


def _find(sheet: Sheet, heading: str) -> list[Extra]:
    """The columns of a heading, of a letter ("column C"), or of a list such as `A | B .. F`."""
    if found := [
        e for e in sheet.extras if heading and heading_key(e.heading) == heading_key(heading)
    ]:
        return found
    if letter := re.fullmatch(r"COLUMN ([A-Z]{1,3})", heading.upper()):
        return [extra for extra in sheet.extras if extra.place == column_number(letter[1])]
    if "|" in heading:
        parts = [_find(sheet, part) for part in items(heading)]
        return [extra for part in parts for extra in part] if all(parts) else []
    first, dots, last = heading.partition("..")
    if dots and (start := _find(sheet, first.strip())) and (end := _find(sheet, last.strip())):
        return [extra for extra in sheet.extras if start[0].place <= extra.place <= end[0].place]
    return []


def _passes(sheet: Sheet, step: Step, notes: Notes) -> list[bool] | None:
    """Whether each row meets the step's condition; None if the sheet lacks its heading."""
    condition = Condition.parse(step.where)
    wanted = heading_key(condition.heading)
    columns = [
        sheet.columns[c] for c, title in sheet.titles.items() if heading_key(title) == wanted
    ]
    for extra in _find(sheet, condition.heading):
        extra.is_read = True
        columns.insert(0, extra.cells)
    if not columns:
        return None
    try:
        verdicts = {cell: condition.holds(cell) for cell in dict.fromkeys(columns[0])}
    except ValueError as error:
        notes.header("INVALID_VALUE", f"for the mapping's {quote(step.where)}, {error}", sheet)
        return [False] * len(sheet.lines)
    absent = [v for v in condition.values if v and not any(is_same(cell, v) for cell in verdicts)]
    if absent and condition.sign in ("=", "!=") and step.line:
        message = f"no row has {some(absent)}, which the mapping's {quote(step.where)} names"
        is_empty = not any(verdicts.values())
        notes.header("UNKNOWN_NAME", message, sheet, warning=not is_empty)
    return list(map(verdicts.__getitem__, columns[0]))


def _values(step: Step, cells: list[Cell], passes: list[bool]) -> list[Cell]:
    if step.translate:
        pairs = translations(step.translate)
        new: dict[Cell, Cell] = {
            cell: next((to for old, to in pairs if is_same(cell, old)), cell) for cell in set(cells)
        }
        cells = list(map(new.__getitem__, cells))
    return [c if ok else "" for c, ok in zip(cells, passes, strict=True)] if step.where else cells


def _unpivot(sheet: Sheet, keyed: dict[Step, list[Extra]], notes: Notes) -> dict[Step, list[Extra]]:
    """Give the sheet a row for each of its rows and keys; return each step's one column."""
    columns = {step.key.partition(" = ")[0] for step in keyed}
    if len(columns) > 1:
        message = f"the mapping unpivots it into {some(sorted(columns))}, and only one key can be"
        notes.header("CONTRADICTION", message, sheet)
    if len(columns) != 1:
        return {}
    by_key: dict[Step, dict[Cell, list[Cell]]] = {
        step: {step.key.partition(" = ")[2] or extra.label: extra.cells for extra in extras}
        for step, extras in keyed.items()
    }
    empty = {"", *NO_LANE} if sheet.table.name == "lanes" else {""}
    keys = dict.fromkeys(key for cells in by_key.values() for key in cells)
    rows = [
        (index, key)
        for index in range(len(sheet.lines))
        for key in keys
        if any(
            as_text(it[key][index]).casefold() not in empty for it in by_key.values() if key in it
        )
    ]
    sheet.keep([index for index, _ in rows])
    [column] = columns
    sheet.columns[column], sheet.titles[column] = [key for _, key in rows], column
    sheet.mapped.add(column)
    return {
        step: [Extra(step.heading, [cells[key][i] if key in cells else "" for i, key in rows])]
        for step, cells in by_key.items()
    }


def _put(sheet: Sheet, step: Step, extra: Extra, notes: Notes) -> None:
    column = step.column
    sheet.is_pivoted |= bool(step.where and step.heading)
    if column == IGNORE:
        return
    if column not in sheet.table.columns:  # A part of an address, which is found by this heading.
        sheet.extras.insert(0, Extra(column, extra.cells, is_mapped=True))
    elif column not in sheet.columns:
        sheet.columns[column], sheet.titles[column] = extra.cells, extra.heading
        sheet.mapped.add(column)
        if step.scale or (step.key and is_amount(sheet.table, column)):
            sheet.factors[column] = step.scale or 1.0
    elif is_amount(sheet.table, column) and (step.heading or step.scale):
        sheet.extras.append(Extra(extra.label, extra.cells, adds_to=column, factor=step.scale or 1))
    elif step.heading and not step.where:
        message = f"both {quote(sheet.titles[column])} and {quote(extra.heading)} are this column"
        notes.header("DUPLICATE_COLUMN", message, sheet, column)
    else:
        pairs = zip(sheet.columns[column], extra.cells, strict=True)
        sheet.columns[column] = [new if old == "" else old for old, new in pairs]
