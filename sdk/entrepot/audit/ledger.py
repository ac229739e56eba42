"""A plan's decisions, added up."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from entrepot.audit.lanes import Lane
from entrepot.audit.network import Candidates, Cell, IndexedProblem
from entrepot.problem.sites import Site
from entrepot.v1.plan_pb2 import Contract, Costs, Overflow, Plan, Shipments
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

COST_KINDS = tuple(field.name for field in Costs.DESCRIPTOR.fields)

Amounts = dict[Cell, float]
# By site and period, for those that are open; the size is "" where none is taken.
OpenSizes = dict[tuple[str, str], str]


class Usage(NamedTuple):
    """The weight in and out of a warehouse in a period."""

    stock: float = 0.0
    safety_stock: float = 0.0
    shipped: float = 0.0
    delivered: float = 0.0


class Ledger:
    """The flows, vehicles and open periods of a plan, and what the rules work out from them.

    A row that names nothing in the network is a fault, and is left out of the totals.
    """

    def __init__(self, network: IndexedProblem, plan: Plan) -> None:
        self.faults: list[str] = []
        self._network = network
        self.costs = dict.fromkeys(COST_KINDS, 0.0)
        # The cash by period and kind: not discounted, and with opening costs in full.
        self.paid: dict[tuple[str, str], float] = defaultdict(float)
        # By period, not discounted.
        self.revenue: dict[str, float] = defaultdict(float)
        # By source, and for vehicles by mode.
        self.emissions: dict[tuple[str, str], float] = defaultdict(float)
        self.shipments: list[Shipments] = []
        self.overflows: list[Overflow] = []

        # Units, by lane and period of departure, and then by product.
        self.cargo: dict[tuple[Lane, str], dict[str, float]] = {}
        # Units by kind of site, then by site, product and the period of departure or of arrival.
        kinds = SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE, SITE_TYPE_CUSTOMER
        self.sent: dict[int, Amounts] = {kind: defaultdict(float) for kind in kinds}
        self.received: dict[int, Amounts] = {kind: defaultdict(float) for kind in kinds}
        # What warehouses send to customers.
        self.delivered: Amounts = defaultdict(float)
        # Counts, by lane and period and then by mode.
        self.vehicles: dict[tuple[Lane, str], dict[str, int]] = defaultdict(dict)

        # Filled in by the rules. Freight is by lane and period, and then by product: "" for
        # vehicles that carry nothing.
        self.freight: dict[tuple[Lane, str], dict[str, float]] = {}
        # The carbon cost of that freight, in the same way.
        self.carbon: dict[tuple[Lane, str], dict[str, float]] = {}
        # By site, kind, product and period: "" for what is not charged to a single one.
        self.spent: dict[tuple[Site, str, str, str], float] = defaultdict(float)
        self.shortages: Amounts = {}
        # What each plant uses of its capacity, by period.
        self.taken: dict[tuple[str, str], float] = defaultdict(float)
        self.stock: dict[Cell, tuple[float, float]] = {}
        # The most that a warehouse has had of a product, whose rounding its stock carries.
        self.peak: dict[tuple[str, str], float] = {}
        self.usage: dict[tuple[str, str], Usage] = {}
        self.contracts: list[Contract] = []

        self._enter_flows(network, plan)
        self._enter_vehicles(network, plan)
        self.made = self._output(network, plan)
        self.open_warehouses = self._open_sizes(network, network.warehouses, plan.warehouses)
        self.open_plants = (
            self._open_sizes(network, network.plants, plan.plants)
            if plan.plants
            else {(plant, t): "" for plant in network.plants.names for t in network.periods}
        )
        if not plan.plants and network.problem.plant_sizes:
            self.faults.append("The plan does not say which sizes its plants have.")

    def pay(self, kind: str, amount: float, period: str, share: float = 1.0) -> float:
        """Enter money that is paid in a period, of which a share counts. Returns its cost."""
        cost = amount * share * self._network.discount[period]
        self.paid[period, kind] += amount
        self.costs[kind] += cost
        return cost

    def charge(
        self,
        site: Site,
        kind: str,
        amount: float,
        period: str,
        product: str = "",
        share: float = 1.0,
    ) -> None:
        """Enter a cost of running a plant or a warehouse."""
        of_period = period if product and site[0] == SITE_TYPE_PLANT else ""
        self.spent[site, kind, product, of_period] += self.pay(kind, amount, period, share)

    def emit(self, source: str, amount: float, mode: str = "") -> float:
        """Enter carbon that is emitted. Returns the money to be paid for it."""
        if amount:
            self.emissions[source, mode] += amount
        return amount * self._network.settings.co2_price

    def pass_limit(self, site: Site | None, price: float, overflow: Overflow) -> None:
        """Enter a limit that is passed at a price. One on flows belongs to no site."""
        overflow.cost = price * overflow.excess
        self.overflows.append(overflow)
        if site:
            self.charge(site, "overflow", overflow.cost, overflow.period, overflow.product)
        else:
            self.pay("overflow", overflow.cost, overflow.period)

    def _enter_flows(self, network: IndexedProblem, plan: Plan) -> None:
        stated: dict[tuple[Any, ...], list[tuple[str, float]]] = defaultdict(list)
        for flow in plan.flows:
            key = flow.origin, flow.destination, flow.origin_type, flow.destination_type
            stated[key, flow.period].append((flow.product, flow.quantity))
        for (key, period), items in stated.items():
            lane, where = network.lanes.find(*key), describe(key[0], key[1], period)
            if lane is None or period not in network.position:
                self.faults.append(f"There is no lane for the flow {where}.")
            elif network.position[period] + lane.lead_time >= len(network.periods):
                self.faults.append(f"The flow {where} arrives after the horizon.")
            else:
                self._enter_cargo(network, lane, period, items)

    def _enter_cargo(
        self, network: IndexedProblem, lane: Lane, period: str, items: list[tuple[str, float]]
    ) -> None:
        (start, origin), (end, destination) = lane.origin, lane.destination
        arrival = network.periods[network.position[period] + lane.lead_time]
        sent, received = self.sent[start], self.received[end]
        is_delivery = start == SITE_TYPE_WAREHOUSE and end == SITE_TYPE_CUSTOMER
        cargo = self.cargo.setdefault((lane, period), {})
        for product, quantity in items:
            if product not in network.weight or not 0 <= quantity < math.inf:
                where = describe(origin, destination, period)
                self.faults.append(f"The flow of {quantity} {product} {where} is not valid.")
                continue
            cargo[product] = cargo.get(product, 0.0) + quantity
            sent[origin, product, period] += quantity
            received[destination, product, arrival] += quantity
            if is_delivery:
                self.delivered[origin, product, period] += quantity

    def _enter_vehicles(self, network: IndexedProblem, plan: Plan) -> None:
        for row in plan.vehicles:
            ends, mode, period = (row.origin, row.destination), row.mode, row.period
            lane = network.lanes.find(*ends, row.origin_type, row.destination_type)
            if not (lane and period in network.position and mode in lane.vehicle_costs(period)):
                self.faults.append(f"No {mode} is offered {describe(*ends, period)}.")
            elif row.count < 0:
                self.faults.append(f"The count of {mode} {describe(*ends, period)} is negative.")
            else:
                counts = self.vehicles[lane, period]
                counts[mode] = counts.get(mode, 0) + row.count

    def _output(self, network: IndexedProblem, plan: Plan) -> Amounts:
        if not plan.production:
            return dict(self.sent[SITE_TYPE_PLANT])
        made: Amounts = defaultdict(float)
        for row in plan.production:
            plant, product, period = cell = row.plant, row.product, row.period
            is_known = plant in network.plants.sizes and period in network.position
            if is_known and product in network.weight and 0 <= row.quantity < math.inf:
                made[cell] += row.quantity
            else:
                self.faults.append(
                    f"The output of {row.quantity} {product} at {plant} in {period} is not valid."
                )
        return made

    def _open_sizes(
        self, network: IndexedProblem, sites: Candidates[Any], rows: Iterable[Any]
    ) -> OpenSizes:
        missing = dict.fromkeys((name, t) for name in sites.names for t in network.periods)
        sizes = {}
        for row in rows:
            name, period = key = getattr(row, sites.kind), row.period
            if key not in missing:
                self.faults.append(f"The state of {name} in {period} is unknown or repeated.")
                continue
            del missing[key]
            offered = sites.sizes[name] if row.open else {}
            if row.size not in (offered or {""}):
                self.faults.append(f"{name} cannot have the size {row.size!r} in {period}.")
            if row.open:
                sizes[key] = row.size
        self.faults += [f"The state of {name} in {t} is missing." for name, t in missing]
        return sizes


def describe(origin: str, destination: str, period: str) -> str:
    """A lane and period as part of a sentence."""
    return f"from {origin} to {destination} in {period}"
