"""How long a period is, and which period a date falls in."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from datetime import date, timedelta
from itertools import pairwise

from entrepot.io.importer.terms.wording import words
from entrepot.problem.periods import YEARLESS, Moment, moments

MONTHS_IN = {"day": 12 / 365, "week": 12 / 52, "month": 1, "quarter": 3, "half": 6, "year": 12}
LENGTHS_TO_ADD_UP_BY = ("day", "week", "month", "quarter", "year")

_YEAR = r"(fy|cy|year|yr|y) ?(\d\d|(19|20)\d\d)( \d\d)?|(199|20\d)\d( fy)?|20\d\d (2[1-9]|[3-9]\d)"
_MARKS = {
    "quarter": r"(?<![a-z])(q|qtr|quarter) ?[1-4](?!\d)|\b[1-4]q",
    "half": r"(?<![a-z])h ?[12](?!\d)",
    "week": r"(?<![a-z])(w|wk|week|kw|cw) ?\d",
    "month": r"(?<![a-z])(m|month) ?\d",
    "year": r"^(y|yr|year) ?\d$|^\D+ (199|20\d)\d$",
}


def is_year(label: str) -> bool:
    """Whether it is a year alone, such as 2027 or FY27."""
    return bool(re.fullmatch(_YEAR, words(label)))


def in_year(part: str, year: str) -> str:
    """The label of a month, week or quarter of a year. A bare number does not say which it is."""
    return f"{year} P{part}" if part.isdecimal() else f"{part} {year}"


def scale_of(label: str, moment: Moment | None = None) -> str:
    """A key of MONTHS_IN, or else a text that is the same for labels of one kind."""
    moment = moment or moments([label])[label]
    if moment[0] in MONTHS_IN:
        return str(moment[0])
    if moment[0] == YEARLESS:
        return "month" if len(moment) == 2 else "day"
    if str(moment[0]).startswith("ambiguous"):
        return "day"
    if is_year(label):
        return "year"
    text = words(label)
    if any(moments([word])[word][0] == YEARLESS for word in text.split()):
        return "month"
    return next((scale for scale, mark in _MARKS.items() if re.search(mark, text)), str(moment[0]))


def length_of(labels: Iterable[str]) -> str | None:
    """The key of MONTHS_IN that each of these periods lasts, if the labels tell."""
    meaning = moments(labels)
    scales = {scale_of(label, moment) for label, moment in meaning.items()}
    if len(scales) != 1 or (scale := scales.pop()) not in MONTHS_IN:
        return None
    dated = sorted(moment[1:] for moment in meaning.values() if moment[0] == scale)
    if scale == "day":
        steps = {(date(*after) - date(*before)).days for before, after in pairwise(dated)}
        shortest = min(steps, default=0)
        return {1: "day", 7: "week"}.get(shortest, "month" if 28 <= shortest <= 31 else None)
    if scale == "month" and len(dated) > 2:
        steps = {12 * (b[0] - a[0]) + b[1] - a[1] for a, b in pairwise(dated)}
        return next((name for name, months in MONTHS_IN.items() if steps == {months}), scale)
    return scale


def moment_at(day: date, scale: str) -> Moment:
    """The period of that scale which holds the day, as `moments` gives it. Weeks are ISO's."""
    if scale == "day":
        return (scale, day.year, day.month, day.day)
    if scale == "week":
        return (scale, *day.isocalendar()[:2])
    if scale == "year":
        return ("number", day.year)
    return (scale, day.year, (day.month - 1) // int(MONTHS_IN[scale]) + 1)


def label_at(day: date, scale: str) -> str:
    form = {"day": "{}-{:02}-{:02}", "week": "{}-W{:02}", "month": "{}-{:02}", "quarter": "{}-Q{}"}
    return form.get(scale, "{}").format(*moment_at(day, scale)[1:])


def labels_between(first: date, last: date, scale: str) -> Iterator[str]:
    days = (first + timedelta(count) for count in range((last - first).days + 1))
    return iter(dict.fromkeys(label_at(day, scale) for day in days))


def finder(listed: list[str]) -> Callable[[date], str | None]:
    """A function that gives the listed period of a day. A date is its period's first day."""
    meaning = moments(listed)
    by_moment = {moment: label for label, moment in meaning.items()}
    starts = sorted(date(*moment[1:]) for moment in by_moment if moment[0] == "day")
    steps = {after - before for before, after in pairwise(starts)}

    def find(day: date) -> str | None:
        found = [moment_at(day, scale) for scale in MONTHS_IN] + [(YEARLESS, day.month)]
        if len(steps) == 1 and starts[0] <= day < starts[-1] + min(steps):
            found.append(moment_at(starts[bisect_right(starts, day) - 1], "day"))
        return next(filter(None, map(by_moment.get, found)), None)

    return find
