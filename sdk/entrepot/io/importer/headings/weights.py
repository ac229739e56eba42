"""Units of weight in headings.

The user's own tables must agree on one. Bills and rate cards come from carriers, in their units,
and are brought to it. Carbon has a unit of its own.
"""

import re

from entrepot.io.formats.grid import Notes, Sheet
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.io.importer.terms.wording import Heading, read_heading, words
from entrepot.problem.schema import listed
from entrepot.problem.wording import quote

Key = tuple[Sheet, str]

_KILOGRAMS = {"g": 0.001, "kg": 1.0, "t": 1000.0, "lb": 0.45359237, "cwt": 45.359237}
_CARRIERS = (HISTORY, "shipment_sizes", "rate_cards")


def _is_convertible(sheet: Sheet, column: str) -> bool:
    return sheet.table.name in _CARRIERS or "carbon" in sheet.column(column).unit


def convert_weights(headings: dict[Key, Heading], notes: Notes) -> dict[Key, tuple[float, str]]:
    """The factor of each column that is converted, with its reason."""
    units = {key: heading.weight for key, heading in headings.items() if heading.weight}
    free = {
        key: unit for key, unit in units.items() if _is_convertible(*key) and unit in _KILOGRAMS
    }
    _check_weights({key: headings[key] for key in units if key not in free}, notes)
    carbon = [key for key in free if "carbon" in key[0].column(key[1]).unit]
    goods = {key: unit for key, unit in free.items() if key not in carbon}
    # Of the carriers' own, the bills' weights decide, and then a card's weight breaks.
    ranked = sorted(
        goods,
        key=lambda k: (_CARRIERS.index(k[0].table.name), k[0].column(k[1]).measure != "weight"),
    )
    stated = [
        unit for key, unit in units.items() if key not in free and key[1] not in key[0].mapped
    ]
    target = next((u for u in [*stated, *map(goods.__getitem__, ranked)] if u in _KILOGRAMS), "")
    target = "lb" if target == "cwt" and not stated else target
    factors = {key: _factor(key, unit, target, "weight", notes) for key, unit in goods.items()}
    for sheet, column in goods:
        if (sheet.table.name, column) == (HISTORY, "weight"):
            sheet.weight_unit = target
    emitted = next((free[k] for k in carbon if k[0].column(k[1]).measure == "carbon"), "")
    for sheet, column in carbon:
        unit, factor = free[sheet, column], 1.0
        per = read_heading(re.split(r"/|\bper\b", sheet.titles[column], maxsplit=1)[-1]).weight
        if sheet.column(column).is_per("weight") and target and per in _KILOGRAMS:
            factor = _KILOGRAMS[target] / _KILOGRAMS[per]
        own, reason = _factor((sheet, column), unit, emitted or unit, "carbon", notes)
        factors[sheet, column] = own * factor, reason if own != 1 else f"for each {target}"
    return factors


def _factor(key: Key, unit: str, target: str, measure: str, notes: Notes) -> tuple[float, str]:
    sheet, column = key
    title, ratio = sheet.titles[column], _KILOGRAMS[unit] / _KILOGRAMS[target]
    if target in ("lb", "cwt") and re.search(r"\btons?\b", words(title)):
        message = f"{quote(title)} may be in short tons or in tonnes; give a factor in the mapping"
        notes.header("MIXED_UNITS", message, sheet, column)
        notes.questions.append(sheet.step(title, column, note="with a factor"))
    return ratio if sheet.column(
        column
    ).measure == measure else 1 / ratio, f"from {unit} to {target}"


def _check_weights(headings: dict[Key, Heading], notes: Notes) -> None:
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
