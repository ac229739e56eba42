"""The period of each shipment, and the later years that growth adds."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from entrepot.io.formats.grid import Notes, as_text, some
from entrepot.io.importer.dates.spans import MONTHS_IN, finder, label_at, labels_between
from entrepot.io.importer.history.rows import Floats, Ints, Rows, numbered
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.problem.periods import day_readings, from_serial, without_time
from entrepot.problem.wording import quote

# Beside one of these, a date can be read in only one way: day first, or month first.
_TELLING_DATES = ("13/01/2000", "01/13/2000")
# Dates that are further than this from the rest are slips.
_LONGEST_PAUSE = timedelta(370)
# Beside periods with this many rows, one with none is suspect.
_BUSY = 10


class Calendar(NamedTuple):
    """The horizon's first `covered` periods are the history's. `period` is each row's."""

    labels: list[str]
    covered: int
    period: Ints
    day: Ints
    in_a_year: int = 0
    growth: Sequence[float] = ()

    def extended(self, amounts: Floats) -> Floats:
        """From amounts by thing and covered period, those of the whole horizon."""
        whole = np.empty((len(amounts), len(self.labels)))
        whole[:, : self.covered] = amounts
        if self.growth:
            start, year = max(self.covered, self.in_a_year), self.in_a_year
            whole[:, self.covered : start] = amounts.mean(axis=1, keepdims=True)
            for first, rate in zip(range(start, len(self.labels), year), self.growth, strict=True):
                whole[:, first : first + year] = whole[:, first - year : first] * (1 + rate)
        return whole


def read_calendar(
    rows: Rows, listed: list[str], length: str | None, growth: Sequence[float], notes: Notes
) -> Calendar | None:
    """Takes the dates out of the sheets, and rejects the rows that are in no period."""
    cells, codes = numbered(rows.cells("date"))
    texts, text_codes = numbered(without_time(as_text(cell)) for cell in cells)
    codes = text_codes[codes]
    for sheet in rows.sheets:
        sheet.columns["date"] = [""] * len(sheet.lines)
    counts = np.bincount(codes, minlength=len(texts)).tolist()
    if not (length or listed):
        message = "shipments are added up by the month; --period-length chooses another period"
        notes.warn("GUESSED_DATES", message, HISTORY)
    scale = length or "month"
    find = finder(listed) if listed else lambda day: label_at(day, scale)
    readings = [_days(texts, telling) for telling in _TELLING_DATES]
    fits = [sum(counts[code] for code in days) for days in readings]
    days = readings[fits.index(max(fits))]
    for code in days if fits[0] == fits[1] else ():
        if find(days[code]) != find(readings[1].get(code, days[code])):
            message = f"{quote(texts[code])} could have its day or its month first"
            notes.give_up("INVALID_VALUE", f"{message}; write dates as 2027-01-31", HISTORY)
            return None
    first, last = _main_span(days, counts)
    labels = listed or list(labels_between(first, last, scale))
    places = {label: place for place, label in enumerate(labels)}
    period, reasons = np.zeros((2, len(texts)), dtype=np.int64), {}
    for code, text in enumerate(texts):
        if code not in days:
            reasons[code] = f"{quote(text)} is not a date" if text else "it has no date"
        elif not first <= days[code] <= last:
            reasons[code] = f"{days[code]} is over a year from the other dates"
        elif (label := find(days[code])) not in places:
            reasons[code] = f"{days[code]} is in none of the listed periods"
        else:
            period[:, code] = places[label or ""], (days[code] - first).days
    rows.reject_by(codes, reasons)
    calendar = Calendar(labels, len(labels), period[0, codes], period[1, codes])
    if listed and growth:
        message = "growth adds years to the history's own periods; leave out the table of periods"
        notes.give_up("CONTRADICTION", message, HISTORY)
    elif days and not listed:
        if len({day.day for day in days.values()}) > 1:
            _check_ends(first, last, scale, notes)
        return _grown(calendar, first, scale, growth, notes) if growth else calendar
    return calendar


def _days(texts: list[str], telling: str) -> dict[int, date]:
    days = {}
    for code, text in enumerate(texts):
        if serial := from_serial(text):
            days[code] = serial
        elif text and (readings := day_readings([text, telling])):
            days[code] = readings[0][text]
    return days


def _main_span(days: dict[int, date], counts: list[int]) -> tuple[date, date]:
    """The first and the last day of the unbroken run that has the most rows."""
    order = sorted(days, key=days.__getitem__)
    if not order:
        return date.min, date.min
    runs = [order[:1]]
    for before, after in pairwise(order):
        if days[after] - days[before] > _LONGEST_PAUSE:
            runs.append([])
        runs[-1].append(after)
    run = max(runs, key=lambda codes: sum(counts[code] for code in codes))
    return days[run[0]], days[run[-1]]


def _check_ends(first: date, last: date, scale: str, notes: Notes) -> None:
    """A period that the history only partly covers has too little demand for its rent."""
    allowed = timedelta(max(3, MONTHS_IN[scale] * 30 // 4))
    for day, beyond in (first, first - allowed), (last, last + min(allowed, date.max - last)):
        if label_at(day, scale) == label_at(beyond, scale):
            message = (
                f"the shipments run from {first} to {last}, so {quote(label_at(day, scale))} has "
                "only a part of its demand, and all of its fixed costs"
            )
            notes.warn("PARTIAL_PERIOD", message, HISTORY)


def check_gaps(calendar: Calendar, periods: Ints, notes: Notes) -> None:
    """Warn of periods with no shipment, where the others have too many for that to be chance."""
    counts = np.bincount(periods, minlength=calendar.covered)
    empty = [calendar.labels[at] for at in np.flatnonzero(counts == 0).tolist()]
    is_daily = calendar.covered > calendar.day.max()  # Weekends are no gaps.
    if empty and not is_daily and np.median(counts[counts > 0]) >= _BUSY:
        message = (
            f"there are no shipments in {some(empty)}, which still pay their fixed costs; is a "
            "part of the export missing?"
        )
        notes.warn("PARTIAL_PERIOD", message, HISTORY)


def _grown(
    calendar: Calendar, first: date, scale: str, growth: Sequence[float], notes: Notes
) -> Calendar:
    in_a_year = round(12 / MONTHS_IN[scale])
    count = max(calendar.covered, in_a_year) + in_a_year * len(growth)
    far = first + timedelta(366 * (count // in_a_year + 2))
    labels = list(islice(labels_between(first, far, scale), count))
    message = (
        f"the horizon runs on to {quote(labels[-1])}: each added year repeats the one before, "
        f"grown by {', '.join(f'{rate * 100:.4g}%' for rate in growth)}"
    )
    if calendar.covered < in_a_year:
        message += "; the rest of the first year, which has no history, is given its average"
    notes.warn("GROWN_DEMAND", message, HISTORY)
    return calendar._replace(labels=labels, in_a_year=in_a_year, growth=growth)
