"""From addresses to towns. Nothing here knows of tables, so any list of places can use it."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from entrepot.io.importer.places import gazetteer
from entrepot.io.importer.places.coordinates import Point, centre_of, distance
from entrepot.io.importer.places.gazetteer import Town
from entrepot.io.importer.terms.wording import words

# A town is the one that is meant if it has this many times the people of any other of its name.
_DOMINANCE = 25
_SAME_PLACE_KM = 25.0
_SAMPLE = 25


class Address(NamedTuple):
    """`within` is what follows a comma in the city's cell: regions or countries."""

    city: str = ""
    within: tuple[str, ...] = ()
    region: str = ""
    country: str = ""
    postcode: str = ""
    is_zip: bool = False  # Whether the postal code's heading calls it a ZIP code.

    @classmethod
    def of(cls, *, address: str = "", is_zip: bool = False, **cells: str) -> "Address":
        """From the cells `city`, `region`, `country` and `postcode`, or else a whole address."""
        if not cells.get("city") and not cells.get("postcode"):
            cells = _in_parts(address) | {part: cell for part, cell in cells.items() if cell}
        city, *within = (part.strip() for part in cells.get("city", "").split(","))
        region, country, postcode = (cells.get(n, "") for n in ("region", "country", "postcode"))
        return cls(city, tuple(filter(None, within)), region, country, postcode, is_zip)

    def __str__(self) -> str:
        parts = [self.city, *self.within, self.region, self.postcode, self.country]
        return ", ".join(filter(None, parts))


def locate(addresses: Iterable[Address], known: Sequence[Point] = ()) -> dict[Address, list[Town]]:
    """For each address its one town, or none, or the several that it could be.

    `known` are the network's other sites. They and the other addresses settle what is in doubt.
    """
    found = {address: _by_postcode(address) for address in dict.fromkeys(addresses)}
    named = [address for address, towns in found.items() if not towns and address.city]
    # A few towns have a comma in their own name.
    whole = {
        a: a._replace(city=f"{a.city}, {a.within[0]}", within=a.within[1:])
        for a in named
        if a.within
    }
    cities = {address.city for address in [*named, *whole.values()]}
    towns = gazetteer.towns_named(cities) if cities else {}
    countries = _meant_as_countries(named, towns)
    for address in named:
        other = whole.get(address, address)
        own = [town for town in towns[other.city] if "," in town.name and not town.is_alias]
        found[address] = _narrowed(own, other, countries) or _narrowed(
            towns[address.city], address, countries
        )
    points = [*known, *(towns[0].point for towns in found.values() if towns)]
    bare = [a for a, towns in found.items() if a.postcode and a.region == a.country == a.city == ""]
    if bare:
        sample = points[:: 1 + len(points) // _SAMPLE]
        abroad = sum(not gazetteer.is_american(point) for point in sample)
        for address in bare:
            # Other countries have codes of five digits too.
            is_american = (
                2 * abroad < max(1, len(sample)) if address.is_zip else sample and not abroad
            )
            town = gazetteer.zip_code(address.postcode) if is_american else None
            found[address] = [town] if town else []
        points += [found[address][0].point for address in bare if found[address]]
    centre = centre_of(points) if points else (0.0, 0.0)
    return {address: _likeliest(towns, centre, address) for address, towns in found.items()}


def why_unknown(address: Address) -> str:
    """The cause and the cure, for an address that `locate` finds nowhere."""
    if address.country and not gazetteer.country_code(address.country):
        return "the country is not known; give its code, such as DE, or coordinates"
    if address.postcode and not address.city and gazetteer.country_code(address.country) != "US":
        return (
            "only the United States' postal codes are known; give the country if it is that, and "
            "otherwise a city or coordinates"
        )
    return "no such town or US ZIP code is known; give coordinates"


def _in_parts(address: str) -> dict[str, str]:
    """Of "1 Main St, Austin, TX 78701" the ZIP code; of any other, what follows the street."""
    if found := re.search(r"\b([A-Z]{2}),? (\d{5})(-\d{4})?(,? (USA?|United States))?$", address):
        return {"region": found[1], "postcode": found[2]}
    parts = address.split(",")
    start = max(
        (place + 1 for place, part in enumerate(parts) if re.search(r"\d", part)), default=0
    )
    return {"city": ",".join(parts[start:]) or address}


def _by_postcode(address: Address) -> list[Town]:
    """The code's place, if the rest of the address shows that it is the United States'."""
    town = gazetteer.zip_code(address.postcode) if address.postcode else None
    if town is None or (address.country and gazetteer.country_code(address.country) != "US"):
        return []
    is_in = gazetteer.is_in_region(town, address.region) if address.region else None
    is_named = bool(address.city) and words(town.name).endswith(words(address.city))
    is_own_region = (
        address.is_zip
        and address.region
        and not address.city
        and not gazetteer.is_region(address.region, ["US", "MX", "DE", "FR", "ES", "IT"])
    )
    return (
        [town]
        if is_in or (is_in is None and (address.country or is_named or is_own_region))
        else []
    )


def _meant_as_countries(addresses: Iterable[Address], towns: dict[str, list[Town]]) -> set[str]:
    """The states' codes that are countries here, as CA is with Toronto and without Fresno."""
    as_state: set[str] = set()
    as_country: set[str] = set()
    for address in addresses:
        for text in filter(gazetteer.is_state, address.within):
            own = [town for town in towns[address.city] if not town.is_alias]
            is_in_state = any(t.country == "US" and gazetteer.is_in_region(t, text) for t in own)
            is_in_country = any(town.country == gazetteer.country_code(text) for town in own)
            if is_in_state != is_in_country:
                (as_state if is_in_state else as_country).add(text)
    return as_country - as_state


def _narrowed(towns: list[Town], address: Address, countries: Collection[str]) -> list[Town]:
    if address.country:
        towns = [town for town in towns if town.country == gazetteer.country_code(address.country)]
    for text in filter(None, [*address.within, address.region]):
        is_state = gazetteer.is_state(text) and text not in countries
        inside = [town for town in towns if gazetteer.is_in_region(town, text)]
        if is_state and (american := [town for town in inside if town.country == "US"]):
            towns = american
            continue
        # What may be a state is a country only after a comma, and for a town that is well known.
        country = gazetteer.country_code(text) if text in address.within or not is_state else None
        abroad = [t for t in towns if t.country == country and (not is_state or t.is_well_known)]
        if text in countries:
            inside = [town for town in inside if town.country != "US"]
        # A region that is none of any country's is the user's own, such as West.
        is_real = (
            text in address.within
            or is_state
            or gazetteer.is_region(text, {town.country for town in towns})
        )
        if inside or abroad or is_real:
            towns = [town for town in towns if town in inside or town in abroad]
    return towns


def _likeliest(towns: list[Town], centre: Point, address: Address) -> list[Town]:
    """Paris is in France, unless the network is nearer to another Paris of some size."""
    own = [town for town in towns if not town.is_alias]
    if address.within or address.region:
        # La Grange and Lagrange may be two towns of one state.
        towns = (
            [town for town in own if town.name.casefold() == address.city.casefold()]
            or own
            or towns
        )
    elif own and towns[0].is_alias and any(town.is_well_known for town in own):
        # A town's own name wins over another's alias, unless that is the far better known.
        towns = [
            town
            for town in towns
            if not town.is_alias or town.population > _DOMINANCE * own[0].population
        ]
    if not towns:
        return []
    first = towns[0]
    far = distance(first.point, centre)
    rivals = [
        town
        for town in towns[1:]
        if distance(town.point, first.point) > _SAME_PLACE_KM
        and (first.is_alias or not town.is_alias)
        if town.population * _DOMINANCE > first.population
        or (
            town.country != first.country
            and (town.population >= 5000 or first.is_alias)
            and distance(town.point, centre) < far / 2
        )
    ]
    return [first, *rivals]
