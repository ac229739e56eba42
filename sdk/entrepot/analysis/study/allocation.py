"""Share a plan's cost among its customers and products, by following the goods."""

from collections import defaultdict
from collections.abc import Iterator

from entrepot.audit.ledger import Ledger
from entrepot.audit.network import IndexedProblem
from entrepot.problem.sites import Site
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

# Goods can go round between warehouses, so costs are passed on until next to nothing is left.
_MOST_ROUNDS = 200
_NEGLIGIBLE = 1e-13

# By kind of cost.
Money = dict[str, float]
# A product at a site in a period, or "" for the whole horizon where stock mixes the periods.
_Pool = tuple[Site, str, str]
_Onward = dict[_Pool, dict[_Pool, float]]


def allocate(network: IndexedProblem, ledger: Ledger) -> dict[tuple[str, str], Money]:
    """All of the cost by customer and product, with "" for none where it reaches none.

    A lane's vehicles are shared by weight among what they carry, and a site's own costs among what
    it makes or ships. What has been spent on a product at a site goes on with the units that leave,
    or that go into another product.
    """
    spent, onward = _direct_costs(network, ledger)
    _pass_on(spent, onward)
    shares: dict[tuple[str, str], Money] = defaultdict(lambda: defaultdict(float))
    for ((site_type, name), product, _), money in spent.items():
        for kind, amount in money.items():
            shares[name if site_type == SITE_TYPE_CUSTOMER else "", product][kind] += amount
    for (customer, product), kind, amount in costs_of_no_site(network, ledger):
        shares[customer, product][kind] += amount
    return shares


def costs_of_no_site(
    network: IndexedProblem, ledger: Ledger
) -> Iterator[tuple[tuple[str, str], str, float]]:
    """Unmet demand, by customer and product, and the penalties of limits on flow, by neither."""
    for cell, quantity in ledger.shortages.items():
        discounted = quantity * network.discount[cell[2]]
        yield cell[:2], "shortage", discounted * network.shortage_cost[cell]
        yield cell[:2], "lost_revenue", discounted * network.price.get(cell, 0.0)
    for row in ledger.overflows:
        if row.table == "flow_limits":
            yield ("", ""), "overflow", row.cost * network.discount[row.period]


def _direct_costs(network: IndexedProblem, ledger: Ledger) -> tuple[dict[_Pool, Money], _Onward]:
    """What is spent on each product at each site, and the units that go on from there."""
    spent: dict[_Pool, Money] = defaultdict(lambda: defaultdict(float))
    onward: _Onward = defaultdict(lambda: defaultdict(float))
    # The weight that a plant makes, or that a warehouse ships.
    work: dict[Site, dict[_Pool, float]] = defaultdict(lambda: defaultdict(float))
    for (lane, period), paid in ledger.freight.items():
        cargo = ledger.cargo.get((lane, period), {})
        carbon = ledger.carbon.get((lane, period), {})
        spent[lane.origin, "", ""]["freight"] += paid.get("", 0.0)
        spent[lane.origin, "", ""]["carbon"] += carbon.get("", 0.0)
        for product, quantity in cargo.items():
            arrival = network.periods[network.position[period] + lane.lead_time]
            start = _pool(lane.origin, product, period)
            end = _pool(lane.destination, product, arrival)
            spent[end]["freight"] += paid[product]
            spent[end]["carbon"] += carbon.get(product, 0.0)
            onward[start][end] += quantity
            if lane.origin[0] == SITE_TYPE_WAREHOUSE:
                work[lane.origin][start] += quantity * network.weight[product]
    for (name, product, period), quantity in ledger.made.items():
        plant = SITE_TYPE_PLANT, name
        work[plant][plant, product, period] += quantity * network.weight[product]
        for component, each in network.components(name, product).items():
            onward[plant, component, period][plant, product, period] += each * quantity
    for (site, kind, product, period), amount in ledger.spent.items():
        is_shared = not product and any(work[site].values())
        shares = work[site] if is_shared else {_pool(site, product, period): 1.0}
        total = sum(shares.values())
        for pool, share in shares.items():
            spent[pool][kind] += amount * share / total
    return spent, {pool: ends for pool, ends in onward.items() if any(ends.values())}


def _pool(site: Site, product: str, period: str) -> _Pool:
    return site, product, period if site[0] == SITE_TYPE_PLANT else ""


def _pass_on(spent: dict[_Pool, Money], onward: _Onward) -> None:
    negligible = _NEGLIGIBLE * sum(sum(money.values()) for money in spent.values())
    for number in range(_MOST_ROUNDS):
        # However little they are beside the rest, costs that go in no cycle all arrive.
        least = negligible if number > _MOST_ROUNDS // 10 else 0.0
        waiting = [pool for pool in onward if sum(spent[pool].values()) > least]
        if not waiting:
            return
        for pool in waiting:
            money, units = spent.pop(pool), sum(onward[pool].values())
            for arrival, quantity in onward[pool].items():
                for kind, amount in money.items():
                    spent[arrival][kind] += amount * quantity / units
