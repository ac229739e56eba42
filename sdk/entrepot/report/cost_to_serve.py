"""Share a plan's cost among its customers, by following the goods."""

from collections import defaultdict
from dataclasses import dataclass, field

from entrepot.audit.ledger import Ledger
from entrepot.audit.network import Network
from entrepot.expansion.lanes import Site
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

STAGES = ("production", "freight to warehouses", "warehousing", "delivery", "shortage")
# Goods can go round between warehouses, so costs are passed on until next to nothing is left.
_MOST_ROUNDS = 200
_NEGLIGIBLE = 1e-12

# A product at a site, over the whole horizon.
_Pool = tuple[Site, str]
_Money = dict[str, float]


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

    A lane's freight is shared by weight among what it carries, and a warehouse's costs among what
    it ships. What has been spent on a product at a warehouse goes on with the units that leave.
    """
    spent, onward = _direct_costs(network, ledger)
    _pass_on(spent, onward)
    customers = {row.customer: CustomerCost(row.customer) for row in network.problem.customers}
    for (customer, product, _), quantity in network.demand.items():
        customers[customer].weight += quantity * network.weight[product]
    for ((kind, name), _), money in spent.items():
        if kind == SITE_TYPE_CUSTOMER:
            for stage, amount in money.items():
                customers[name].costs[stage] += amount
    for cell, quantity in ledger.shortages.items():
        customers[cell[0]].costs["shortage"] += quantity * network.shortage_cost[cell]
    served = [customer for customer in customers.values() if customer.weight > 0]
    return sorted(served, key=lambda customer: -customer.total / customer.weight)


def _direct_costs(
    network: Network, ledger: Ledger
) -> tuple[dict[_Pool, _Money], dict[_Pool, dict[_Pool, float]]]:
    """What each flow costs, booked where it arrives; and the units that leave each warehouse."""
    spent: dict[_Pool, _Money] = defaultdict(lambda: defaultdict(float))
    onward: dict[_Pool, dict[_Pool, float]] = defaultdict(lambda: defaultdict(float))
    shipped: dict[str, float] = defaultdict(float)
    for (warehouse, _), usage in ledger.usage.items():
        shipped[warehouse] += usage.shipped
    for (lane, period), cargo in ledger.cargo.items():
        origin, destination, origin_type, destination_type = lane
        stage = "delivery" if destination_type == SITE_TYPE_CUSTOMER else "freight to warehouses"
        load = network.load(cargo)
        for product, quantity in cargo.items():
            weight = quantity * network.weight[product]
            if not weight:
                continue
            arrival = (destination_type, destination), product
            money = spent[arrival]
            money[stage] += ledger.freight.get((lane, period), 0.0) * weight / load
            if origin_type != SITE_TYPE_PLANT:
                money["warehousing"] += ledger.warehousing[origin] * weight / shipped[origin]
                onward[(SITE_TYPE_WAREHOUSE, origin), product][arrival] += quantity
            elif row := network.production.at((origin, product), period):
                money["production"] += row.unit_cost * quantity
    return spent, onward


def _pass_on(spent: dict[_Pool, _Money], onward: dict[_Pool, dict[_Pool, float]]) -> None:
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
