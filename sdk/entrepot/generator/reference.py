"""One simple plan, to which a network's limits are fitted so that it is sure to have a plan."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from entrepot.generator.forecast import Demand
from entrepot.generator.geography import Geography
from entrepot.v1.problem_pb2 import Problem

Months = list[float]


@dataclass
class Reference:
    """Each customer has one warehouse, which is always open and holds what is built ahead for it.

    Every plant is always open. All amounts are units by month, and a flow's is that of departure.
    """

    months: int
    home: dict[str, str]
    # By origin, destination and product.
    flows: dict[tuple[str, str, str], Months] = field(default_factory=dict)
    # By warehouse and product.
    stock: dict[tuple[str, str], Months] = field(default_factory=dict)

    def send(self, origin: str, destination: str, product: str, units: Months) -> None:
        """Add to a flow."""
        before = self.flows.get((origin, destination, product), [0.0] * self.months)
        self.flows[origin, destination, product] = add([before, units])

    def shipped(self) -> dict[tuple[str, str], Months]:
        """By origin and product."""
        series = defaultdict(list)
        for (origin, _, product), units in self.flows.items():
            series[origin, product].append(units)
        return {key: add(units) for key, units in series.items()}

    def warehouses(self) -> set[str]:
        """Those that are open."""
        ends = {site for origin, destination, _ in self.flows for site in (origin, destination)}
        return {site for site in ends if site.startswith("DC ")}


def add(series: list[Months]) -> Months:
    """The sum, month by month."""
    return [math.fsum(month) for month in zip(*series, strict=True)]


def by_site(amounts: dict[tuple[str, str], Months], weight: dict[str, float]) -> dict[str, Months]:
    """Amounts by site and product, as each site's weight by month."""
    series = defaultdict(list)
    for (site, product), units in amounts.items():
        series[site].append([weight[product] * unit for unit in units])
    return {site: add(weights) for site, weights in series.items()}


def plan(problem: Problem, geography: Geography, demand: Demand) -> Reference:
    """Make as late as the plants' capacities allow, each plant its share for every warehouse."""
    reference = Reference(len(problem.periods), _homes(problem, geography, demand))
    makers: dict[str, dict[str, float]] = defaultdict(dict)
    for row in problem.production:
        makers[row.product][row.plant] = row.capacity
    for product, orders in demand.orders.items():
        wanted = defaultdict(list)
        for customer, units in orders.items():
            reference.send(reference.home[customer], customer, product, units)
            wanted[reference.home[customer]].append(units)
        capacity = sum(makers[product].values())
        on_time = _made_on_time(demand.totals[product], capacity)
        for warehouse, series in wanted.items():
            arrivals, reference.stock[warehouse, product] = _supply(add(series), on_time)
            hub = geography.hub_of.get(warehouse, warehouse)
            if hub != warehouse:
                reference.send(hub, warehouse, product, arrivals)
            for plant, most in makers[product].items():
                reference.send(plant, hub, product, [most / capacity * a for a in arrivals])
    return reference


def _homes(problem: Problem, geography: Geography, demand: Demand) -> dict[str, str]:
    """The largest customers first, each at the nearest warehouse that has the throughput left."""
    units = {
        (customer, product): months
        for product, orders in demand.orders.items()
        for customer, months in orders.items()
    }
    tonnes = by_site(units, demand.weight)
    capacity = {row.warehouse: row.throughput_capacity or math.inf for row in problem.warehouses}
    load = {warehouse: [0.0] * len(problem.periods) for warehouse in capacity}
    home = {}
    for customer in sorted(tonnes, key=lambda name: -max(tonnes[name])):
        excess = {
            warehouse: max(0, max(add([load[warehouse], tonnes[customer]])) - capacity[warehouse])
            for warehouse in geography.in_reach[customer]
        }
        home[customer] = chosen = min(excess, key=excess.__getitem__)
        load[chosen] = add([load[chosen], tonnes[customer]])
    return home


def _made_on_time(totals: Months, capacity: float) -> Months:
    """The share of each month's need, stock for later included, that is made in that month."""
    shares, ahead = [1.0] * len(totals), 0.0
    for t in reversed(range(1, len(totals))):
        shares[t] = min(1.0, capacity / (totals[t] + ahead))
        ahead = (totals[t] + ahead) * (1 - shares[t])
    return shares


def _supply(wanted: Months, on_time: Months) -> tuple[Months, Months]:
    """A warehouse's arrivals, and its stock at each month's end."""
    arrivals, stock = [0.0] * len(wanted), [0.0] * len(wanted)
    for t in reversed(range(len(wanted))):
        arrivals[t] = (wanted[t] + stock[t]) * on_time[t]
        if t:
            stock[t - 1] = wanted[t] + stock[t] - arrivals[t]
    return arrivals, stock
