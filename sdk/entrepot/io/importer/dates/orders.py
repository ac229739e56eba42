"""Demand by date: serial numbers, years beside months, and order lines that are added up."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from entrepot.io.formats.grid import Notes, Sheet, Step, as_text
from entrepot.io.importer.dates.horizon import listed_periods, periods_sheet
from entrepot.io.importer.dates.spans import (
    finder,
    in_year,
    is_year,
    label_at,
    labels_between,
    scale_of,
)
from entrepot.io.importer.terms import synonyms
from entrepot.io.importer.terms.vocabulary import says
from entrepot.io.importer.terms.wording import words
from entrepot.problem.periods import day_readings, from_serial, moments, respell
from entrepot.problem.wording import quote

_MOST_DAYS = 40_000
_ADVICE = (
    "add them up with --period-length week, month, quarter or year, or list the periods in a "
    "periods table; --period-length day plans by the day"
)


def read_serials(sheets: Sequence[Sheet], notes: Notes) -> None:
    """A date that has lost its format shows as a count of days, such as 46388."""
    has_table = bool(listed_periods(sheets))
    for sheet in sheets:
        cells = sheet.columns.get("period", [])
        days = {cell: from_serial(as_text(cell)) for cell in {*cells, *sheet.across} - {""}}
        if days and all(days.values()):
            if sheet.table.name == ("periods" if has_table else "demand"):
                first = next(cell for cell in [*sheet.across, *cells] if cell != "")
                message = (
                    f"numbers are read as a spreadsheet's dates: {as_text(first)} is {days[first]}"
                )
                notes.header("GUESSED_DATES", message, sheet, "period", warning=True)
            sheet.columns["period"] = [days.get(cell, cell) for cell in cells]
            sheet.across = [days[cell] or cell for cell in sheet.across]


def add_years(sheet: Sheet, notes: Notes) -> None:
    """Join a column of years to that of the months, weeks or quarters beside it."""
    years = next((extra for extra in sheet.extras if says(synonyms.YEAR, extra.heading)), None)
    if years is None or "period" not in sheet.columns:
        return
    pairs = {
        (part, year): (as_text(part), as_text(year))
        for part, year in dict.fromkeys(zip(sheet.columns["period"], years.cells, strict=True))
        if part != ""
    }
    is_part = all(
        not re.search(r"\d{3}|\d\D+\d", part) and is_year(year) for part, year in pairs.values()
    )
    is_needed = "period" in sheet.guessed or len({year for _, year in pairs}) > 1
    if not (pairs and is_part and is_needed):
        return
    unit = words(sheet.titles.get("period", "")).rpartition(" ")[2]
    form = {"month": "{}-{:0>2}", "week": "{}-W{:0>2}", "quarter": "{}-Q{}"}.get(unit)
    is_fiscal = words(years.heading).startswith("f")
    labels = {}
    for pair, (part, year) in pairs.items():
        is_plain = form and part.isdecimal() and year.isdecimal()
        is_named = is_fiscal and year.isdecimal() and not re.search(r"\d", part)
        # The months of a fiscal year are not in the calendar's order.
        labels[pair] = (
            form.format(year, part)
            if form and is_plain
            else in_year(part, f"FY{year}" if is_named else year)
        )
    cells = zip(sheet.columns["period"], years.cells, strict=True)
    sheet.columns["period"] = [labels.get(pair, "") for pair in cells]
    sheet.extras.remove(years)
    sheet.across = []
    first = next(iter(labels.values()))
    message = f"each period is read with its {quote(years.heading)}, as in {quote(first)}"
    notes.header("GUESSED_DATES", message, sheet, "period", warning=True)


def place_dates(sheets: list[Sheet], length: str | None, notes: Notes) -> bool:
    """Put each date of the demand in its period. Returns whether rows are then to be added up."""
    demand = [sheet for sheet in sheets if sheet.table.name == "demand"]
    has_lines = any(map(_has_order_lines, demand))
    demand = [sheet for sheet in demand if "period" in sheet.columns]
    cells = dict.fromkeys(
        cell for sheet in demand for cell in [*sheet.across, *sheet.columns["period"]]
    )
    labels, listed = [as_text(cell) for cell in cells if cell != ""], listed_periods(sheets)
    if not labels or (listed and set(labels) <= {*listed, *respell(labels, listed)}):
        return has_lines or length is not None
    readings = day_readings([label for label in labels if label not in listed])
    if not listed and not length:
        if readings:
            _check_daily(demand[0], labels, readings[0], has_lines, notes)
        return has_lines
    if not readings:
        if not listed:
            message = f"the periods cannot be added up by {length}, as they are not all dates"
            notes.header("INVALID_VALUE", message, demand[0], "period")
        return has_lines
    find = finder(listed) if listed else lambda day: label_at(day, length or "")
    found = [
        {label: period for label, day in days.items() if (period := find(day))} for days in readings
    ]
    best = max(range(len(found)), key=lambda reading: len(found[reading]))
    periods, days = found[best], readings[best]
    if any(len(other) == len(periods) and other != periods for other in found):
        label = next(
            label for label in periods if any(o.get(label) != periods[label] for o in found)
        )
        message = f"{quote(label)} could have its day or its month first; write dates as 2027-01-31"
        notes.header("UNKNOWN_NAME" if listed else "INVALID_VALUE", message, demand[0], "period")
        return False
    if _spans_years(periods, days):
        return has_lines  # Validation names the dates that are in no period.
    if not listed:
        first, last = min(days.values()), max(days.values())
        if (last - first).days > _MOST_DAYS:
            message = f"the dates run from {first} to {last}; is one of them mistyped?"
            notes.header("OUT_OF_RANGE", message, demand[0], "period")
            return False
        sheets.append(periods_sheet(list(labels_between(first, last, length or ""))))
    spelling = {cell: periods.get(as_text(cell), cell) for cell in cells}
    for sheet in demand:
        sheet.columns["period"], sheet.across = list(map(spelling.get, sheet.columns["period"])), []
    if listed and periods:
        label = next(iter(periods))
        message = (
            f"dates are counted in the listed periods: {quote(label)} in {quote(periods[label])}"
        )
        notes.header("GUESSED_DATES", message, demand[0], "period", warning=True)
    return True


def add_up(demand: Sheet, notes: Notes) -> None:
    """Make one row of those that differ only in quantity and price. Returns count against it."""
    others = [cells for name, cells in demand.columns.items() if name not in ("quantity", "price")]
    quantities, prices = demand.columns["quantity"], demand.columns.get("price")
    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for index, key in enumerate(zip(*others, strict=True)):
        groups[key if quantities[index] is not None else (index,)].append(index)
    if len(groups) < len(quantities):
        message = (
            f"{len(quantities):,} order lines are added up into {len(groups):,} rows of demand"
        )
        notes.warn("ADDED_UP", message, "demand")
        demand.keep([rows[0] for rows in groups.values()])
        demand.columns["quantity"] = [
            _sum([quantities[row] for row in rows]) if len(rows) > 1 else quantities[rows[0]]
            for rows in groups.values()
        ]
        if prices:
            priced = ([(quantities[r], prices[r]) for r in rows] for rows in groups.values())
            demand.columns["price"] = list(map(_mean_price, priced))


def _mean_price(lines: list[tuple[float | None, float | None]]) -> float | None:
    sales = [(q, price) for q, price in lines if q and q > 0 and price is not None]
    if len({price for _, price in sales}) < 2:
        return sales[0][1] if sales else lines[0][1]
    return sum(q * price for q, price in sales) / sum(q for q, _ in sales)


def _sum(quantities: list[float]) -> float:
    return math.fsum(quantities) if all(abs(q) < 1e300 for q in quantities) else sum(quantities)


def _has_order_lines(sheet: Sheet) -> bool:
    """Rows that repeat are a slip, unless an order's number or date tells them apart."""
    headings = [sheet.titles.get("period", ""), *(extra.heading for extra in sheet.extras)]
    return any(re.fullmatch(synonyms.ORDER_LINE, words(heading)) for heading in headings)


def _spans_years(periods: dict[str, str], days: dict[str, date]) -> bool:
    """Whether a month that is listed with no year would take in that month of several."""
    years = defaultdict(set)
    for label, period in periods.items():
        years[period].add(days[label].year)
    return any(len(found) > 1 and not re.search(r"\d", period) for period, found in years.items())


def _check_daily(
    sheet: Sheet, labels: list[str], days: dict[str, date], has_lines: bool, notes: Notes
) -> None:
    """Each date would be a period of its own, and pay a period's rent."""
    meaning = moments(labels)
    if len(labels) < 2 or all(scale_of(label, meaning[label]) == "month" for label in labels):
        return
    is_stated = not has_lines and "period" not in sheet.guessed
    for reading in day_readings(labels):
        steps = {(b - a).days for a, b in pairwise(sorted(reading.values()))}
        is_regular = all(step % 7 == 0 for step in steps) or 28 <= min(steps) <= max(steps) <= 31
        if min(steps) >= 7 and (is_regular or (is_stated and min(steps) >= 28)):
            return
    message = (
        f"each of the {len(labels):,} dates from {min(days.values())} to {max(days.values())} "
        f"{'is' if is_stated else 'would be'} a period, with its own fixed costs and capacities; "
        f"{_ADVICE}"
    )
    notes.header("DAILY_PERIODS", message, sheet, "period", warning=is_stated)
    if not is_stated:
        note = "period_length: day, week, month, quarter or year"
        notes.questions.append(Step(sheet.source, "demand", note=note))
