"""Rows that are not data, and periods that are spelt in more than one way."""

import re
from collections.abc import Mapping
from datetime import date

from entrepot.files.grid import Cell, Notes, Sheet, Unreadable, as_text
from entrepot.periods import YEARLESS, in_order, moments, respell
from entrepot.schema import TABLES, Kind
from entrepot.validation.wording import fold

_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt|totale|totaal) ?:?", re.IGNORECASE)
PERIOD_COLUMNS = ("period", "first_period", "last_period")


def drop_extra_rows(sheets: Mapping[str, Sheet], notes: Notes) -> None:
    """Drop, with a warning, a row of units, a repeat of the header and a last row of totals."""
    for sheet in sheets.values():
        if not sheet.lines or not sheet.columns:
            continue
        extra = {sheet.lines[i]: "repeats the header" for i in _repeated_headers(sheet)}
        if _is_units(sheet):
            extra[sheet.lines[0]] = "holds only units"
        if _is_total(sheet, sheets):
            extra[sheet.lines[-1]] = "is taken as a row of totals"
        for line, reason in extra.items():
            notes.warn("IGNORED_ROW", f"the row {reason}, and is ignored", sheet.table.name, line)
        if extra:
            sheet.keep([i for i, line in enumerate(sheet.lines) if line not in extra])
        _drop_rows_of_notes(sheet)


def align_periods(sheets: dict[str, Sheet], notes: Notes) -> None:
    """Spell each period as the periods table does, or failing that as the demand first does."""
    has_table = "periods" in sheets and bool(sheets["periods"].lines)
    source = sheets.get("periods" if has_table else "demand")
    if source is None or "period" not in source.columns:
        return
    source.columns["period"] = name_months(source.columns["period"])
    labels = [as_text(c) for c in name_months(source.across) or source.columns["period"] if c != ""]
    if not has_table:
        first = {moment: label for label, moment in reversed(moments(labels).items())}
        labels = list(reversed(first.values()))
    for sheet in sheets.values():
        if sheet.table.name != "periods" and "period" in sheet.columns:
            cells = sheet.columns["period"]
            texts = {cell: as_text(cell) for cell in set(cells) if not isinstance(cell, Unreadable)}
            spelling = respell(texts.values(), labels)
            right: dict[Cell, Cell] = {c: spelling.get(text, text) for c, text in texts.items()}
            sheet.columns["period"] = [right.get(cell, cell) for cell in cells]
    if source.across:
        _list_periods_across(sheets, source, labels, notes)


def name_months(cells: list[Cell]) -> list[Cell]:
    """Dates as text. A spreadsheet turns 2027-01 into the first of that month: turn it back."""
    dates = {cell for cell in cells if isinstance(cell, date)}
    length = len("2027-01" if all(day.day == 1 for day in dates) else "2027-01-01")
    return [cell.isoformat()[:length] if isinstance(cell, date) else cell for cell in cells]


def _list_periods_across(
    sheets: dict[str, Sheet], demand: Sheet, labels: list[str], notes: Notes
) -> None:
    """The headings are the horizon, with the periods that are empty and in the order Dec, Jan."""
    try:
        implied = in_order(labels)
    except ValueError as error:
        implied = []
        message = f"{error}, so the columns are taken as periods in the order they stand in"
        notes.warn("PERIOD_ORDER", message, "demand")
    is_yearless = moments(labels)[labels[0]][0] == YEARLESS
    horizon = labels if is_yearless else implied or labels
    if horizon != implied or set(horizon) != set(demand.columns["period"]):
        sheets["periods"] = Sheet(TABLES["periods"], {"period": [*horizon]}, [0] * len(horizon), "")


def _row(sheet: Sheet, index: int) -> dict[str, str]:
    return {name: as_text(cells[index]) for name, cells in sheet.columns.items()}


def _required_names(sheet: Sheet) -> list[str]:
    columns = sheet.table.columns.values()
    names = [column.name for column in columns if column.required and column.kind is Kind.NAME]
    if sheet.table.name == "demand":
        names += [name for name in ("product", "period") if any(sheet.columns.get(name, ()))]
    return [name for name in names if not (sheet.across and name == "period")]


def _repeated_headers(sheet: Sheet) -> list[int]:
    """Files joined end to end keep their headers."""
    own = [name for name in sheet.columns if not (sheet.across and name in ("period", "quantity"))]
    if len(own) < 2:
        return []
    cells = sheet.columns[own[0]]
    suspects = {cell for cell in set(cells) if fold(as_text(cell)) == fold(own[0])}
    rows = [i for i, cell in enumerate(cells) if cell in suspects] if suspects else []
    return [i for i in rows if all(fold(_row(sheet, i)[name]) == fold(name) for name in own)]


def _is_units(sheet: Sheet) -> bool:
    row, names = _row(sheet, 0), _required_names(sheet)
    is_unnamed = bool(names) and not any(row[name] for name in names)
    return is_unnamed and any(row.values()) and not any(re.search(r"\d", c) for c in row.values())


def _is_total(sheet: Sheet, sheets: Mapping[str, Sheet]) -> bool:
    row, names = _row(sheet, -1), _required_names(sheet)
    labels = [row[name] for name in names if row[name]]
    if not labels or not all(map(_TOTAL.fullmatch, labels)):
        return False
    if len(names) > 1:
        return len(labels) < len(names)
    # Total is also a company, so the name is one if another table uses it.
    others = (other for other in sheets.values() if other is not sheet)
    return not any(labels[0] in cells for other in others for cells in other.columns.values())


def _drop_rows_of_notes(sheet: Sheet) -> None:
    """Rows with text only in columns that are ignored, which have had their own warning."""
    if "" in next(iter(sheet.columns.values())):
        rows = zip(*sheet.columns.values(), strict=True)
        sheet.keep([i for i, row in enumerate(rows) if row.count("") < len(row)])
