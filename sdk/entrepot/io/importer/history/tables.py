"""The tables that a history gives, which are added to those that the user has."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from entrepot.io.formats import rows
from entrepot.io.formats.grid import Notes, Sheet, some
from entrepot.io.importer.history.calendar import Calendar
from entrepot.io.importer.history.roads import straight_km
from entrepot.io.importer.history.rows import Floats, Ints, grouped
from entrepot.io.importer.history.shipments import Shipments
from entrepot.io.importer.history.sites import CUSTOMER, PLANT, WAREHOUSE, Place
from entrepot.io.importer.places.gazetteer import country_code, is_in_region
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.problem.expansion.distances import DEFAULT_ROAD_FACTOR
from entrepot.problem.schema import PLAN_TABLES, TABLES
from entrepot.v1.plan_pb2 import Plan

SITE_TYPES = TABLES["lanes"].columns["destination_type"].choices
# A customer's shipments are put in classes of weight, this many to each doubling.
_CLASSES = 3
# Few sites repay their opening in less than this.
_SHORT_HISTORY_DAYS = 2 * 366


class Tables:
    """Writes the rows. `products` has the weight of a unit of each."""

    def __init__(
        self,
        tables: dict[str, Sheet],
        sent: Shipments,
        places: Sequence[Place],
        products: Mapping[str, float],
        calendar: Calendar,
    ) -> None:
        self._tables, self._sent, self._places, self.calendar = tables, sent, places, calendar
        self.names = np.array([place.name for place in places], dtype=object)
        self.types = np.array([SITE_TYPES[place.kind] for place in places])
        self.products = np.array(list(products), dtype=object)
        self.periods = np.array(calendar.labels, dtype=object)
        self.unit_weights = np.array(list(products.values()))

    def add_sites(self, beside: Mapping[int, int], notes: Notes) -> bool:
        """List the new sites, and mark those in use as open. Returns whether any has a rent."""
        sent = self._sent
        in_use = [*np.union1d(sent.starts, sent.stops).tolist(), *beside.values()]
        costs = [self._tables[t].cells("fixed_cost") for t in self._tables if "warehouse" in t]
        has_rents = any(any(cells) for cells in costs)
        for kind in PLANT, WAREHOUSE, CUSTOMER:
            own = [place for at in in_use if (place := self._places[at]).kind == kind]
            new = [place for place in own if place.row is None]
            north, east = ([p.point and p.point[half] for p in new] for half in (0, 1))
            columns: dict[str, list[Any]] = {kind: [place.name for place in new]}
            if kind == CUSTOMER:
                columns["group"] = self._zones(new)
            else:
                columns["open_for"] = [1] * len(new)
                self._open(place for place in own if place.row is not None)
            self.append(f"{kind}s", **columns, latitude=north, longitude=east)
            if kind == WAREHOUSE and new and has_rents:
                message = (
                    f"{some(place.name for place in new)} ship today and are not among the listed "
                    "sites, so they have no rent and the design will favour them; list them"
                )
                notes.warn("NO_RENTS", message, HISTORY)
        if not has_rents:
            message = (
                "no site has a rent, so the design ignores rents and weighs freight alone; list "
                "the sites with their fixed costs in a table of warehouses"
            )
            notes.warn("NO_RENTS", message, HISTORY)
        return has_rents

    def check_payback(self, notes: Notes) -> None:
        """A history is seldom long enough to repay a new site, which then seems not to pay."""
        sheet, calendar = self._tables.get("warehouses"), self.calendar
        if sheet is None or calendar.growth or calendar.day.max() > _SHORT_HISTORY_DAYS:
            return
        columns = map(sheet.cells, ("warehouse", "opening_cost", "life", "open_for", "period"))
        rows = zip(*columns, strict=True)
        if names := [name for name, cost, *others in rows if cost and not any(others)]:
            message = (
                f"the whole cost of opening {some(names)} must be repaid within the history's own "
                "periods, which favours today's sites; give them a life, or add years with --growth"
            )
            notes.warn("SHORT_HORIZON", message, HISTORY)

    def _open(self, places: Iterable[Place]) -> None:
        """Unless the table says how long it has been open, no contract holds a site any longer."""
        for place in places:
            sheet, row = self._tables[f"{place.kind}s"], place.row or 0
            sheet.columns["open_for"] = ages = sheet.cells("open_for")
            ages[row] = ages[row] or sheet.cells("min_contract")[row] or 1

    def _zones(self, customers: Sequence[Place]) -> list[str | None]:
        """A customer's group is its ZIP prefix, state or country, if a rate card names that."""
        cards = self._tables.get("rate_cards")
        named = set(cards.cells("destination")) - {None, *self.names} if cards else set()
        found: dict[tuple[str, ...], str | None] = {(): None}
        zones = []
        for end in (place.end for place in customers):
            town = end.town if end and named else None
            key: tuple[str, ...] = (
                (end.zip_code[:3], town.region, town.country) if end and town else ()
            )
            if town and key not in found:
                fitting = [name for name in named if key[0] and name.zfill(3) == key[0]]
                fitting += sorted(name for name in named if is_in_region(town, name))
                fitting += sorted(name for name in named if country_code(name) == town.country)
                found[key] = next(iter(fitting), None)
            zones.append(found[key])
        return zones

    def add_production(self, beside: Mapping[int, int]) -> None:
        sent = self._sent
        makers = np.array([beside.get(at, at) for at in range(len(self._places))])[sent.origin]
        first = grouped(makers, sent.product)[0]
        is_new = np.array([place.kind == PLANT and place.row is None for place in self._places])
        first = first[is_new[makers[first]]]
        self.append(
            "production",
            plant=self.names[makers[first]],
            product=self.products[sent.product[first]],
        )

    def add_demand(self) -> None:
        sent, own = self._sent, self._sent.is_delivery
        first, period, quantity = self._by_period(own, sent.destination)
        customer, product = self.names[sent.destination[first]], self.products[sent.product[first]]
        self.append("demand", customer=customer, product=product, period=period, quantity=quantity)

    def add_shipment_sizes(self) -> None:
        """Each class keeps the count and the mean weight of its shipments."""
        sent, own = self._sent, np.flatnonzero(self._sent.is_delivery)
        size, weight = sent.size[own], sent.weight[own]
        classes = np.floor(np.log2(size) * _CLASSES).astype(np.int64)
        first, group = grouped(sent.destination[own], sent.product[own], classes - classes.min())
        count = np.bincount(group, weight / size)
        products = self.products[sent.product[own[first]]]
        self.append(
            "shipment_sizes",
            weight=_rounded(np.bincount(group, weight) / count),
            count=_rounded(count.astype(float)),
            customer=self.names[sent.destination[own[first]]],
            product=products if len(self.products) > 1 else [None] * len(first),
        )

    def add_lanes(self, factor: float, beside: Mapping[int, int]) -> None:
        """List the lanes that coordinates would not make, or would make of another length."""
        sent, count = self._sent, len(self._places)
        is_plant, is_customer = (self.types == SITE_TYPES[kind] for kind in (PLANT, CUSTOMER))
        is_unusual = is_plant[sent.stops] | (is_plant[sent.starts] & is_customer[sent.stops])
        is_listed = np.isfinite(sent.km) | is_unusual
        starts, stops, km = sent.starts[is_listed], sent.stops[is_listed], sent.km[is_listed]
        if factor != DEFAULT_ROAD_FACTOR:
            exists = np.array([place.row is not None for place in self._places])
            exists[[*sent.starts.tolist(), *sent.stops.tolist(), *beside.values()]] = True
            ends = np.flatnonzero(exists & ~is_customer), np.flatnonzero(exists & ~is_plant)
            a, b = (it.ravel() for it in np.meshgrid(*ends, indexing="ij"))
            is_new = (a != b) & ~(is_plant[a] & is_customer[b])
            is_new &= ~np.isin(a * count + b, starts * count + stops)
            is_new &= ~np.isin(a * count + b, [p * count + w for w, p in beside.items()])
            starts, stops = np.append(starts, a[is_new]), np.append(stops, b[is_new])
            km = np.append(km, np.full(is_new.sum(), np.nan))
        unknown = np.isnan(km)
        km[unknown] = factor * straight_km(self._places, starts[unknown], stops[unknown])
        own = self._tables.get("lanes")
        given = (
            set(zip(own.columns["origin"], own.columns["destination"], strict=True))
            if own
            else set()
        )
        pairs = zip(self.names[starts], self.names[stops], strict=True)
        kept = np.array([pair not in given for pair in pairs], dtype=bool) & np.isfinite(km)
        self.append("lanes", **self._ends(starts[kept], stops[kept]), distance=_rounded(km[kept]))
        plants, warehouses = (np.array([*it], dtype=np.int64) for it in (beside.values(), beside))
        self.append("lanes", **self._ends(plants, warehouses), weight_cost=[0.0] * len(plants))

    def today(self, beside: Mapping[int, int]) -> Plan:
        sent, plan = self._sent, Plan()
        makers = np.array([beside.get(at, -1) for at in range(len(self._places))])[sent.origin]
        legs = (sent.origin, sent.destination), (makers, sent.origin)
        for starts, stops in legs if beside else legs[:1]:
            first, period, quantity = self._by_period(starts >= 0, starts, stops)
            columns = self._ends(starts[first], stops[first], are_typed=True)
            columns |= {"product": self.products[sent.product[first]]}
            columns |= {"period": period, "quantity": quantity}
            rows.fill(plan, [Sheet(PLAN_TABLES["flows"], _as_lists(columns), [])])
        return plan

    def _ends(self, starts: Ints, stops: Ints, are_typed: bool = False) -> dict[str, Any]:
        """The types are needed only where the user's tables give two sites one name."""
        columns = {"origin": self.names[starts], "destination": self.names[stops]}
        listed = [place.name for place in self._places if place.row is not None]
        if are_typed or len(set(listed)) < len(listed):
            columns |= {"origin_type": self.types[starts], "destination_type": self.types[stops]}
        return columns

    def _by_period(self, mask: Any, *keys: Ints) -> tuple[Ints, Any, Floats]:
        """For each key, product and period with any units: one such row, the period, the units."""
        sent, own, covered = self._sent, np.flatnonzero(mask), self.calendar.covered
        first, group = grouped(*(key[own] for key in keys), sent.product[own])
        units = sent.weight[own] / self.unit_weights[sent.product[own]]
        amounts = np.bincount(group * covered + sent.period[own], units, len(first) * covered)
        whole = self.calendar.extended(amounts.reshape(len(first), covered).astype(float))
        group, period = np.nonzero(whole)
        return own[first[group]], self.periods[period], _rounded(whole[group, period], 12)

    def append(self, table: str, **columns: Any) -> None:
        cells = _as_lists(columns)
        if not (count := len(next(iter(cells.values())))):
            return
        sheet = self._tables.setdefault(table, Sheet(TABLES[table], {}, []))
        filled = (name for name, own in cells.items() if own.count(None) < count)
        sheet.columns = {
            name: sheet.cells(name) + cells.get(name, [None] * count)
            for name in dict.fromkeys([*sheet.columns, *filled])
        }
        sheet.lines = sheet.lines + [0] * count
        for notes in (sheet.origins, sheet.headings):
            notes += [""] * count if notes else []


def _as_lists(columns: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {name: it if isinstance(it, list) else it.tolist() for name, it in columns.items()}


def _rounded(values: Floats, digits: int = 7) -> Floats:
    """To so many significant digits, as people will read the tables."""
    places = digits - 1 - np.floor(np.log10(np.where(values > 0, values, 1.0)))
    scale = 10.0 ** np.clip(places, 0, 22)
    return np.asarray(np.round(values * scale) / scale)
