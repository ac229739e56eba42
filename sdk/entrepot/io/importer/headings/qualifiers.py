"""Columns of words that change what the numbers beside them mean, and that are not acted on."""

import re

from entrepot.io.formats.grid import Extra, Notes, Sheet, as_text, filled, some
from entrepot.io.importer.headings.columns import ask
from entrepot.io.importer.terms.vocabulary import is_amount
from entrepot.io.importer.terms.wording import read_heading, words
from entrepot.problem.wording import quote

_UNITS = r"(\w+ )?(currency|ccy|wahrung|uo ?m|units?( of measure)?|basis|per|einheit)( code)?"


def check_qualifiers(sheet: Sheet, notes: Notes) -> None:
    """Refuse them beside a guess. Beside a column's own name, its numbers stand, with a warning."""
    amounts = [name for name in sheet.columns if is_amount(sheet.table, name)]
    is_guessed = any(name in sheet.guessed or name == "distance" for name in amounts)
    for extra in [extra for extra in sheet.extras if not extra.is_read]:
        heading = words(extra.heading)
        if amounts and re.fullmatch(_UNITS, heading) and (units := _other_units(sheet, extra)):
            message = (
                f"{quote(extra.heading)} says {some(units)}, and nothing is converted by it; bring "
                "the numbers to one unit, name that in their heading, and ignore it in the mapping"
            )
            notes.header("MIXED_UNITS", message, sheet, warning=not is_guessed)
            if is_guessed:
                ask(sheet, extra, [], notes)
            sheet.extras.remove(extra)


def _values(extra: Extra) -> list[str]:
    return list(dict.fromkeys(as_text(cell).casefold() for cell in filled(set(extra.cells))))


def _other_units(sheet: Sheet, extra: Extra) -> list[str]:
    """The column's units, unless they are all the one that the numbers are taken in."""
    units = sorted(_values(extra))
    if sheet.table.name in ("demand", "products", "production", "initial_stock"):
        # Each product may be counted in its own way, but money is one for all.
        pairs = set(zip(sheet.columns.get("product", ()), extra.cells, strict=False))
        is_by_product = 0 < len({product for product, _ in pairs}) == len(pairs)
        if is_by_product and not any(read_heading(unit).is_money for unit in units):
            return []
    if len(units) != 1:
        return units
    said = read_heading(units[0])
    is_far = said.distance == "mile" and "distance" in sheet.columns.keys() - sheet.factors.keys()
    is_by_trip = "@vehicle" in said.phrase or (said.distance and "distance" not in sheet.columns)
    is_timed = said.time and any(sheet.column(name).is_per("period") for name in sheet.columns)
    return units if is_far or is_timed or (is_by_trip and "weight_cost" in sheet.columns) else []
