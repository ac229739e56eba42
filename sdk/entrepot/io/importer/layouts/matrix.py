"""Costs or distances as a matrix, with sites down the side and across the top."""

import re
from collections.abc import Collection

from entrepot.io.formats.grid import HEADER_WITHIN, Cell, Extra, Grid, Notes, Sheet, as_text, filled
from entrepot.io.importer.headings.columns import place_columns
from entrepot.io.importer.headings.headers import as_sheet
from entrepot.io.importer.layouts.wide import unpivot
from entrepot.io.importer.naming import holds_distances
from entrepot.io.importer.terms.vocabulary import (
    CELLS,
    NO_LANE,
    Vocabulary,
    has_numbers,
    is_label,
    is_summary,
    site_kind,
)
from entrepot.io.importer.terms.wording import read_heading, words

_DESTINATIONS_FIRST = r"(to|dest|destination|customer|client|store|market|ship to)s?\b"


def read_matrix(
    grid: Grid, vocabulary: Vocabulary, source: str, sites: Collection[str], notes: Notes
) -> Sheet | None:
    """A row for each filled cell, whose values are an extra column; None if this is no matrix.

    `sites` are the names that the other tables have, in lower case.
    """
    top = _find_sites(grid, vocabulary, sites)
    if top is None:
        return None
    sheet = as_sheet(grid, grid.rows[top], range(top, top + 1), vocabulary, source, notes)
    lead = next((p for p, e in enumerate(sheet.extras) if p and e.heading.casefold() in sites), 0)
    if not lead:
        return None
    side = max(sheet.extras[:lead], key=lambda extra: _count(extra.cells, sites))
    start = sheet.extras.index(side)
    across = [
        extra
        for place, extra in enumerate(sheet.extras)
        if extra is not side
        and not vocabulary.rule(extra.label)
        and (
            extra.heading.casefold() in sites
            or (
                place > (start if has_numbers(extra.cells) else lead)
                and _may_be_site(extra, vocabulary)
            )
        )
    ]
    for extra in across:
        extra.cells = ["" if as_text(cell).casefold() in NO_LANE else cell for cell in extra.cells]
    sheet.extras.remove(side)
    near, far = ("origin", "destination")
    if re.match(_DESTINATIONS_FIRST, words(side.heading)):
        near, far = far, near
    sheet.columns[near], sheet.titles[near] = side.cells, side.heading
    if kind := site_kind(re.split(r"[\\/]", side.heading)[0]):
        sheet.ends[near] = kind
    titles = [as_text(cell) for row in grid.rows[:top] for cell in filled(row)]
    values = unpivot(sheet, far, across, keep_empty=False)
    label = CELLS if vocabulary.rule(CELLS) else _subject([side.heading, *titles, source])
    sheet.extras.append(Extra(label, values))
    sheet.spread = (far, "weight_cost", "unit_cost", "vehicle_cost", "distance")
    place_columns(sheet, vocabulary, notes)
    return sheet


def _count(cells: list[Cell], sites: Collection[str]) -> int:
    return sum(as_text(cell).casefold() in sites for cell in cells)


def _find_sites(grid: Grid, vocabulary: Vocabulary, sites: Collection[str]) -> int | None:
    """The first row in which most cells but the first are sites, if no list's header is first."""
    for top, row in enumerate(grid.rows[:HEADER_WITHIN]):
        if {"origin", "destination"} <= set(map(vocabulary.column, row[:20])):
            return None
        if len(set(filter(None, (site_kind(as_text(cell)) for cell in row[:20])))) > 1:
            return top if _count(row[1:], sites) > 1 else None
        below = grid.rows[top + 1 : top + HEADER_WITHIN]
        start = min((row.index(filled(row)[0]) for row in below), default=0)
        across = [cell for cell in filled(row[start + 1 :]) if not vocabulary.rule(cell)]
        if (count := _count(across, sites)) and (2 * count >= len(across) or count > 2):
            # In a list with an unknown header, the first row of data would pass for one.
            is_listed = any(_count(row[start + 1 : start + 2], sites) for row in below[:1])
            is_numbered = all(as_text(cell).isdecimal() for cell in across)
            has_corner = not _count(row[start : start + 1], sites)
            is_new = has_corner or not (is_listed or is_numbered)
            return top if is_new and below else None
    return None


def _may_be_site(extra: Extra, vocabulary: Vocabulary) -> bool:
    """A misspelt site is taken as one, so that it is reported with what was meant."""
    heading = extra.heading
    return not (is_label(heading) or is_summary(heading) or vocabulary.column(heading))


def _subject(texts: list[str]) -> str:
    """A heading for the cells, from the corner, the title and the file's name."""
    texts = [re.sub(r"(?i)(\.(csv|tsv|txt|gz|xlsx?|xlsm|ods))+$", "", text) for text in texts]
    said = " ".join(map(words, texts))
    money = re.search(r"\b(costs?|rates?|prices?|tariffs?|freight)\b", said) or any(
        read_heading(text).is_money for text in texts
    )
    if money:
        spelt = " , ".join(words(text.replace("/", " per ")) for text in texts)
        bases = re.findall(r"\bper (?:\d+ )?\w+(?: km| mile)?", spelt)
        return " ".join(["cost", *(base for base in bases if "@" in read_heading(base).phrase)])
    if not holds_distances(said):
        return CELLS
    if re.search(r"\b(miles|mi|mileages?)\b", said):
        return "distance in miles"
    return "distance in km" if re.search(r"\b(km|kilomet\w+)\b", said) else "distances"
