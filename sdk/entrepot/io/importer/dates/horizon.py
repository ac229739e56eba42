"""Periods that are spelt in more than one way, and the order of those across the columns."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from entrepot.io.formats.grid import Cell, Notes, Sheet, Unreadable, as_text
from entrepot.io.importer.dates.spans import scale_of
from entrepot.io.importer.terms.tables import TABLES
from entrepot.problem.periods import YEARLESS, in_order, moments, respell
from entrepot.problem.wording import quote


def listed_periods(sheets: Sequence[Sheet]) -> list[str]:
    """The labels of the periods table, if there is one."""
    tables = (sheet for sheet in sheets if sheet.table.name == "periods")
    return [as_text(c) for sheet in tables for c in name_months(sheet.columns["period"]) if c != ""]


def periods_sheet(labels: Sequence[str]) -> Sheet:
    return Sheet(TABLES["periods"], {"period": [*labels]}, [0] * len(labels))


def align_periods(sheets: list[Sheet], notes: Notes) -> list[str]:
    """Spell each period as the periods table does, or else as the demand first does; list them."""
    listed = listed_periods(sheets)
    dated = [sheet for sheet in sheets if "period" in sheet.columns]
    demand = [sheet for sheet in dated if sheet.table.name == "demand"]
    labels = list(listed)
    for sheet in dated:
        if sheet.table.name == ("periods" if listed else "demand"):
            sheet.columns["period"] = name_months(sheet.columns["period"])
    if not listed:
        cells = (
            c for sheet in demand for c in name_months(sheet.across) or sheet.columns["period"]
        )
        spelt = moments(as_text(cell) for cell in dict.fromkeys(cells) if cell != "")
        first = {moment: label for label, moment in reversed(spelt.items())}
        labels = [label for label, moment in spelt.items() if first[moment] == label]
    for sheet in dated:
        if sheet.table.name != "periods":
            column = sheet.columns["period"]
            texts = {
                cell: as_text(cell) for cell in set(column) if not isinstance(cell, Unreadable)
            }
            spelling = respell(texts.values(), labels)
            right: dict[Cell, Cell] = {c: spelling.get(text, text) for c, text in texts.items()}
            sheet.columns["period"] = list(map(right.get, column, column))
    if labels and not listed:
        is_across = all(sheet.across for sheet in demand)
        horizon = _column_order(labels, notes) if is_across else _row_order(labels, notes)
        used = {cell for sheet in demand for cell in sheet.columns["period"]}
        if horizon and (horizon != _calendar_order(labels) or set(horizon) != used):
            sheets.append(periods_sheet(horizon))
    return labels


def name_months(cells: list[Cell]) -> list[Cell]:
    """Dates as text. A spreadsheet turns 2027-01 into the first of that month: turn it back."""
    dates = {cell for cell in set(cells) if isinstance(cell, date)}
    length = len("2027-01" if all(day.day == 1 for day in dates) else "2027-01-01")
    texts: dict[Cell, Cell] = {day: day.isoformat()[:length] for day in dates}
    return list(map(texts.get, cells, cells)) if texts else cells


def _calendar_order(labels: list[str]) -> list[str]:
    try:
        return in_order(labels)
    except ValueError:
        return []


def _column_order(labels: list[str], notes: Notes) -> list[str]:
    """The headings are the horizon, with the periods that are empty, and as in Dec, Jan."""
    try:
        implied = in_order(labels)
    except ValueError as error:
        message = f"{error}, so the columns are taken as periods in the order they stand in"
        notes.warn("PERIOD_ORDER", message, "demand")
        return labels
    if implied == labels:
        return labels
    is_yearless = moments(labels)[labels[0]][0] == YEARLESS
    if _wraps(labels):
        if not is_yearless:
            message = f"the periods are taken in the order of the columns, from {quote(labels[0])}"
            notes.warn("PERIOD_ORDER", message, "demand")
        return labels
    if is_yearless:
        message = (
            f"the columns are in no order of time, so the horizon is taken to start in "
            f"{quote(implied[0])}; if it does not, list the periods in order in a periods table"
        )
        notes.warn("PERIOD_ORDER", message, "demand")
    return implied


def _row_order(labels: list[str], notes: Notes) -> list[str]:
    """Rows may have been sorted in any way, so their order only raises a doubt."""
    implied = _calendar_order(labels)
    is_named = bool(implied) and moments(labels)[labels[0]][0] != YEARLESS
    if (
        is_named
        and implied != labels
        and scale_of(labels[0]) in ("quarter", "week")
        and _wraps(labels)
    ):
        message = (
            f"the horizon is taken to start in {quote(implied[0])}; if it starts in "
            f"{quote(labels[0])}, as the rows do, list the periods in order in a periods table"
        )
        notes.warn("PERIOD_ORDER", message, "demand")
    return []


def _wraps(labels: list[str]) -> bool:
    """Whether they run to the end of a year and start again, as a fiscal year's do."""
    meaning = [moment[1:] for moment in moments(labels).values()]
    if all(len(moment) == 1 for moment in meaning) or moments(labels)[labels[0]][0] == YEARLESS:
        falls = [before for before, after in pairwise(meaning) if after < before]
        is_counted = bool(re.search(r"\d", labels[0])) and scale_of(labels[0]) != "half"
        return len(falls) == 1 and meaning[-1] < meaning[0] and (falls[0] >= (4,) or not is_counted)
    return len(labels) > 2 and all(
        before[:-1] <= after[:-1]
        and (after[-1] == before[-1] + 1 or after[-1] == 1 < before[-1] - 2)
        for before, after in pairwise(meaning)
    )
