"""Units in headings: miles, costs by the year or the month, and thousands."""

from collections.abc import Sequence

from entrepot.io.formats.grid import Notes, Sheet
from entrepot.io.importer.dates.spans import MONTHS_IN, length_of
from entrepot.io.importer.headings.qualifiers import check_currencies
from entrepot.io.importer.headings.weights import convert_weights
from entrepot.io.importer.terms.vocabulary import is_amount, unit_of
from entrepot.io.importer.terms.wording import KM_IN_A_MILE, Heading, read_heading, words
from entrepot.problem.schema import listed
from entrepot.problem.wording import quote

MONTHS = MONTHS_IN | {"hour": MONTHS_IN["day"] / 24}


def convert_units(sheets: Sequence[Sheet], periods: Sequence[str], notes: Notes) -> dict[str, str]:
    """Set each column's factor, and say how every heading that is not a column's own was read.

    Returns the labels that the headings give.
    """
    headings = {
        (sheet, column): _heading(sheet, column)
        for sheet in sheets
        for column in sheet.titles
        if is_amount(sheet.table, column) and column not in sheet.factors
    }
    known = period_length(sheets, periods)
    rates = sorted(headings.items(), key=lambda item: item[0][1] != "quantity")
    stated = [h.time for (s, c), h in rates if s.column(c).is_per("period") and h.time in MONTHS_IN]
    length = known or next(iter(stated), None)
    units = {heading.distance for heading in headings.values()} - {""}
    is_in_miles = units == {"mile"} and not any(
        sheet.column(column).is_per("km") and not heading.distance and column not in sheet.mapped
        for (sheet, column), heading in headings.items()
    )
    weights = convert_weights(headings, notes)
    check_currencies(headings, notes)
    _check_multiples(headings, notes)
    for sheet in sheets:
        guesses = []
        for column in [column for column in sheet.table.columns if column in sheet.titles]:
            title, reasons = sheet.titles[column], []
            if (sheet, column) in headings:
                reasons = _convert(
                    sheet,
                    column,
                    headings[sheet, column],
                    length,
                    is_in_miles,
                    bool(weights),
                    notes,
                )
                if (sheet, column) in weights:
                    factor, reason = weights[sheet, column]
                    if factor != 1:
                        sheet.factors[column] = sheet.factors.get(column, 1) * factor
                        reasons.append(reason)
                if not known and headings[sheet, column].time == length:
                    reasons.append(f"a period is taken to be a {length}")
            if column in sheet.columns and (reasons or column in sheet.guessed):
                heading = {"": "the first column", "*": "the matrix"}.get(title) or quote(title)
                guesses.append(f"{heading} as {column}" + "".join(f" ({r})" for r in reasons))
        if guesses:
            notes.header("GUESSED_COLUMN", f"read {listed(guesses, 'and')}", sheet, warning=True)
    return {"distance_unit": "mi"} if units == {"mile"} else {}


def _heading(sheet: Sheet, column: str) -> Heading:
    """A column's own name says nothing of units: only what follows it in brackets does."""
    title = sheet.titles[column]
    is_own = column not in sheet.guessed and column not in sheet.mapped
    return read_heading(unit_of(title) if is_own else title)


def period_length(sheets: Sequence[Sheet], periods: Sequence[str]) -> str | None:
    """By the labels, or else by the heading over them."""
    titles = [s.titles.get("period", "") for s in sheets if s.table.name in ("periods", "demand")]
    named = [word for title in titles for word in words(title).split() if word in MONTHS_IN]
    return length_of(periods) or next((word for word in reversed(named) if word != "day"), None)


def _convert(
    sheet: Sheet,
    column: str,
    heading: Heading,
    length: str | None,
    is_in_miles: bool,
    is_weighed: bool,
    notes: Notes,
) -> list[str]:
    """Set the column's factor, and return the reasons for it.

    With `is_weighed`, some weights are converted, so no heading's unit of weight is ignored.
    """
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
    is_timed = heading.time in MONTHS and "period" in facts.unit
    if is_timed and column == "lead_time" and sheet.table.name == "lanes" and not length:
        message = f"{quote(title)} is ignored: nothing says how many {heading.time}s a period has"
        notes.header("IGNORED_UNIT", message, sheet, warning=True)
        del sheet.columns[column], sheet.titles[column]
        return []
    if is_timed and length and heading.time != length:
        ratio = MONTHS[length] / MONTHS[heading.time]
        ratio = 7.0 if (length, heading.time) == ("week", "day") else ratio
        factor *= ratio if facts.is_per("period") else 1 / ratio
        change = f"times {ratio:.4g}" if facts.is_per("period") else f"over {ratio:.4g}"
        reasons.append(f"{change}, as a period is a {length}")
    if factor != 1:
        sheet.factors[column] = factor
    is_understood = reasons or heading.distance or (is_timed and heading.time == length)
    is_understood = is_understood or (heading.weight and is_weighed)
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
