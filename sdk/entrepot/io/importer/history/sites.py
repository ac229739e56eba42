"""Which site or customer each end of a shipment is."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from entrepot.io.formats.grid import Notes, Sheet, some
from entrepot.io.importer.history.ends import End, read_ends
from entrepot.io.importer.history.rows import Floats, Ints, Mask, Rows, numbered
from entrepot.io.importer.places.coordinates import Point, distance, located
from entrepot.io.importer.places.matching import address_columns, find_places
from entrepot.io.importer.terms import shipments
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.io.importer.terms.vocabulary import kind_of_type
from entrepot.io.importer.terms.wording import words
from entrepot.problem.sites import SITE_TABLES
from entrepot.problem.wording import quote

PLANT, WAREHOUSE, CUSTOMER = SITE_TABLES.values()
# A town's centre and a ZIP code of the same town may be this far apart.
_SAME_SITE_KM = 25.0
# An unlisted origin that ships less than this share of what the average one does is no site.
_STRAY_SHARE = 0.02


@dataclass(eq=False)
class Place:
    """A site or a customer. `row` is its row in its own table, if that lists it."""

    kind: str
    name: str
    point: Point | None
    row: int | None = None
    end: End | None = None


class Places:
    """All sites and customers, and for each row the position of its origin and its destination."""

    def __init__(self, rows: Rows, tables: dict[str, Sheet], notes: Notes) -> None:
        self._rows = rows
        names = {place.name.casefold() for place in _listed(tables)}
        sides = read_ends(rows, names, [site.point for site in located(tables)], notes)
        (origins, starts), (destinations, stops) = sides.values()
        _forget_company(origins, destinations, names)
        _lend_points(tables, origins, destinations)
        find_places(tables, notes, are_needed=True)
        self.all = list(_listed(tables))
        self._listed_sites = [at for at, place in enumerate(self.all) if place.kind != CUSTOMER]
        self._by_name = {
            (p.kind == CUSTOMER, p.name.casefold()): at for at, p in enumerate(self.all)
        }
        self._sites: list[int] = []
        self._by_point: dict[Point | None, int] = {}
        self._by_town: dict[tuple[str, ...], int] = {}  # Those of which no more is known.
        self.origin = self._match_origins(origins, starts, notes)
        self.destination = self._match_destinations(destinations, stops)
        self._reject_strays(destinations, stops)
        self._name_apart()

    def is_kind(self, kind: str) -> Mask:
        return np.array([place.kind == kind for place in self.all])

    def add(self, place: Place) -> int:
        self.all.append(place)
        return len(self.all) - 1

    def _weights(self, codes: Ints, count: int) -> Floats:
        used = self._rows.is_used
        return np.bincount(codes[used], self._rows.weight[used], count).astype(float)

    def _match_origins(self, ends: list[End], codes: Ints, notes: Notes) -> Ints:
        """The busiest come first, so that they give a new site its name and its point."""
        found, reasons, matched = np.zeros(len(ends), dtype=np.int64), {}, []
        weights = self._weights(codes, len(ends))
        for code in np.argsort(-weights, kind="stable").tolist():
            end = ends[code]
            at = self._by_name.get((False, end.name.casefold()))
            if at is None and end.point is None:
                reasons[code] = f"the origin {end.fault or f'{quote(end.name)} is a customer'}"
                continue
            if not weights[code]:
                continue
            if at is None and (at := self._site_near(end)) in self._listed_sites:
                matched.append(f"{end.own_name or end.label} is {self.all[at or 0].name}")
            if at is None:
                at = self.add(
                    Place(WAREHOUSE, end.own_name or end.city or end.label, end.point, end=end)
                )
            found[code] = at
            self._sites += [at] * (at not in self._sites)
            for point in filter(None, (end.point, self.all[at].point)):
                self._by_point.setdefault(point, at)
            if end.town and not end.zip_code and end.point == self.all[at].point:
                self._by_town.setdefault(end.town_key, at)
            if end.own_name:
                self._by_name.setdefault((False, end.name.casefold()), at)
        self._rows.reject_by(codes, reasons)
        if matched:
            message = f"origins are matched to the listed sites by place: {some(matched, 25)}"
            notes.warn("GUESSED_NAME", message, HISTORY)
        return found[codes]

    def _site_near(self, end: End) -> int | None:
        """The nearest listed site, or else an origin that is this one spelt another way."""
        near = {
            at: km
            for at in dict.fromkeys([*self._listed_sites, *self._sites])
            if (point := self.all[at].point) and end.point
            if (km := distance(point, end.point)) <= _SAME_SITE_KM
            if (other := self.all[at].end) is None or _are_alike(end, other)
        }
        # Of a plant and a warehouse in one town, it is the warehouse that customers hear from.
        return min(near, key=lambda at: (round(near[at]), self.all[at].kind == PLANT), default=None)

    def _match_destinations(self, ends: list[End], codes: Ints) -> Ints:
        beside = np.array([self._site_at(end) for end in ends], dtype=np.int64)
        is_local = np.zeros(len(ends), dtype=bool)
        is_local[codes[beside[codes] == self.origin]] = True
        found = map(self._own_site, ends, beside.tolist(), is_local.tolist())
        sites = np.array(list(found), dtype=np.int64)[codes]
        if self._rows.has("kind"):
            kinds, kind = numbered(self._rows.cells("kind"))
            says = [bool(re.search(shipments.TRANSFER, words(it or ""))) for it in kinds]
            is_marked, is_stated = np.array(says)[kind], np.array([*map(bool, kinds)])[kind]
            nearest = {code: self._site_near(ends[code]) for code in set(codes[is_marked].tolist())}
            for index in np.flatnonzero(is_marked & (sites < 0)).tolist():
                if (at := nearest[codes[index]]) is None:
                    self._rows.reject([index], "it is a transfer to a place that is no site")
                else:
                    sites[index] = at
            is_inbound = np.array(["inbound" in words(it or "") for it in kinds])[kind]
            sites[is_stated & ~is_marked & ~is_inbound] = -1
        # What a site sends to its own town is for a customer there.
        return self._with_customers(np.where(sites == self.origin, -1, sites), ends, codes)

    def _site_at(self, end: End) -> int:
        """The site that ships from this very place, or -1. A candidate's town is a customer's."""
        if end.point in self._by_point:
            return self._by_point[end.point]
        return self._by_town.get(end.town_key, -1) if end.zip_code and self._by_town else -1

    def _own_site(self, end: End, beside: int, is_local: bool) -> int:
        """The site that a destination is, or -1. `is_local` if the site `beside` it ships to it."""
        if (True, end.name.casefold()) in self._by_name:
            return -1
        is_site_name = bool(end.own_name) and kind_of_type(end.name) in (PLANT, WAREHOUSE)
        at = self._by_name.get((False, end.name.casefold()))
        if at is not None and (at in self._sites or is_site_name):
            return at
        # A customer next door to a warehouse would get some of its goods from there.
        is_neighbour = is_local or self.all[beside].kind == PLANT
        return -1 if end.own_name and is_neighbour and not is_site_name else beside

    def _with_customers(self, found: Ints, ends: list[End], codes: Ints) -> Ints:
        """Give a customer to each row that has no destination yet."""
        known = {("", p.point): at for at, p in enumerate(self.all) if p.kind == CUSTOMER}
        customers, reasons = np.zeros(len(ends), dtype=np.int64), {}
        for code in np.unique(codes[found < 0]).tolist():
            end = ends[code]
            key, site = (end.own_name.casefold(), end.point), (False, end.name.casefold())
            if (at := self._by_name.get((True, end.name.casefold()))) is not None:
                customers[code] = at
                continue
            if end.point is None and site in self._by_name and not end.fault:
                end.point = self.all[self._by_name[site]].point
            if end.point is None:
                reasons[code] = f"the destination {end.fault or 'has no place'}"
            elif key not in known:
                known[key] = self.add(
                    Place(CUSTOMER, end.own_name or end.label, end.point, end=end)
                )
            customers[code] = known.get(key, 0)
        self._rows.reject_by(np.where(found < 0, codes, -1), reasons)
        return np.where(found < 0, customers[codes], found)

    def _reject_strays(self, ends: list[End], codes: Ints) -> None:
        """Unlisted origins that are no sites, and that would be warehouses with no rent."""
        if not self._rows.is_used.any():
            return
        count, is_delivery = len(self.all), self.is_kind(CUSTOMER)[self.destination]
        sent, received = (self._weights(it, count) for it in (self.origin, self.destination))
        delivered = self._weights(np.where(is_delivery, self.origin, count), count + 1)
        reasons = {}
        for at in (at for at in self._sites if self.all[at].row is None):
            name = quote(self.all[at].name)
            if not delivered[at] and received[at] > 2 * sent[at]:
                reasons[at] = f"it seems to be a return from the customer {name}"
            elif delivered[at] and sent[at] < _STRAY_SHARE * sent[sent > 0].mean():
                reasons[at] = f"{name} ships too little to be a site; if it is one, list it"
        self._rows.reject_by(self.origin, reasons)
        if (is_lost := np.isin(self.destination, list(reasons))).any():
            self.destination = self._with_customers(
                np.where(is_lost, -1, self.destination), ends, codes
            )

    def _name_apart(self) -> None:
        """A chain has many shops of one name, and a town may have a site and a customer."""
        used = np.union1d(self.origin[self._rows.is_used], self.destination[self._rows.is_used])
        new = [place for at in used.tolist() if (place := self.all[at]).row is None]
        taken = Counter(place.name.casefold() for place in self.all if place.row is not None)
        uses = taken + Counter(place.name.casefold() for place in new)
        for place in new:
            if uses[place.name.casefold()] > 1 and place.end and place.name != place.end.label:
                own = place.end.own_name
                place.name = f"{own}, {place.end.label}" if own else place.end.label
            taken[key := place.name.casefold()] += 1
            if taken[key] > 1:
                place.name += f" ({taken[key]})"


def _listed(tables: Mapping[str, Sheet]) -> Iterator[Place]:
    for table, kind in SITE_TABLES.items():
        if sheet := tables.get(table):
            columns = map(sheet.cells, (kind, "period", "latitude", "longitude"))
            for row, (name, period, north, east) in enumerate(zip(*columns, strict=True)):
                if name and not period:
                    yield Place(kind, name, None if None in (north, east) else (north, east), row)


def _forget_company(origins: list[End], destinations: list[End], listed: set[str]) -> None:
    """A name that origins far apart share is the company's, and tells no site from another."""
    first: dict[str, Point] = {}
    shared = set()
    for end in origins:
        if end.point and end.own_name and (name := end.name.casefold()) not in listed:
            is_far = distance(first.setdefault(name, end.point), end.point) > _SAME_SITE_KM
            shared |= {name} if is_far else set()
    for end in [*origins, *destinations] if shared else ():
        end.name = "" if end.name.casefold() in shared else end.name


def _lend_points(tables: Mapping[str, Sheet], origins: list[End], destinations: list[End]) -> None:
    """A listed site with no address is where the history has its name, or the town in its name."""
    named = {end.name.casefold(): end.point for end in [*destinations, *origins] if end.point}
    towns = defaultdict(list)
    for end in (end for end in origins if end.point and end.city):
        towns[words(end.city)].append(end.point)
    for place in [place for place in _listed(tables) if place.point is None]:
        sheet, row = tables[f"{place.kind}s"], place.row or 0
        parts = address_columns(sheet)
        if any(parts[part].cells[row] != "" for part in parts.keys() & {"city", "postcode"}):
            continue
        text = f" {words(place.name)} "
        inside = [town for town in towns if f" {town} " in text and place.kind != CUSTOMER]
        point = named.get(place.name.casefold()) or (inside and towns[max(inside, key=len)][0])
        for name, degrees in zip(("latitude", "longitude"), point or (), strict=False):
            sheet.columns[name] = sheet.cells(name)
            sheet.columns[name][row] = degrees


def _are_alike(end: End, other: End) -> bool:
    if end.own_name and other.own_name:
        return False
    return end.point == other.point or words(end.city) == words(other.city) != ""
