"""Demand with its periods, products or customers across the columns."""

import calendar
import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date

from entrepot.io.formats.grid import Cell, Extra, Notes, Sheet, some
from entrepot.io.importer.dates.spans import MONTHS_IN, is_year, moment_at, scale_of
from entrepot.io.importer.headings.columns import ask
from entrepot.io.importer.terms import synonyms
from entrepot.io.importer.terms.vocabulary import (
    Vocabulary,
    figure,
    has_numbers,
    is_label,
    is_summary,
    says,
)
from entrepot.io.importer.terms.wording import read_heading
from entrepot.problem.periods import YEARLESS, Moment, moments, respell
from entrepot.problem.wording import closest, quote

_MEASURE = re.compile(r"(?i)[\W_]*(?<![a-z])(demand|forecast|fcst|qty|quantity|units|volume)[\W_]*")
_TIME_WORDS = r"per|period[eo]|time|bucket|half|season|fiscal"
_DATED = ("month", "day", YEARLESS)


def spread_demand(
    sheet: Sheet, periods: Collection[str], products: Collection[str], notes: Notes
) -> None:
    """Give the demand a row for each quantity, if it has several columns of them."""
    if "quantity" in sheet.columns:
        return
    figures = [
        e for e in sheet.extras if e.label != "" and not (e.is_read or e.is_mapped or e.adds_to)
    ]
    known = {product.casefold() for product in products}
    if "product" not in sheet.columns and any(e.heading.casefold() in known for e in figures):
        _unpivot(sheet, "product", [e for e in figures if e.heading.casefold() in known])
        return
    has_years = "period" in sheet.guessed and says(synonyms.YEAR, sheet.titles["period"])
    if "period" not in sheet.columns or has_years:
        across = _without_totals(
            _period_columns(figures, periods, sheet, notes), periods, sheet, notes
        )
        if across:
            if has_years:
                sheet.extras.append(Extra(sheet.titles.pop("period"), sheet.columns.pop("period")))
                sheet.guessed.remove("period")
            sheet.across = [extra.label for extra in across]
            _unpivot(sheet, "period", across)
            return
    figures = [extra for extra in figures if extra in sheet.extras and not _is_words(extra.cells)]
    names = [e for e in figures if not is_label(e.heading) and not is_summary(e.heading)]
    if "customer" not in sheet.columns and sheet.columns and not _has_quantity(sheet):
        _unpivot(sheet, "customer", names)


def unpivot(sheet: Sheet, name: str, across: Sequence[Extra], *, keep_empty: bool) -> list[Cell]:
    """Make a row for each filled cell of these columns, with its heading as `name`; return them."""
    taken = set(across)
    sheet.extras = [extra for extra in sheet.extras if extra not in taken]
    origins: list[int] = []
    places: list[int] = []
    values: list[Cell] = []
    for index, row in enumerate(zip(*(extra.cells for extra in across), strict=True)):
        used = [place for place, cell in enumerate(row) if cell != ""]
        values += map(row.__getitem__, used) if used else ["0"] * keep_empty
        places += used or [0] * keep_empty
        origins += [index] * (len(used) or keep_empty)
    sheet.keep(origins)
    labels, headings = [extra.label for extra in across], [extra.heading for extra in across]
    sheet.columns[name] = list(map(labels.__getitem__, places))
    sheet.headings = list(map(headings.__getitem__, places))
    return values


def _unpivot(sheet: Sheet, name: str, across: Sequence[Extra]) -> None:
    if across:
        # A row with no forecast yet still names a customer and a product.
        quantities = unpivot(sheet, name, across, keep_empty=True)
        sheet.columns["quantity"], sheet.spread = quantities, (name, "quantity")


def _has_quantity(sheet: Sheet) -> bool:
    vocabulary = Vocabulary(sheet.table)
    return any(vocabulary.amounts(extra.label) == ["quantity"] for extra in sheet.extras)


def _is_words(cells: list[Cell]) -> bool:
    values = [cell for cell in dict.fromkeys(cells) if cell not in ("", "-")]
    return bool(values) and not any(has_numbers([value]) for value in values)


def _period_columns(
    figures: list[Extra], listed: Collection[str], sheet: Sheet, notes: Notes
) -> list[Extra]:
    for extra in figures:
        bare = _MEASURE.sub(" ", extra.heading).strip()
        if bare != extra.heading and moments([bare])[bare][0] in _DATED:
            extra.label = bare
    meaning = moments(extra.heading for extra in figures)
    folded = {period.casefold() for period in listed}
    vocabulary, periods, numbered = Vocabulary(sheet.table), [], []
    for extra in figures:
        text = extra.heading
        if text.casefold() in folded or meaning[text][0] in _DATED:
            periods.append(extra)
        elif (
            _is_words(extra.cells) or is_summary(text) or is_label(text) or vocabulary.column(text)
        ):
            continue
        elif re.search(r"\d", text) or scale_of(text, meaning[text]) == "month":
            numbered.append(extra)
        elif meant := closest(text, [*listed, *calendar.month_name], cutoff=0.8):
            message = f"the column {quote(text)} is not a period; did you mean {quote(meant)}?"
            notes.header("UNKNOWN_COLUMN", message, sheet)
            sheet.extras.remove(extra)
    if len(numbered) == 1 and not periods and _has_quantity(sheet):
        return []
    if odd := [e.heading for e in numbered if not _is_about_time(e.heading)]:
        message = f"{some(odd)} are taken as periods; if they are not, ignore them in the mapping"
        notes.header("GUESSED_DATES", message, sheet, warning=True)
    chosen = {*periods, *numbered}
    return [extra for extra in figures if extra in chosen]


def _is_about_time(heading: str) -> bool:
    """Whether it has only the words of P1, Week 2 or Demand 2027, unlike Scenario 1."""
    letters = re.findall(r"[^\W\d_]+", _MEASURE.sub(" ", heading))
    return all(
        len(word) <= 2
        or read_heading(word).time
        or re.fullmatch(_TIME_WORDS, word, re.IGNORECASE)
        or scale_of(word) == "month"
        for word in letters
    )


def _without_totals(
    across: list[Extra], listed: Collection[str], sheet: Sheet, notes: Notes
) -> list[Extra]:
    """A quarter or a year beside its own months would count their demand again."""
    meaning = moments(extra.heading for extra in across)
    scales = {extra: scale_of(extra.heading, meaning[extra.heading]) for extra in across}
    if any(moment[0] in ("month", YEARLESS) for moment in meaning.values()):
        # Beside Jan itself, Jan-Mar and Jan Actual are something else.
        others = [e for e in across if scales[e] == "month" and meaning[e.heading][0] not in _DATED]
        scales |= {extra: meaning[extra.heading][0] for extra in others}
    counts = Counter(scales.values())
    if len(counts) < 2:
        return across
    known = {*listed, *respell(meaning, listed)}
    base = [extra for extra in across if extra.heading in known]
    if not base:
        finest = min(counts, key=lambda s: (counts[s] < 2, MONTHS_IN.get(s, 0), -counts[s]))
        base = [extra for extra in across if scales[extra] == finest]
    length = MONTHS_IN.get(scales[base[0]], 0)
    sums = {extra: math.fsum(figure(cell) or 0 for cell in extra.cells) for extra in across}
    kept, totals = list(across), []
    others = [extra for extra in across if scales[extra] != scales[base[0]] and extra not in base]
    for extra in sorted(others, key=lambda extra: MONTHS_IN.get(scales[extra], math.inf)):
        place, moment = kept.index(extra), meaning[extra.heading]
        is_longer = MONTHS_IN.get(scales[extra], 0) > length
        overlaps = any(
            _holds(extra.heading, moment, meaning[own.heading])
            or _holds(own.heading, meaning[own.heading], moment)
            for own in base
        )
        last = _day_in(meaning[base[-1].heading])
        is_past = last and is_year(extra.heading) and _year_of(extra.heading) < last.year
        is_later = place > kept.index(base[-1]) and not is_past
        if overlaps or _is_sum(place, [sums[each] for each in kept], is_longer):
            totals.append(kept.pop(place))
        elif len(base) > 1 and not listed and not (is_longer and is_later):
            message = (
                f"{quote(extra.heading)} is neither a period like {quote(base[0].heading)} nor "
                "their total; list the periods in a periods table, or ignore it in the mapping"
            )
            notes.header("UNKNOWN_COLUMN", message, sheet)
            ask(sheet, extra, [], notes)
            sheet.extras.remove(kept.pop(place))
    if totals:
        message = (
            f"the demand under {some(extra.heading for extra in totals)} is also in the other "
            "columns, so it is taken as a total and ignored"
        )
        notes.header("IGNORED_TOTAL", message, sheet, warning=True)
        sheet.extras = [extra for extra in sheet.extras if extra not in totals]
    return kept


def _holds(label: str, whole: Moment, part: Moment) -> bool:
    """Whether the calendar puts the part within the whole."""
    day = _day_in(part)
    if is_year(label):
        year = _year_of(label)
        return day is not None and year - (not label.isdecimal()) <= day.year <= year
    if quarter := re.fullmatch(r"(?i)q(?:tr|uarter)? ?([1-4])", label):
        month = day.month if day else part[1] if part[0] == YEARLESS else 0
        return (month + 2) // 3 == int(quarter[1])
    return day is not None and whole[0] in MONTHS_IN and moment_at(day, whole[0]) == whole


def _year_of(label: str) -> int:
    digits = re.findall(r"\d+", label)[0]
    return int(digits) + 2000 * (len(digits) == 2)


def _day_in(moment: Moment) -> date | None:
    try:
        if moment[0] == "day":
            return date(*moment[1:])
        if moment[0] == "week":
            return date.fromisocalendar(moment[1], moment[2], 4)
        return date(moment[1], int(MONTHS_IN[moment[0]]) * moment[2], 1)
    except (LookupError, ValueError):
        return None


def _is_sum(place: int, sums: list[float], is_longer: bool) -> bool:
    """Whether a column adds up the columns just before it, or just after."""
    for run in (sums[:place][::-1], sums[place + 1 :]):
        total = 0.0
        for count, part in enumerate(run, 1):
            total += part
            # Each figure may have been rounded on its own.
            is_equal = total > 0 and math.isclose(total, sums[place], rel_tol=0.002)
            if is_equal and (count > 1 or (is_longer and len(run) == 1)):
                return True
    return False
