"""Where shipments start and end: the distinct places of the rows, each at a point."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from entrepot.io.formats.grid import Notes, some
from entrepot.io.importer.history.columns import ENDS
from entrepot.io.importer.history.rows import Ints, Rows, numbered
from entrepot.io.importer.places.addresses import Address, locate, why_unknown
from entrepot.io.importer.places.coordinates import Point
from entrepot.io.importer.places.gazetteer import Town
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.io.importer.terms.wording import words
from entrepot.problem.wording import quote

_PARTS = ("city", "region", "country", "postcode", "address")
# Freight goes where people are. Of several towns of a name, one this much larger is taken.
_DOMINANCE = 3


@dataclass(eq=False)
class End:
    """An origin or a destination, as some rows give it."""

    name: str
    address: Address
    point: Point | None = None
    town: Town | None = None
    is_by_name: bool = False  # Whether the name is all that says where it is.
    fault: str = ""

    @property
    def own_name(self) -> str:
        """The name, unless that is only its town's."""
        return "" if self.is_by_name and self.town else self.name

    @property
    def city(self) -> str:
        return self.town.name.lstrip("0123456789 ") if self.town else self.address.city

    @property
    def zip_code(self) -> str:
        return self.town.name[:5] if self.town and self.town.name[:5].isdecimal() else ""

    @property
    def town_key(self) -> tuple[str, ...]:
        """The same for a town and for its ZIP codes."""
        return (words(self.city), self.town.region, self.town.country) if self.town else ()

    @property
    def label(self) -> str:
        """Such as "Reno, NV 89501" or "Linz, AT"."""
        if self.town is None:
            return str(self.address) or "{:.4f}, {:.4f}".format(*self.point or (0, 0))
        within = self.town.region if self.town.country == "US" else self.town.country
        return f"{self.city}, {within} {self.zip_code}".strip()


def read_ends(
    rows: Rows, listed: Collection[str], known: Sequence[Point], notes: Notes
) -> dict[str, tuple[list[End], Ints]]:
    """For origins and for destinations, the distinct ends and each row's. `listed` are the names
    of other tables' sites, in lower case, which are not taken for towns.
    """
    sides = {side: _distinct(rows, side) for side in ENDS}
    unplaced = [
        end
        for ends, _ in sides.values()
        for end in ends
        if end.point is None and not (end.is_by_name and end.name.casefold() in listed)
    ]
    found = locate((end.address for end in unplaced), known) if unplaced else {}
    guessed = []
    for end in unplaced:
        towns = sorted(found[end.address], key=lambda town: -town.population)
        is_bare = end.is_by_name and end.address[1:4] == ((), "", "")
        said = quote(str(end.address))
        if not (end.address.city or end.address.postcode):
            end.fault = "is not given"
        elif not towns or (is_bare and not towns[0].is_well_known):
            end.fault = f"{said} cannot be placed: {why_unknown(end.address)}"
        elif len(towns) > 1 and towns[0].population < _DOMINANCE * towns[1].population:
            end.fault = f"{said} could be {towns[0]} or {towns[1]}; give a region or coordinates"
        else:
            end.town, end.point = towns[0], towns[0].point
            guessed += [end.label] * (len(towns) > 1)
    if guessed:
        message = f"several towns share a name, and the largest is taken, for {some(guessed)}"
        notes.warn("GUESSED_PLACE", message, HISTORY)
    return sides


def _distinct(rows: Rows, side: str) -> tuple[list[End], Ints]:
    suffixes = ["", *(f"_{part}" for part in (*_PARTS, "latitude", "longitude"))]
    columns = {s.lstrip("_"): rows.cells(side + s) for s in suffixes if rows.has(side + s)}
    if "postcode" in columns:
        short = {code: _without_plus_four(code or "") for code in set(columns["postcode"])}
        columns["postcode"] = list(map(short.__getitem__, columns["postcode"]))
    is_zip = any("zip" in words(s.titles.get(f"{side}_postcode", "")) for s in rows.sheets)
    keys, codes = numbered(zip(*columns.values(), strict=True))
    ends = []
    for key in keys:
        cells = dict(zip(columns, key, strict=True))
        parts = {part: cells.get(part) or "" for part in _PARTS}
        end = End(cells.get("") or "", Address.of(is_zip=is_zip, **parts))
        north, east = cells.get("latitude"), cells.get("longitude")
        if north is not None and east is not None and (north or east):
            end.point = (north, east) if abs(north) <= 90 and abs(east) <= 180 else None
        if not (end.point or end.address.city or end.address.postcode):
            end.address = Address.of(is_zip=is_zip, **parts | {"address": end.name})
            end.is_by_name = True
        ends.append(end)
    return ends, codes


def _without_plus_four(code: str) -> str:
    found = re.fullmatch(r"(\d{3,5})[- ]\d{4}|(\d{4,5})\d{4}", code)
    return found[1] or found[2] if found else code
