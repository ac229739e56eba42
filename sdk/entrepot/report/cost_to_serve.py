"""Share a plan's cost among its customers, by following the goods."""

from collections import defaultdict
from dataclasses import dataclass, field

from entrepot.audit.ledger import Ledger
from entrepot.audit.network import Network
from entrepot.sites import Site
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

STAGES = ("production", "freight to warehouses", "warehousing", "delivery", "shortage")
# By where a lane ends. Bringing components to a plant is part of making the product.
_FREIGHT = {
    SITE_TYPE_PLANT: "production",
    SITE_TYPE_WAREHOUSE: "freight to warehouses",
    SITE_TYPE_CUSTOMER: "delivery",
}
# Goods can go round between warehouses, so costs are passed on until next to nothing is left.
_MOST_ROUNDS = 200
_NEGLIGIBLE = 1e-12

# A product at a site in a period, or "" for the whole horizon where stock mixes the periods.
_Pool = tuple[Site, str, str]
_Money = dict[str, float]
_Onward = dict[_Pool, dict[_Pool, float]]


@dataclass
class CustomerCost:
    """The weight that a customer wants, and what each stage spends on it."""

    customer: str
    weight: float = 0.0
    costs: _Money = field(default_factory=lambda: dict.fromkeys(STAGES, 0.0))

    @property
    def total(self) -> float:
        """The cost of all stages."""
        return sum(self.costs.values())


def cost_to_serve(network: Network, ledger: Ledger) -> list[CustomerCost]:
    """Each customer with demand, the dearest by weight first.

    A lane's vehicles are shared by weight among what they carry, and a site's own costs among what
    it makes or ships. What has been spent on a product at a site goes on with the units that leave,
    or that go into another product.
    """
    spent, onward = _direct_costs(network, ledger)
    _pass_on(spent, onward)
    customers = {row.customer: CustomerCost(row.customer) for row in network.problem.customers}
    for (customer, product, _), quantity in network.demand.items():
        customers[customer].weight += quantity * network.weight[product]
    for ((kind, name), _, _), money in spent.items():
        if kind == SITE_TYPE_CUSTOMER:
            for stage, amount in money.items():
                customers[name].costs[stage] += amount
    for cell, quantity in ledger.shortages.items():
        customers[cell[0]].costs["shortage"] += quantity * network.shortage_cost[cell]
    served = [customer for customer in customers.values() if customer.weight > 0]
    return sorted(served, key=lambda customer: -customer.total / customer.weight)


def _direct_costs(network: Network, ledger: Ledger) -> tuple[dict[_Pool, _Money], _Onward]:
    """What is spent on each product at each site, and the units that go on from there."""
    spent: dict[_Pool, _Money] = defaultdict(lambda: defaultdict(float))
    onward: _Onward = defaultdict(lambda: defaultdict(float))
    # The weight that a plant makes, or that a warehouse ships.
    work: dict[Site, dict[_Pool, float]] = defaultdict(lambda: defaultdict(float))
    for (lane, period), cargo in ledger.cargo.items():
        arrival = network.periods[network.position[period] + lane.lead_time]
        for product, quantity in cargo.items():
            start, end = (
                _pool(lane.origin, product, period),
                _pool(lane.destination, product, arrival),
            )
            spent[end][_FREIGHT[lane.destination[0]]] += ledger.freight[lane, period][product]
            onward[start][end] += quantity
            if lane.origin[0] == SITE_TYPE_WAREHOUSE:
                work[lane.origin][start] += quantity * network.weight[product]
    for (name, product, period), quantity in ledger.made.items():
        plant = SITE_TYPE_PLANT, name
        work[plant][plant, product, period] += quantity * network.weight[product]
        for component, each in network.components(name, product).items():
            onward[plant, component, period][plant, product, period] += each * quantity
    for (site, product, period), amount in ledger.spent.items():
        stage = "production" if site[0] == SITE_TYPE_PLANT else "warehousing"
        shares = {_pool(site, product, period): 1.0} if product else work[site]
        if total := sum(shares.values()):
            for pool, share in shares.items():
                spent[pool][stage] += amount * share / total
    return spent, {pool: ends for pool, ends in onward.items() if any(ends.values())}


def _pool(site: Site, product: str, period: str) -> _Pool:
    return site, product, period if site[0] == SITE_TYPE_PLANT else ""


def _pass_on(spent: dict[_Pool, _Money], onward: _Onward) -> None:
    negligible = _NEGLIGIBLE * sum(sum(money.values()) for money in spent.values())
    for _ in range(_MOST_ROUNDS):
        waiting = [pool for pool in onward if sum(spent[pool].values()) > negligible]
        if not waiting:
            return
        for pool in waiting:
            money, units = spent.pop(pool), sum(onward[pool].values())
            for arrival, quantity in onward[pool].items():
                for stage, amount in money.items():
                    spent[arrival][stage] += amount * quantity / units
