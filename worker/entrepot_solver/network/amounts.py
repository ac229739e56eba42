"""Upper bounds on the weight that passes through each node. Every big M is derived from these.

No cost is negative, so some optimal plan sends nothing round a cycle, and makes goods that nobody
orders only to meet a minimum flow or to use up a stock of components.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from entrepot_solver.network.arrays import Floats, max_by, min_by
from entrepot_solver.network.demand import Demand
from entrepot_solver.network.lanes import Lanes
from entrepot_solver.network.nodes import Nodes
from entrepot_solver.network.production import Production
from entrepot_solver.network.tables import Tables


class Amounts(NamedTuple):
    """Weights that some optimal plan does not exceed."""

    through: Floats  # place, product, period: what leaves the node, or stays in stock there
    left_over: Floats  # product: what is in stock when the horizon ends


def greatest_amounts(
    tables: Tables, nodes: Nodes, lanes: Lanes, demand: Demand, production: Production
) -> Amounts:
    _, products, periods = nodes.shape
    bills, in_stock = production.bills, nodes.supply.sum(axis=(0, 2))
    unordered = _forced_by_minima(tables)
    for product in production.order:
        its = bills.product == product
        least_use = min_by(bills.weight[its], bills.component[its], products)
        unordered[product] += ((unordered + in_stock) / least_use).sum()

    ordered = _from_then_on(demand.total(products, periods))
    for_plants = np.zeros((products, periods))
    for product in reversed(production.order):
        its = bills.product == product
        made = ordered[product] + unordered[product] + for_plants[product]
        for_plants += max_by(bills.weight[its], bills.component[its], products)[:, None] * made

    in_reach = _from_then_on(_demand_in_reach(tables, nodes, lanes, demand))
    through = in_reach + for_plants + unordered[:, None]
    through[: nodes.warehouses] += in_stock[:, None]
    through[nodes.warehouses + nodes.plants :] = for_plants
    return Amounts(through, unordered + in_stock)


def _forced_by_minima(tables: Tables) -> Floats:
    """By product, the weight that minimum flows may ask for beyond what is delivered."""
    index, forced = tables.index, np.zeros(tables.count("product"))
    for row in tables.problem.flow_limits:
        can_keep = any(tables.matching(row.destination, kind) for kind in ("warehouse", "plant"))
        if can_keep or not row.destination:
            times = 1 if row.period else tables.count("period")
            forced[index["product"].get(row.product, slice(None))] += row.min_weight * times
    return forced / tables.unit


def _demand_in_reach(tables: Tables, nodes: Nodes, lanes: Lanes, demand: Demand) -> Floats:
    """By place, product and period, the demand of the customers that some lanes lead to."""
    places, products, periods = nodes.shape
    customers, is_last = tables.count("customer"), lanes.customer >= 0
    reach = csr_array(
        (np.ones(is_last.sum(), dtype=bool), (lanes.origin[is_last], lanes.customer[is_last])),
        shape=(places, customers),
    )
    step = csr_array(
        (np.ones((~is_last).sum(), bool), (lanes.origin[~is_last], lanes.destination[~is_last])),
        shape=(places, places),
    )
    while (wider := reach + step @ reach).nnz > reach.nnz:
        reach = wider
    wanted = np.zeros((customers, products * periods))
    wanted[demand.customer, demand.product * periods + demand.period] = demand.weight
    return np.asarray(reach.astype(np.float64) @ wanted).reshape(nodes.shape)


def _from_then_on(by_period: Floats) -> Floats:
    return np.asarray(by_period[..., ::-1].cumsum(axis=-1)[..., ::-1])
