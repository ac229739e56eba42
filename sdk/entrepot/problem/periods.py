"""What period labels mean: which come first, and which are two spellings of one period."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

from entrepot.problem.implied import implied_names
from entrepot.v1 import problem_pb2

# A scale and a position on it, such as ("month", 2027, 1). Only those of one scale compare.
Moment = tuple[Any, ...]

YEARLESS = "month of any year"

# A date that has lost its format shows as a count of days; these are the years 2000 to 2099.
_SERIAL_ZERO = date(1899, 12, 30)
_SERIALS = range(36526, 73051)
_IN_A_YEAR = {"month": 12, "quarter": 4, "half": 2}
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MIDNIGHT = re.compile(r"[ t](00?:00(:00(\.0+)?)?|12:00(:00)? ?am)(z|\+00:?00)?$")
_TIME = re.compile(r"(?i)(?<=\d),?[ t]\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?( ?z| utc|[-+]\d\d:?\d\d)?$")
_PARTS_OF_A_YEAR = {"q": "quarter", "h": "half", "w": "week", "wk": "week", "kw": "week"}
_PARTS_OF_A_YEAR |= {"cw": "week", "week": "week", "quarter": "quarter", "m": "month"}


def horizon(problem: problem_pb2.Problem) -> list[str]:
    """A valid problem's periods in order: those listed, or else those of its demand."""
    if problem.periods:
        return [row.period for row in problem.periods]
    if problem.demand and not problem.demand[0].period:
        return implied_names(problem, "period")
    return in_order(row.period for row in problem.demand)


def in_order(labels: Iterable[str]) -> list[str]:
    """The distinct labels in calendar or numeric order. Raises ValueError if they have none."""
    distinct = list(dict.fromkeys(labels))
    if len(distinct) < 2:
        return distinct
    meaning = moments(distinct)
    ordered = sorted(distinct, key=meaning.__getitem__)
    for first, second in pairwise(ordered):
        if meaning[first][0] != meaning[second][0]:
            raise ValueError(f"nothing says whether {first!r} comes before {second!r}")
        if meaning[first] == meaning[second]:
            raise ValueError(f"{first!r} and {second!r} are two spellings of one period")
    return ordered


def moments(labels: Iterable[str]) -> dict[str, Moment]:
    """What each label means, given the others.

    Dates such as 01/02/2027 are read day first or month first, whichever makes sense of them all;
    if both do and it matters, each is left on a scale of its own. Dates that all start a month, or
    all end one, mean those months.
    """
    distinct = list(dict.fromkeys(labels))
    readings = [{label: _read(label, day_first) for label in distinct} for day_first in (1, 0)]
    readings = [_as_months(_as_days(reading)) for reading in readings]
    day_first, month_first = readings
    if _fit(day_first) != _fit(month_first):
        return max(readings, key=_fit)
    if _order(day_first) == _order(month_first):
        return day_first
    return {
        label: moment if moment == month_first[label] else (f"ambiguous {label}",)
        for label, moment in day_first.items()
    }


def respell(labels: Iterable[str], listed: Iterable[str]) -> dict[str, str]:
    """For each label that is not listed, the one listed period that it spells another way."""
    meaning = moments(listed)
    periods: dict[Moment, list[str]] = defaultdict(list)
    for label, moment in meaning.items():
        periods[moment].append(label)
        if moment[0] == "month":
            periods[YEARLESS, moment[2]].append(label)
    strangers = [label for label in dict.fromkeys(labels) if label and label not in meaning]
    readings = []
    for day_first in (1, 0):
        found = {}
        for label in strangers:
            moment = _read(label, day_first)
            if moment not in periods and (day := from_serial(label)):
                moment = ("day", day.year, day.month, day.day)
            matches = periods.get(moment) or periods.get(_as_months({label: moment})[label], [])
            if len(matches) == 1:
                found[label] = matches[0]
        readings.append(found)
    first, second = readings
    if len(first) != len(second):
        return max(readings, key=len)
    return {label: period for label, period in first.items() if second.get(label) == period}


def day_readings(labels: Iterable[str]) -> list[dict[str, date]]:
    """Each way to take all the labels as days, day first or month first. A month is its first."""
    distinct = list(dict.fromkeys(labels))
    readings = []
    for day_first in (1, 0):
        found = {text: _read(text, day_first) for text in set(map(without_time, distinct))}
        if all(moment[0] in ("day", "month") for moment in found.values()):
            days = {text: date(*(*moment[1:], 1)[:3]) for text, moment in found.items()}
            readings.append({label: days[without_time(label)] for label in distinct})
    return readings


def without_time(label: str) -> str:
    """A date without the time of day that follows it."""
    return _TIME.sub("", label)


def from_serial(label: str) -> date | None:
    """The date that a spreadsheet stores as this number, if it is one of this century."""
    count = re.fullmatch(r"([0-9]{5})([.,][0-9]+)?", label)
    return _SERIAL_ZERO + timedelta(int(count[1])) if count and int(count[1]) in _SERIALS else None


def years_from_start(labels: list[str]) -> list[float] | None:
    """The years from the first period's start to each one's; None unless all are dates alike."""
    meaning = moments(labels)
    scale, *start = meaning[labels[0]]
    if any(moment[0] != scale for moment in meaning.values()):
        return None
    places = [meaning[label][1:] for label in labels]
    if scale in _IN_A_YEAR:
        return [y - start[0] + (part - start[1]) / _IN_A_YEAR[scale] for y, part in places]
    is_yearly = scale in ("number", _read("FY2000", day_first=0)[0])
    if is_yearly and all(_is_year(str(place[0])) for place in places):
        return [place[0] - start[0] for place in places]
    if scale == "week" and len(start) == 2:
        days = [date.fromisocalendar(year, 1, 1) + timedelta(weeks=n - 1) for year, n in places]
    elif scale == "day":
        days = [date(*place) for place in places]
    else:
        return None
    return [(day - days[0]).days / 365.25 for day in days]


def first_gap(labels: list[str]) -> tuple[str, str] | None:
    """The first two neighbours, of labels in order, between which a period seems to be missing."""
    meaning = moments(labels)
    steps = {pair: _step(meaning[pair[0]], meaning[pair[1]]) for pair in pairwise(labels)}
    usual = min(filter(None, steps.values()), default=0)
    # Not every month has as many days as the next.
    return next((pair for pair, step in steps.items() if step > 1.2 * usual), None)


def _step(before: Moment, after: Moment) -> int:
    """How far apart two moments of one scale are, or 0 if that is not known."""
    scale, first, second = before[0], before[1:], after[1:]
    if scale == "day":
        return (date(*second) - date(*first)).days
    if scale in _IN_A_YEAR:
        return int(_IN_A_YEAR[scale] * (second[0] - first[0]) + second[1] - first[1])
    return second[-1] - first[-1] if first and first[:-1] == second[:-1] else 0


def _order(reading: dict[str, Moment]) -> list[str]:
    return sorted(reading, key=reading.__getitem__)


def _fit(reading: dict[str, Moment]) -> tuple[int, int]:
    scales = [moment[0] for moment in reading.values()]
    return scales.count("month") + scales.count("day"), scales.count("month")


def _as_days(reading: dict[str, Moment]) -> dict[str, Moment]:
    """Jan-27 is a month of 2027, but beside Jan-20 and Feb-3 it is a day."""
    short = {
        label: moment
        for label, moment in reading.items()
        if moment[0] == "month" and re.fullmatch(r"\D{3,}\d\d?|\d\d?\D{3,}", label)
    }
    years = {moment[1] - 2000 for moment in short.values()}
    if len(years) < 2 or (min(years) > 12 and max(years) - min(years) < len(years)):
        return reading
    return reading | {label: (YEARLESS, m[2], m[1] - 2000) for label, m in short.items()}


def _as_months(reading: dict[str, Moment]) -> dict[str, Moment]:
    days = [date(*moment[1:]) for moment in reading.values() if moment[0] == "day"]
    if all(d.day == 1 for d in days) or all((d + timedelta(1)).day == 1 for d in days):
        return {k: ("month", *m[1:3]) if m[0] == "day" else m for k, m in reading.items()}
    return reading


def _read(label: str, day_first: int) -> Moment:
    text = unicodedata.normalize("NFKD", label.casefold())
    text = _MIDNIGHT.sub("", "".join(c for c in text if not unicodedata.combining(c)))
    text = re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", text)
    text = re.sub(r"fy ?'?(?=[0-9]{2}(?![0-9]))", "fy20", text)  # So that the year sorts first.
    if re.fullmatch(r"[0-9]{1,15}(\.0+)?", text):
        return _read_number(text.partition(".")[0])
    if re.fullmatch(r"-[0-9]{1,15}", text):
        return ("number", int(text))
    digits = re.findall(r"[0-9]{1,15}", text)
    words = re.findall(r"[^\W0-9_]+", text)
    if len(words) == 1 and (month := _month(words[0])):
        moment = _read_named_month(month, digits)
    elif len(words) == 1 and words[0] in _PARTS_OF_A_YEAR and len(digits) == 2:
        moment = _read_part_of_year(_PARTS_OF_A_YEAR[words[0]], digits)
    elif not words or words in (["年", "月"], ["年", "月", "日"]):
        moment = _read_digits(digits, day_first)
    else:
        moment = None
    # Otherwise labels compare by their numbers if their words agree: "week 2" and "week 10".
    years_first = sorted(digits, key=lambda number: not _is_year(number))
    scale = f"{len(digits)} numbers with {words}" if digits else f"the text {text}"
    return moment or (scale, *map(int, years_first))


def _read_number(digits: str) -> Moment:
    if len(digits) in (6, 8) and _is_year(digits[:4]):
        parts = [digits[:4], digits[4:6], digits[6:]]
        if moment := _read_digits([part for part in parts if part], day_first=0):
            return moment
    return ("number", int(digits))


def _read_named_month(month: int, digits: list[str]) -> Moment | None:
    if not digits:
        return (YEARLESS, month)
    if len(digits) == 1:
        return ("month", _year(digits[0]), month)
    if len(digits) > 2:
        return None
    year, day = digits if _is_year(digits[0]) else reversed(digits)
    return _day(_year(year), month, int(day))


def _read_part_of_year(scale: str, digits: list[str]) -> Moment | None:
    first, second = digits
    if _is_year(first) or (len(first) == 2 and len(second) == 1):
        return (scale, _year(first), int(second))
    if _is_year(second) or (len(first) == 1 and len(second) == 2):
        return (scale, _year(second), int(first))
    return None


def _read_digits(digits: list[str], day_first: int) -> Moment | None:
    if len(digits) == 2:
        year, month = digits if _is_year(digits[0]) else reversed(digits)
        if _is_year(year) or (len(year) == 2 and int(year) > 12):
            return ("month", _year(year), int(month)) if 1 <= int(month) <= 12 else None
    if len(digits) != 3:
        return None
    if _is_year(digits[0]):
        return _day(*map(int, digits))
    return _day(_year(digits[2]), int(digits[day_first]), int(digits[1 - day_first]))


def _day(year: int, month: int, day: int) -> Moment | None:
    try:
        date(year, month, day) + timedelta(1)
    except (ValueError, OverflowError):
        return None
    return ("day", year, month, day)


def _month(word: str) -> int | None:
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def _is_year(digits: str) -> bool:
    return len(digits) == 4 and 1900 <= int(digits) < 2200


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) <= 2 else 0)
