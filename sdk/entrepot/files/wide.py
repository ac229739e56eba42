"""Demand with its periods across the columns, as forecasts are usually kept."""

import calendar
import re
from collections.abc import Collection, Mapping

from entrepot.files.grid import Cell, Notes, Sheet, as_text, filled
from entrepot.periods import YEARLESS, moments
from entrepot.validation.wording import closest, quote

_SUMMARY = re.compile(r"\b(totals?|sum|summe|gesamt|average|avg|mean|ytd)\b", re.IGNORECASE)


def period_columns(
    headings: Mapping[int, Cell],
    cells: list[list[Cell]],
    listed: Collection[str],
    line: int,
    notes: Notes,
) -> list[int]:
    """Which of the columns that are not the table's own are periods."""
    texts = {i: as_text(heading) for i, heading in headings.items() if heading != ""}
    meaning = moments(texts.values())
    folded = {period.casefold() for period in listed}
    periods = []
    for i, text in texts.items():
        values = [as_text(cell) for cell in filled(cells[i])]
        is_words = values and not any(re.fullmatch(r"\W*\d[\d\W]*", value) for value in values)
        is_dated = meaning[text][0] in ("month", "day", YEARLESS)
        if text.casefold() in folded or is_dated:
            periods.append(i)
        elif is_words or _SUMMARY.search(text):
            continue
        elif re.search(r"\d", text):
            periods.append(i)
        elif meant := closest(text, [*listed, *calendar.month_name], cutoff=0.8):
            message = f"the column {quote(text)} is not a period; did you mean {quote(meant)}?"
            notes.give_up("UNKNOWN_COLUMN", message, "demand", line)
    return periods


def unpivot(sheet: Sheet, periods: list[tuple[Cell, list[Cell]]]) -> Sheet:
    """A row for each filled cell under a period."""
    origins, labels, quantities = [], [], []
    for index in range(len(sheet.lines)):
        cells = [(label, column[index]) for label, column in periods if column[index] != ""]
        # A row with no forecast yet still names a customer and a product.
        for label, quantity in cells or [(periods[0][0], "0")]:
            origins.append(index)
            labels.append(label)
            quantities.append(quantity)
    sheet.keep(origins)
    sheet.columns |= {"period": labels, "quantity": quantities}
    sheet.across = [label for label, _ in periods]
    sheet.headings = list(map(as_text, labels))
    return sheet
