"""Coordinates for the sites that have a city or a postal code instead."""

from collections.abc import Mapping
from typing import NamedTuple

from entrepot.io.formats.grid import Extra, Notes, Sheet, as_text, some
from entrepot.io.importer.layouts import linking
from entrepot.io.importer.places.addresses import Address, locate, why_unknown
from entrepot.io.importer.places.coordinates import located
from entrepot.io.importer.places.gazetteer import Town
from entrepot.io.importer.terms.tables import TABLES
from entrepot.io.importer.terms.vocabulary import place_part
from entrepot.io.importer.terms.wording import words
from entrepot.problem.schema import listed
from entrepot.problem.sites import SITE_TABLES
from entrepot.problem.wording import quote

_MOST_SHOWN = 25


class _Site(NamedTuple):
    sheet: Sheet
    row: int
    name: str
    address: Address
    is_by_name: bool


def address_columns(sheet: Sheet) -> dict[str, Extra]:
    """The columns that say where a table's sites are, by their part of an address."""
    extras = reversed(sheet.extras) if sheet.table.name in SITE_TABLES else ()
    return {part: extra for extra in extras if (part := place_part(extra.heading))}


def find_places(tables: dict[str, Sheet], notes: Notes, are_needed: bool = False) -> None:
    """Say what was matched. A site that is not is an error only if its lanes depend on it."""
    has_tariffs = are_needed or linking.has_tariffs([*tables.values()])
    lanes = [tables[name] for name in ("lanes", "rate_cards") if name in tables and has_tariffs]
    linked = {*linking.cells_of(lanes, "origin"), *linking.cells_of(lanes, "destination")}
    if has_tariffs and "customers" not in tables and "demand" in tables:
        candidates = {**tables, "customers": _customers_of(tables["demand"])}
    else:
        candidates = tables
    sites = [
        site
        for table in SITE_TABLES
        if table in candidates
        for site in _unplaced(candidates[table], has_tariffs)
    ]
    needed = {site for site in sites if has_tariffs and site.name not in linked}
    # Coordinates would make more lanes than those of a network that lists its own.
    if notes.has_errors or (has_tariffs and not needed and "service_rules" not in tables):
        return
    for sheet in dict.fromkeys(site.sheet for site in sites if site in needed):
        if {"x", "y"} <= {words(extra.heading) for extra in sheet.extras}:
            message = "'X' and 'Y' could be longitude and latitude; if so, rename or map them"
            notes.header("AMBIGUOUS_COLUMN", message, sheet)
            halves = {"X": "longitude", "Y": "latitude"}
            notes.questions += [sheet.step(*half, note="a guess") for half in halves.items()]
            return
    sites = [site for site in sites if site in needed or not site.is_by_name]
    known = [site.point for site in located(tables) if abs(site.point[0]) <= 90]
    found = locate((site.address for site in sites), known)
    matches = {site: found[site.address] for site in sites}
    for site, towns in matches.items():
        is_bare = site.is_by_name and site.address[1:4] == ((), "", "")
        if is_bare and not any(town.is_well_known for town in towns):
            matches[site] = []
    for table in SITE_TABLES:
        own = {site: towns for site, towns in matches.items() if site.sheet.table.name == table}
        if any(site.is_by_name and not towns for site, towns in own.items()):
            own = {site: towns for site, towns in own.items() if not site.is_by_name}
        if own:
            tables[table] = candidates[table]
            _apply(tables[table], own, needed, notes)


def _customers_of(demand: Sheet) -> Sheet:
    names = list(dict.fromkeys(filter(None, demand.columns["customer"])))
    return Sheet(TABLES["customers"], {"customer": names}, [0] * len(names))


def _unplaced(sheet: Sheet, has_tariffs: bool) -> list[_Site]:
    key, parts = SITE_TABLES[sheet.table.name], address_columns(sheet)
    if not has_tariffs:
        parts.pop("address", None)  # It may be any note, which a map alone is no reason to try.
    given = [sheet.cells(name) for name in ("latitude", "longitude", "period")]
    is_city = place_part(sheet.titles.get(key, "")) == "city"
    is_zip = "postcode" in parts and "zip" in words(parts["postcode"].heading)
    sites = []
    for row, name in enumerate(sheet.columns[key]):
        if name and all(column[row] is None for column in given):
            cells = {part: as_text(extra.cells[row]) for part, extra in parts.items()}
            address = Address.of(is_zip=is_zip, **cells)
            is_by_name = not (address.city or address.postcode or is_city)
            if is_by_name or (is_city and not address.city):
                address = Address.of(is_zip=is_zip, **cells | {"city": name})
            sites.append(_Site(sheet, row, name, address, is_by_name))
    return sites


def _apply(
    sheet: Sheet, matches: Mapping[_Site, list[Town]], needed: set[_Site], notes: Notes
) -> None:
    north, east = sheet.cells("latitude"), sheet.cells("longitude")
    sheet.columns |= {"latitude": north, "longitude": east}
    shown, left, key = [], [], SITE_TABLES[sheet.table.name]
    for site, towns in matches.items():
        place = quote(str(site.address))
        if len(towns) == 1:
            north[site.row], east[site.row] = towns[0].point
            shown.append(f"{quote(site.name)} at {towns[0]}")
        elif site not in needed:
            left.append(str(site.address))
        elif towns:
            choices = listed([f"{it} ({it.point[0]:.1f}, {it.point[1]:.1f})" for it in towns[:4]])
            message = f"{place} could be {choices}; give a region, a country or coordinates"
            notes.cell("AMBIGUOUS_PLACE", message, sheet, site.row, key)
        else:
            message = f"{place} cannot be placed: {why_unknown(site.address)}"
            notes.cell("UNKNOWN_PLACE", message, sheet, site.row, key)
    if any(not towns for site, towns in matches.items() if site in needed):
        note = "column: city, region, country, postcode or address, if it is one of those"
        unread = (
            e for e in sheet.extras if e.heading and not (e.is_mapped or place_part(e.heading))
        )
        notes.questions += [sheet.step(extra.heading, note=note) for extra in unread]
    if left:
        message = f"the map leaves out {some(left)}, as no one town or US ZIP code fits each"
        notes.warn("UNKNOWN_PLACE", message, sheet.table.name)
    if (rest := len(shown) - _MOST_SHOWN) > 0:
        shown[_MOST_SHOWN:] = [f"and {rest:,} more, which `entrepot convert` writes out"]
    if shown:
        notes.warn("GUESSED_PLACE", f"placed {'; '.join(shown)}", sheet.table.name)
