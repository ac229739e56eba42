"""Units in headings: miles, costs by the year or the month, and thousands."""

from collections.abc import Sequence

from entrepot.io.formats.grid import Notes, Sheet
from entrepot.io.importer.dates.spans import MONTHS_IN, length_of
from entrepot.io.importer.terms.vocabulary import is_amount, unit_of
from entrepot.io.importer.terms.wording import KM_IN_A_MILE, Heading, read_heading, words
from entrepot.problem.schema import listed
from entrepot.problem.wording import quote

_MONTHS = MONTHS_IN | {"hour": MONTHS_IN["day"] / 24}


def convert_units(sheets: Sequence[Sheet], periods: Sequence[str], notes: Notes) -> bool:
    """Set each column's factor, and say how every heading that is not a column's own was read.

    Returns whether the headings are in miles.
    """
    headings = {
        (sheet, column): _heading(sheet, column)
        for sheet in sheets
        for column in sheet.titles
        if is_amount(sheet.table, column) and column not in sheet.factors
    }
    known = _period_length(sheets, periods)
    rates = sorted(headings.items(), key=lambda item: item[0][1] != "quantity")
    stated = [h.time for (s, c), h in rates if s.column(c).is_per("period") and h.time in MONTHS_IN]
    length = known or next(iter(stated), None)
    units = {heading.distance for heading in headings.values()} - {""}
    is_in_miles = units == {"mile"} and not any(
        sheet.column(column).is_per("km") and not heading.distance and column not in sheet.mapped
        for (sheet, column), heading in headings.items()
    )
    _check_weights(headings, notes)
    _check_multiples(headings, notes)
    for sheet in sheets:
        guesses = []
        for column in [column for column in sheet.table.columns if column in sheet.titles]:
            title, reasons = sheet.titles[column], []
            if (sheet, column) in headings:
                reasons = _convert(
                    sheet, column, headings[sheet, column], length, is_in_miles, notes
                )
                if not known and headings[sheet, column].time == length:
                    reasons.append(f"a period is taken to be a {length}")
            if column in sheet.columns and (reasons or column in sheet.guessed):
                heading = {"": "the first column", "*": "the matrix"}.get(title) or quote(title)
                guesses.append(f"{heading} as {column}" + "".join(f" ({r})" for r in reasons))
        if guesses:
            notes.header("GUESSED_COLUMN", f"read {listed(guesses, 'and')}", sheet, warning=True)
    return units == {"mile"}


def _heading(sheet: Sheet, column: str) -> Heading:
    """A column's own name says nothing of units: only what follows it in brackets does."""
    title = sheet.titles[column]
    is_own = column not in sheet.guessed and column not in sheet.mapped
    return read_heading(unit_of(title) if is_own else title)


def _period_length(sheets: Sequence[Sheet], periods: Sequence[str]) -> str | None:
    """By the labels, or else by the heading over them."""
    titles = [s.titles.get("period", "") for s in sheets if s.table.name in ("periods", "demand")]
    named = [word for title in titles for word in words(title).split() if word in MONTHS_IN]
    return length_of(periods) or next((word for word in reversed(named) if word != "day"), None)


def _convert(
    sheet: Sheet, column: str, heading: Heading, length: str | None, is_in_miles: bool, notes: Notes
) -> list[str]:
    """Set the column's factor, and return the reasons for it."""
    factor, reasons = 1.0, []
    title, facts = sheet.titles[column], sheet.column(column)
    is_own = column not in sheet.guessed and column not in sheet.mapped
    if heading.multiple < 1 or (heading.multiple > 1 and not is_own):
        factor *= heading.multiple
        reasons.append(f"times {heading.multiple:,.10g}")
    if facts.measure == "km" and (
        heading.distance == "mile" or (is_in_miles and not heading.distance)
    ):
        factor *= KM_IN_A_MILE
        reasons.append(
            "from miles to km" if heading.distance else "in miles, as the other headings are"
        )
    if facts.is_per("km") and heading.distance == "mile":
        factor /= KM_IN_A_MILE
        reasons.append("from miles to km")
    is_timed = heading.time in _MONTHS and "period" in facts.unit
    if is_timed and column == "lead_time" and sheet.table.name == "lanes" and not length:
        message = f"{quote(title)} is ignored: nothing says how many {heading.time}s a period has"
        notes.header("IGNORED_UNIT", message, sheet, warning=True)
        del sheet.columns[column], sheet.titles[column]
        return []
    if is_timed and length and heading.time != length:
        ratio = _MONTHS[length] / _MONTHS[heading.time]
        ratio = 7.0 if (length, heading.time) == ("week", "day") else ratio
        factor *= ratio if facts.is_per("period") else 1 / ratio
        change = f"times {ratio:.4g}" if facts.is_per("period") else f"over {ratio:.4g}"
        reasons.append(f"{change}, as a period is a {length}")
    if factor != 1:
        sheet.factors[column] = factor
    is_understood = reasons or heading.distance or (is_timed and heading.time == length)
    if is_own and (unit := unit_of(title)) and not is_understood and heading.multiple == 1:
        message = f"{quote(unit)} in the heading is ignored: cells are taken as they stand"
        notes.header("IGNORED_UNIT", message, sheet, column, warning=True)
    return reasons


def _check_multiples(headings: dict[tuple[Sheet, str], Heading], notes: Notes) -> None:
    """Thousands after a column's own name are not applied, which is right only for all costs."""
    costs = {h.multiple for (sheet, column), h in headings.items() if column in sheet.costs}
    for (sheet, column), heading in headings.items():
        if heading.multiple > 1 and column not in sheet.guessed | sheet.mapped:
            title, factor = sheet.titles[column], f"{heading.multiple:.0f}"
            is_alike = len(costs) == 1 and column in sheet.costs
            said, cure = f"{quote(unit_of(title))} in the heading", f"give the factor {factor}"
            if is_alike:
                message = f"{said} is ignored, as in all costs; to multiply, {cure} in the mapping"
                notes.header("IGNORED_UNIT", message, sheet, column, warning=True)
            else:
                message = (
                    f"{said} may or may not hold for the other columns; {cure}, or 1, in the "
                    "mapping"
                )
                notes.header("MIXED_UNITS", message, sheet, column)
                notes.questions.append(sheet.step(title, column, factor=factor, note="or 1"))


def _check_weights(headings: dict[tuple[Sheet, str], Heading], notes: Notes) -> None:
    """A rate by the kilogram beside a capacity in tonnes would be a thousand times too low."""
    weighed = {
        heading.weight: (sheet, column)
        for (sheet, column), heading in reversed(headings.items())
        if heading.weight and column not in sheet.mapped
    }
    if len(weighed) > 1:
        titles = [
            f"{quote(sheet.titles[c])} in {sheet.table.name}" for sheet, c in weighed.values()
        ]
        message = (
            f"{listed(titles[::-1], 'and')} are in different units of weight, which are not "
            "converted; give factors in the mapping that bring them to one"
        )
        is_guessed = any(column in sheet.guessed for sheet, column in weighed.values())
        sheet, column = next(iter(weighed.values()))
        notes.header("MIXED_UNITS", message, sheet, column, warning=not is_guessed)
        if is_guessed:
            for sheet, column in weighed.values():
                note = f"column: {column}, with a factor"
                notes.questions.append(sheet.step(sheet.titles[column], note=note))
