"""Warnings about demand that nothing can reach, in a problem that is otherwise valid.

Capacities, and rows that hold in single periods only, are taken at their most generous. So what is
said to be out of reach surely is.
"""

import heapq
import math
from collections import defaultdict
from itertools import count

from entrepot.problem.expansion.lanes import PRICE_COLUMNS
from entrepot.problem.periods import horizon
from entrepot.problem.sites import Site, has_free_sources
from entrepot.problem.validation.bills import components_first
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import NO_PLAN, quote
from entrepot.v1.problem_pb2 import (
    SITE_TYPE_CUSTOMER,
    SITE_TYPE_PLANT,
    SITE_TYPE_WAREHOUSE,
    WAREHOUSE_STATUS_CLOSED,
)

# The first period, counted from 0, in which a product can be at each site.
_Times = dict[Site, float]


def check_reach(inspection: Inspection) -> None:
    """Name each customer and product that no chain of lanes brings together in time."""
    full = inspection.written_out
    reached: set[Site] = set().union(*full.onward.values())
    _check_idle_warehouses(inspection, reached.union(full.onward))
    position = {period: t for t, period in enumerate(horizon(full.problem))}
    reach = _Reach(full, position)
    served = sorted(name for kind, name in reached if kind == SITE_TYPE_CUSTOMER)
    on_a_lane = set(served)
    made = full.names("production", "product") | full.names("initial_stock", "product")

    named = set()
    demand = full.rows("demand", "customer", "product", "period", "quantity", "shortage_cost")
    for index, (customer, product, period, quantity, shortage_cost) in enumerate(demand):
        first = reach.arrivals(product).get((SITE_TYPE_CUSTOMER, customer), math.inf)
        if not quantity or first <= position[period]:
            continue
        hint, column = "", "customer"
        if product not in made and not has_free_sources(full.problem):
            hint = inspection.suggest("made", product, made)
            column, cause = "product", f"no plant makes {quote(product)}"
        elif customer not in on_a_lane:
            hint = inspection.suggest("served", customer, served)
            cause = f"no lane reaches {quote(customer)}"
        elif product in reach.lacking and not reach.sources(product):
            plant, component = map(quote, reach.lacking[product])
            column = "product"
            cause = f"{quote(product)} cannot be made, as {plant} gets no {component}"
        elif first < math.inf:
            column = "period"
            cause = f"lead times keep {quote(product)} from reaching {quote(customer)} this early"
        else:
            cause = f"no usable lanes lead to {quote(customer)} from a source of {quote(product)}"
        # Where a table lists the names, this one is spelt as meant.
        hint = "" if getattr(inspection.problem, f"{column}s") else hint
        outcome = NO_PLAN if shortage_cost is None else "this demand falls short"
        if (cause, outcome) not in named:
            named.add((cause, outcome))
            message = f"{cause}, so {outcome}{hint}"
            inspection.warn("UNREACHABLE_DEMAND", "demand", index, column, message)


def _check_idle_warehouses(inspection: Inspection, joined: set[Site]) -> None:
    """A note typed under the table reads as a warehouse, and this is where it shows."""
    for index, (name, period) in enumerate(inspection.rows("warehouses", "warehouse", "period")):
        if not period and (SITE_TYPE_WAREHOUSE, name) not in joined:
            message = f"no lane enters or leaves {quote(name)}"
            inspection.warn("UNUSED", "warehouses", index, "warehouse", message)


class _Reach:
    """Where each product can get to, and how soon."""

    def __init__(self, full: Inspection, position: dict[str, int]) -> None:
        # For a product whose components do not all get to a plant: one such plant and component.
        self.lacking: dict[str, tuple[str, str]] = {}
        self._closed = _always_closed(full, "plant") | _always_closed(full, "warehouse")
        self._onward = _onward(full)
        self._priced_apart = full.names("lanes", "product")
        self._free: _Times = {}
        if has_free_sources(full.problem):
            self._free = {(SITE_TYPE_WAREHOUSE, name): 0 for name in full.sites.warehouses}
        self._stocked: dict[str, _Times] = defaultdict(dict)
        for name, product, period in full.rows("initial_stock", "warehouse", "product", "period"):
            times, site = self._stocked[product], (SITE_TYPE_WAREHOUSE, name)
            times[site] = min(times.get(site, math.inf), position.get(period, 0))
        self._makers: dict[str, list[str]] = defaultdict(list)
        for plant, product in dict.fromkeys(full.rows("production", "plant", "product")):
            self._makers[product].append(plant)
        self._bills: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
        columns = "plant", "product", "component", "quantity"
        for plant, product, component, quantity in full.rows("bills_of_material", *columns):
            self._bills[plant, product][component] = quantity
        self._sources: dict[str, _Times] = {}
        self._arrivals: dict[str, _Times] = {}
        self._spreads: dict[object, _Times] = {}
        for product in components_first(full):  # In this order nothing recurses deeply.
            self.sources(product)

    def sources(self, product: str) -> _Times:
        """When the product can first be made or be in stock at each site where it starts."""
        if product not in self._sources:
            times = self._stocked[product] | self._free
            for plant in self._makers[product]:
                times[SITE_TYPE_PLANT, plant] = self._first_made(plant, product)
            usable = (site for site in times if times[site] < math.inf and site not in self._closed)
            self._sources[product] = {site: times[site] for site in usable}
        return self._sources[product]

    def arrivals(self, product: str) -> _Times:
        """When it can first arrive at each site by a lane."""
        if product not in self._arrivals:
            sources, own = self.sources(product), product if product in self._priced_apart else ""
            key = frozenset(sources.items()), own
            if key not in self._spreads:
                self._spreads[key] = self._spread(sources, own)
            self._arrivals[product] = self._spreads[key]
        return self._arrivals[product]

    def _first_made(self, plant: str, product: str) -> float:
        site, first = (SITE_TYPE_PLANT, plant), 0.0
        for component, units in (self._bills[plant, product] or self._bills["", product]).items():
            ways = self.sources(component), self.arrivals(component)
            at_hand = min(times.get(site, math.inf) for times in ways) if units else 0
            if at_hand == math.inf and site not in self._closed:
                self.lacking.setdefault(product, (plant, component))
            first = max(first, at_hand)
        return first

    def _spread(self, sources: _Times, product: str) -> _Times:
        """Dijkstra's method, on whole sets of destinations. A plant passes nothing on."""
        arrivals: _Times = {}
        waiting: list[tuple[float, int, set[Site]]] = []
        order = count()

        def leave(site: Site, time: float) -> None:
            for priced_for in {"", product}:
                for lead_time, ends in self._onward.get((site, priced_for), {}).items():
                    heapq.heappush(waiting, (time + lead_time, next(order), ends))

        for site, time in sources.items():
            leave(site, time)
        while waiting:
            time, _, ends = heapq.heappop(waiting)
            for site in ends.difference(arrivals) - self._closed:
                arrivals[site] = time
                if site[0] == SITE_TYPE_WAREHOUSE:
                    leave(site, time)
        return arrivals


def _onward(full: Inspection) -> dict[tuple[Site, str], dict[int, set[Site]]]:
    """Priced lanes' destinations, by origin and the price's product, and then by lead time."""
    origins, destinations = full.ends
    onward: dict[tuple[Site, str], dict[int, set[Site]]] = defaultdict(lambda: defaultdict(set))
    if not any(full.count("lanes", c) for c in ("product", "distance", "lead_time", "co2")):
        return {(origin, ""): {0: ends} for origin, ends in full.onward.items()}
    rows = zip(origins, destinations, full.column("lanes", "lead_time"), strict=True)
    lead_times = {(origin, destination): time for origin, destination, time in rows if time}
    cells = full.column("lanes", "product"), full.rows("lanes", *PRICE_COLUMNS)
    for origin, destination, product, prices in zip(origins, destinations, *cells, strict=True):
        has_card = (origin, destination) in full.cards
        if has_card or prices != (None, None, None):
            onward[origin, "" if has_card else product][
                lead_times.get((origin, destination), 0)
            ].add(destination)
    return onward


def _always_closed(full: Inspection, kind: str) -> set[Site]:
    rows = list(full.rows(f"{kind}s", kind, "period", "status"))
    closed = {
        name for name, period, status in rows if not period and status == WAREHOUSE_STATUS_CLOSED
    }
    closed -= {name for name, _, status in rows if status not in (0, WAREHOUSE_STATUS_CLOSED)}
    return {(SITE_TYPE_PLANT if kind == "plant" else SITE_TYPE_WAREHOUSE, name) for name in closed}
