"""The Lagrangian subproblems: a bound for any multipliers, and a smoothed form with a gradient.

The demand rows and the limit rows are relaxed with multipliers. The rest decomposes: goods reach
each node by a shortest path, each site serves the deliveries whose reduced cost is negative, within
its capacity, and it opens along the shortest path of its contract graph.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.search.jit import inner, routine
from entrepot_solver.search.lagrangian.columns import Columns, add_use, reduced_cost
from entrepot_solver.search.lagrangian.contract_graph import ContractGraph, shortest_paths
from entrepot_solver.search.lagrangian.deliveries import Choices, Deliveries, choose
from entrepot_solver.search.lagrangian.serving import Knapsacks, Pools, Service, fill, serve
from entrepot_solver.search.lagrangian.smoothing import relative_odds, soft_min, soft_plus
from entrepot_solver.search.lagrangian.splits import Orders, Table, split_orders
from entrepot_solver.search.lagrangian.supply import (
    Supply,
    price_exactly,
    price_smoothly,
    trace_back,
)

# The temperature of each kind of choice, in widths for each weight that hangs on it. Lower ones
# approximate the bound more closely, and higher ones a quicker ascent.
PATHS, SITES, GROUPS, ORDERS = 0.3, 0.3, 0.3, 0.15


class Relaxation(NamedTuple):
    """All that the kernels read.

    The multipliers are one for each demand, or under single sourcing each delivery, and then one
    for each of `rows`.
    """

    supply: Supply
    deliveries: Deliveries
    pools: Pools
    knapsacks: Knapsacks
    choices: Choices  # none under free sourcing
    orders: Orders
    leftovers: Columns  # stock at the end of the horizon
    leftover_weight: Floats
    contracts: Columns  # size, period
    contract_graph: ContractGraph
    first_size: Ints  # by site, and one more
    site_weight: Floats  # what usually passes through an open site in a period
    demand_weight: Floats
    rows: Ints
    upper: Floats  # by position in `rows`
    allowed: Mask  # state, period
    committed: Mask  # site, period: it is open then if it ever delivers; empty if none must be
    idle_rent_change: Floats  # size, period: added to the rent of a site that never delivers
    may_open: Mask  # slot, and true for one more
    anchor: Ints  # by demand, the delivery from whose cost its multiplier counts; or −1


class Workspace(NamedTuple):
    """The prices and the fractional plan that the multipliers lead to."""

    price: Floats
    use: Floats
    depth: Ints
    landed: Floats  # supply arc: its reduced cost at its head
    flow: Floats
    cost: Floats  # delivery: its reduced cost
    gain: Floats  # what its site gains by weight if it takes it
    wanted: Floats  # the share of it that its customer takes, under single sourcing
    choice_cost: Floats
    choice_odds: Floats
    offered: Floats  # demand: the price for meeting it
    worth: Floats  # slot: the gain of being open, in any size; later the probability of it
    contract_cost: Floats  # size, period: its reduced cost,
    contract_price: Floats  # that less the gain,
    size_share: Floats  # the probability of it,
    serving: Floats  # and the probability of it in a sequence that delivers
    reduced_costs: Floats  # state, period
    site_cost: Floats  # of its cheapest sequence
    table: Table
    service: Service


@routine
def evaluate(r: Relaxation, x: Floats, width: float, w: Workspace, gradient: Floats) -> float:
    """The bound at `x` if `width` is 0; above 0, a smooth approximation and its gradient.

    `width` is a price by weight: choices that are closer than this share the flow. Above 0 the
    supply arcs must have no cycle.
    """
    own, value = len(x) - len(r.rows), 0.0
    for i, row in enumerate(r.rows):
        w.price[row], w.use[row] = x[own + i], 0.0
        value -= x[own + i] * r.upper[i]
    if width == 0:
        if not price_exactly(r.supply, r.may_open, w.price, w.landed, w.depth):
            return -np.inf  # Goods could go round a negative cycle without end.
    else:
        price_smoothly(r.supply, PATHS * width, w.price, w.landed, w.use)
    for pool, slot in enumerate(r.pools.slot):
        is_open = width > 0 or r.may_open[slot]
        for a in range(r.deliveries.start[pool], r.deliveries.start[pool + 1]):
            w.cost[a] = reduced_cost(r.deliveries.columns, a, w.price) if is_open else np.inf
    value += _choose_sources(r, x, width, w) if len(r.choices.forgone) else _offer_prices(r, x, w)
    value -= _open_sites(r, width, w)
    value += _choose_sequences(r, width, w)
    for a in range(len(r.leftover_weight)):
        gained, share = soft_plus(-reduced_cost(r.leftovers, a, w.price), width)
        value -= gained * r.leftover_weight[a]
        if width > 0 and share > 0:
            add_use(r.leftovers, a, share * r.leftover_weight[a], w.use)
    if width == 0 or value == np.inf:
        return value

    # The gradient is each priced constraint's violation in the fractional plan.
    _use_contracts(r, w)
    _average_over_sizes(r, w)
    _use_deliveries(r, w, gradient)
    trace_back(r.supply, PATHS * width, w.price, w.landed, w.use, w.flow)
    for i, row in enumerate(r.rows):
        gradient[own + i] = w.use[row] - r.upper[i]
    return value


@inner
def _offer_prices(r: Relaxation, x: Floats, w: Workspace) -> float:
    """Free sourcing: each demand offers one price, and any delivery may take it.

    The price counts from the cost of the demand's usual delivery, and so rises with the multiplier
    of a scarce plant. Else the two would have to creep up together, in thousands of steps.
    """
    value = 0.0
    for d in range(len(r.demand_weight)):
        w.offered[d] = x[d] + (w.cost[r.anchor[d]] if r.anchor[d] >= 0 else 0.0)
        value += w.offered[d] * r.demand_weight[d]
    for a in range(len(r.deliveries.demand)):
        w.gain[a] = w.offered[r.deliveries.demand[a]] - w.cost[a]
    return value


@inner
def _choose_sources(r: Relaxation, x: Floats, width: float, w: Workspace) -> float:
    """Single sourcing: each delivery has a gain of its own, paid by the customer who takes it."""
    count = len(r.deliveries.demand)
    for a in range(count):
        w.gain[a] = x[a] if w.cost[a] < np.inf else -np.inf
        w.cost[a] += x[a]
    paid, temperature = w.cost[:count], GROUPS * width
    groups = len(r.choices.forgone) - (len(r.orders.start) - 1)
    value = choose(
        r.deliveries,
        r.choices,
        groups,
        paid,
        width,
        temperature,
        w.wanted,
        w.choice_cost,
        w.choice_odds,
    )
    if groups < len(r.choices.forgone):
        value += split_orders(
            r.deliveries, r.orders, paid, ORDERS * width, w.wanted, w.choice_cost, w.table
        )
    return value


@inner
def _open_sites(r: Relaxation, width: float, w: Workspace) -> float:
    """Write what each contract costs net of its gains; return the gains that need no site."""
    deliveries, pools, chosen = r.deliveries, r.pools, w.service
    w.worth[:] = 0.0
    first = r.first_size[0]  # a 0 that is no literal, for which `serve` would be compiled again
    for pool, slot in enumerate(pools.slot):
        if deliveries.start[pool] < deliveries.start[pool + 1] and not pools.is_limited[pool]:
            w.worth[slot] += serve(
                deliveries, pools, pool, w.price, w.gain, 0.0, width, first, chosen
            )[0]
    sizes, periods = w.contract_price.shape
    for size in range(sizes):
        for t in range(periods):
            w.contract_cost[size, t] = cost = reduced_cost(r.contracts, size * periods + t, w.price)
            w.contract_price[size, t] = cost - w.worth[r.contract_graph.site[size] * periods + t]
    for k, slot in enumerate(r.knapsacks.slot):
        site, t = slot // periods, slot % periods
        for size in range(r.first_size[site], r.first_size[site + 1]):
            if r.allowed[size, t]:
                nth = size - r.first_size[site]
                w.contract_price[size, t] -= fill(
                    deliveries, pools, r.knapsacks, k, w.price, w.gain, width, nth, chosen
                )
    return float(w.worth[len(r.may_open) - 1])


@routine
def _choose_sequences(r: Relaxation, width: float, w: Workspace) -> float:
    """Let each site take its cheapest sequence, of those that may deliver or else of all."""
    (sizes, periods), site = w.size_share.shape, r.contract_graph.site
    temperature, allowed = SITES * width * r.site_weight, r.allowed.copy()
    for s in range(len(r.committed)):
        for t in range(periods):
            allowed[sizes + s, t] &= not r.committed[s, t]
    busy = idle = shortest_paths(r.contract_graph, allowed, w.contract_price, temperature)
    if len(r.committed):
        idle = shortest_paths(
            r.contract_graph, r.allowed, w.contract_cost + r.idle_rent_change, temperature
        )
    value = 0.0
    for state, s in enumerate(site):
        if_busy, if_idle = busy.cost[s], idle.cost[s] if len(r.committed) else np.inf
        least = soft_min(if_busy, if_idle, temperature[s])
        probability = relative_odds(if_busy - least, temperature[s])
        value, w.site_cost[s] = value + (least if state >= sizes else 0.0), least
        for t in range(periods if width == 0 else 0):
            extra_cost = min(
                if_busy + busy.reduced_costs[state, t], if_idle + idle.reduced_costs[state, t]
            )
            w.reduced_costs[state, t] = extra_cost - least
        for t in range(periods if width > 0 and state < sizes else 0):
            w.serving[state, t] = probability * busy.size_share[state, t]
            w.size_share[state, t] = (
                w.serving[state, t] + (1 - probability) * idle.size_share[state, t]
            )
    return value


@inner
def _use_contracts(r: Relaxation, w: Workspace) -> None:
    """Add the fractional design to `use`, and set `worth` to each slot's share of being open."""
    (sizes, periods), size_share, is_open = w.size_share.shape, w.size_share, w.worth
    is_open[:] = 0.0
    is_open[len(r.may_open) - 1] = 1.0
    for size in range(sizes):
        for t in range(periods):
            if size_share[size, t] > 0:
                is_open[r.contract_graph.site[size] * periods + t] += w.serving[size, t]
                add_use(r.contracts, size * periods + t, size_share[size, t], w.use)


@inner
def _average_over_sizes(r: Relaxation, w: Workspace) -> None:
    """Weigh each site's deliveries by its chances, into the first size's; count safety stock."""
    share, start, periods = w.service.share, r.deliveries.start, w.size_share.shape[1]
    for pool, slot in enumerate(r.pools.slot):
        if start[pool] == start[pool + 1]:
            continue
        site, is_limited, stock = slot // periods, r.pools.is_limited[pool], 0.0
        for nth in range(r.first_size[site + 1] - r.first_size[site] if is_limited else 1):
            size = r.first_size[site] + nth
            probability = w.serving[size, slot % periods] if is_limited else w.worth[slot]
            stock += probability * w.service.safety_stock[nth, pool]
            for a in range(start[pool], start[pool + 1]):
                share[0, a] = probability * share[nth, a] + (share[0, a] if nth else 0.0)
        if stock > 0:
            add_use(r.pools.columns, pool, stock, w.use)


@inner
def _use_deliveries(r: Relaxation, w: Workspace, gradient: Floats) -> None:
    """Count the fractional deliveries, and write the gradient of their multipliers."""
    deliveries, is_single, share = r.deliveries, len(r.choices.forgone) > 0, w.service.share
    for d in range(0 if is_single else len(r.demand_weight)):
        gradient[d] = r.demand_weight[d]
    for a in range(len(deliveries.demand)):
        amount = deliveries.weight[a] * (w.wanted[a] if is_single else share[0, a])
        if is_single:
            gradient[a] = amount - deliveries.weight[a] * share[0, a]
        if amount != 0:
            add_use(deliveries.columns, a, amount, w.use)
            if not is_single:
                gradient[deliveries.demand[a]] -= amount
    for d in range(0 if is_single else len(r.demand_weight)):
        if r.anchor[d] >= 0:
            add_use(deliveries.columns, r.anchor[d], gradient[d], w.use)
