"""Columns of words that change what the numbers beside them mean, and that are not acted on."""

import re
from collections.abc import Mapping

from entrepot.io.formats.grid import Extra, Notes, Sheet, as_text, filled, some
from entrepot.io.importer.headings.columns import ask
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.io.importer.terms.vocabulary import has_numbers
from entrepot.io.importer.terms.wording import Heading, currency_in, read_heading, words
from entrepot.problem.schema import listed
from entrepot.problem.wording import quote

_CURRENCY = r"\b(currency|ccy|curr|wahrung|devise|moneda)\b"
_UNITS = rf"(\w+ )?({_CURRENCY}|uo ?m|units?( of measure)?|basis|per|einheit)( code)?"


def check_qualifiers(sheet: Sheet, notes: Notes) -> None:
    """Refuse a column of units that vary, or that are not those which the numbers are taken in."""
    for extra in [e for e in sheet.extras if not e.is_read and not has_numbers(e.cells)]:
        heading = words(extra.heading)
        amounts = [name for name in sheet.columns if sheet.column(name).unit]
        amounts = list(sheet.costs) if re.search(_CURRENCY, heading) else amounts
        if amounts and re.fullmatch(_UNITS, heading) and (units := _other_units(sheet, extra)):
            message = (
                f"{quote(extra.heading)} says {some(units)}, and nothing is converted by it; bring "
                "the numbers to one unit, name that in their heading, and ignore it in the mapping"
            )
            notes.header("MIXED_UNITS", message, sheet)
            ask(sheet, extra, [], notes)
            sheet.extras.remove(extra)


def check_currencies(headings: Mapping[tuple[Sheet, str], Heading], notes: Notes) -> None:
    """Costs in two currencies, by their headings or by a column that names one for its table."""
    found: dict[str, tuple[Sheet, str]] = {}
    for sheet, column in (key for key in headings if key[0].column(key[1]).measure == "money"):
        named = (
            e for e in sheet.extras if re.search(_CURRENCY, words(e.heading)) and not e.is_read
        )
        texts = [sheet.titles[column], *(as_text(cell) for e in named for cell in e.cells[:1])]
        if currency := next(filter(None, map(currency_in, texts)), ""):
            found.setdefault(currency, (sheet, column))
    if not found.keys().isdisjoint(("CAD", "AUD", "MXN", "BRL")):
        found.pop("$", None)  # It may be theirs.
    if len(found) > 1:
        said = [
            f"{quote(s.titles[c])} in {s.table.name} is in {it}" for it, (s, c) in found.items()
        ]
        message = f"{listed(said, 'and')}; give factors in the mapping that bring them to one"
        sheet, column = list(found.values())[-1]
        notes.header("MIXED_UNITS", message, sheet, column)
        notes.questions.append(sheet.step(sheet.titles[column], column, note="with a factor"))


def _values(extra: Extra) -> list[str]:
    return list(dict.fromkeys(as_text(cell).casefold() for cell in filled(set(extra.cells))))


def _other_units(sheet: Sheet, extra: Extra) -> list[str]:
    """The column's units, unless they are all the one that the numbers are taken in."""
    units = sorted(_values(extra))
    if sheet.table.name == HISTORY and not re.search(_CURRENCY, words(extra.heading)):
        # The units of its pieces or its volume change nothing.
        units = [unit for unit in units if read_heading(unit).weight or read_heading(unit).distance]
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
