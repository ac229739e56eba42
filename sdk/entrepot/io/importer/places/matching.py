"""Coordinates for the sites that have a city or a postal code instead."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from entrepot.io.formats.grid import Extra, Notes, Sheet, as_text, some
from entrepot.io.importer.layouts import linking
from entrepot.io.importer.places import gazetteer
from entrepot.io.importer.places.coordinates import Point, centre_of, distance, located
from entrepot.io.importer.places.gazetteer import Town
from entrepot.io.importer.terms.vocabulary import place_part
from entrepot.io.importer.terms.wording import words
from entrepot.problem.schema import TABLES, listed
from entrepot.problem.sites import SITE_TABLES
from entrepot.problem.wording import quote

# A town is the one that is meant if it has this many times the people of any other of its name.
_DOMINANCE = 25
_SAME_PLACE_KM = 25.0
# A site's own name is taken for a town only if that is well known, as West in Texas is not.
_WELL_KNOWN = 15_000
_MOST_SHOWN = 25


class _Address(NamedTuple):
    """`within` is what follows a comma in the city's cell: regions or countries."""

    city: str
    within: tuple[str, ...]
    region: str
    country: str
    postcode: str

    def __str__(self) -> str:
        return ", ".join(
            filter(None, [self.city, *self.within, self.region, self.postcode, self.country])
        )


class _Site(NamedTuple):
    sheet: Sheet
    row: int
    name: str
    address: _Address
    is_by_name: bool


def address_columns(sheet: Sheet) -> dict[str, Extra]:
    """The columns that say where a table's sites are, by their part of an address."""
    extras = reversed(sheet.extras) if sheet.table.name in SITE_TABLES else ()
    return {part: extra for extra in extras if (part := place_part(extra.heading))}


def find_places(tables: dict[str, Sheet], notes: Notes) -> None:
    """Say what was matched. A site that is not is an error only if its lanes depend on it."""
    has_tariffs = linking.has_tariffs(tables.values())
    lanes = tables["lanes"].columns if "lanes" in tables else {}
    linked = {*lanes.get("origin", ()), *lanes.get("destination", ())} if has_tariffs else set()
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
            return
    sites = [site for site in sites if site in needed or not site.is_by_name]
    matches = _matches(sites, [site.point for site in located(tables) if abs(site.point[0]) <= 90])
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
            if not cells.get("city") and not cells.get("postcode"):
                cells = _in_parts(cells.get("address", "")) | {p: c for p, c in cells.items() if c}
            postcode, region = cells.get("postcode", ""), cells.get("region", "")
            country = cells.get("country") or (
                "US" if is_zip and postcode and "city" not in parts else ""
            )
            is_by_name = not (cells.get("city") or postcode or is_city)
            text = cells.get("city") or (name if is_by_name or is_city else "")
            city, *within = (part.strip() for part in text.split(","))
            address = _Address(city, tuple(filter(None, within)), region, country, postcode)
            sites.append(_Site(sheet, row, name, address, is_by_name))
    return sites


def _in_parts(address: str) -> dict[str, str]:
    """Of "1 Main St, Austin, TX 78701" the ZIP code; of any other, what follows the street."""
    if found := re.search(r"\b([A-Z]{2}),? (\d{5})(-\d{4})?(,? (USA?|United States))?$", address):
        return {"region": found[1], "postcode": found[2]}
    parts = address.split(",")
    start = max(
        (place + 1 for place, part in enumerate(parts) if re.search(r"\d", part)), default=0
    )
    return {"city": ",".join(parts[start:]) or address}


def _matches(sites: Sequence[_Site], known: list[Point]) -> dict[_Site, list[Town]]:
    """For each site one town, or none, or those that it could be."""
    found = {site: _by_postcode(site.address) for site in sites}
    cities = {site.address.city for site in sites if not found[site] and site.address.city}
    towns = gazetteer.towns_named(cities) if cities else {}
    for site in sites:
        if not found[site] and site.address.city:
            found[site] = _narrowed(towns[site.address.city], site.address)
            is_bare = site.is_by_name and site.address[1:4] == ((), "", "")
            if is_bare and all(town.population < _WELL_KNOWN for town in found[site]):
                found[site] = []
    points = known + [towns[0].point for towns in found.values() if towns]
    centre = centre_of(points) if points else (0.0, 0.0)
    return {site: _likeliest(towns, centre) for site, towns in found.items()}


def _by_postcode(address: _Address) -> list[Town]:
    """Other countries have codes of five digits too, so something else must show that it is one."""
    town = gazetteer.zip_code(address.postcode) if address.postcode else None
    if town is None or (address.country and gazetteer.country_code(address.country) != "US"):
        return []
    is_in = gazetteer.is_in_region(town, address.region) if address.region else None
    is_named = bool(address.city) and words(town.name).endswith(words(address.city))
    return [town] if is_in or (is_in is None and (address.country or is_named)) else []


def _narrowed(towns: list[Town], address: _Address) -> list[Town]:
    if address.country:
        towns = [town for town in towns if town.country == gazetteer.country_code(address.country)]
    for text in filter(None, [*address.within, address.region]):
        country = gazetteer.country_code(text)
        verdicts = {
            town: town.country == country or gazetteer.is_in_region(town, text) for town in towns
        }
        # A region that is none of any country's is the user's own, such as West.
        if (
            text in address.within
            or any(v is not None for v in verdicts.values())
            or _is_state(text)
        ):
            towns = [town for town in towns if verdicts[town]]
    return towns


def _is_state(text: str) -> bool:
    return gazetteer.is_in_region(Town("", "", "US", 0, (0, 0)), text) is not None


def _likeliest(towns: list[Town], centre: Point) -> list[Town]:
    """Paris is in France, unless the network is nearer to another Paris of some size."""
    if not towns:
        return []
    first = towns[0]
    rivals = [t for t in towns[1:] if distance(t.point, first.point) > _SAME_PLACE_KM]
    rivals = [town for town in rivals if first.is_alias or not town.is_alias]
    far = distance(first.point, centre)
    rivals = [
        town
        for town in rivals
        if town.population * _DOMINANCE > first.population
        or (
            town.country != first.country
            and town.population >= 5000
            and distance(town.point, centre) < far / 2
        )
    ]
    return [first, *rivals]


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
            message = f"no town or US ZIP code is known for {place}; give coordinates"
            notes.cell("UNKNOWN_PLACE", message, sheet, site.row, key)
    if left:
        message = f"the map leaves out {some(left)}, as no one town or US ZIP code fits each"
        notes.warn("UNKNOWN_PLACE", message, sheet.table.name)
    if (rest := len(shown) - _MOST_SHOWN) > 0:
        shown[_MOST_SHOWN:] = [f"and {rest:,} more, which `entrepot convert` writes out"]
    if shown:
        notes.warn("GUESSED_PLACE", f"placed {'; '.join(shown)}", sheet.table.name)
