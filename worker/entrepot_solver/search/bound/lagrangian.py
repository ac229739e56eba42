"""The Lagrangian relaxation: a bound for any multipliers, smoothed so that they can be improved.

Demand and every limit row are priced rather than enforced. What is left falls apart: goods reach a
node by their cheapest path, each site takes the deliveries that pay for their safety stock, and it
opens in the lawful sequence of periods that gains most.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.search.bound.calendar import Calendar, walk
from entrepot_solver.search.bound.columns import Columns, add_use, reduced_cost
from entrepot_solver.search.bound.deliveries import Choices, Deliveries, Pools, choose, serve
from entrepot_solver.search.bound.smoothing import soft_plus
from entrepot_solver.search.bound.supply import Supply, price_exactly, price_smoothly, trace_back
from entrepot_solver.search.jit import inner, routine

# The temperature of each kind of choice, in widths for each weight that hangs on it. Lower ones
# give a truer likeness of the bound, and higher ones a quicker ascent.
PATHS, POOLS, SITES, GROUPS = 0.3, 0.1, 0.3, 0.3


class Relaxation(NamedTuple):
    """All that the kernels read.

    The multipliers are one for each demand, or under single sourcing each delivery, and then one
    for each of `rows`.
    """

    supply: Supply
    deliveries: Deliveries
    pools: Pools
    choices: Choices  # none under free sourcing
    leftovers: Columns  # stock at the end of the horizon
    leftover_weight: Floats
    contracts: Columns  # size, period
    calendar: Calendar
    site_weight: Floats  # what usually passes through an open site in a period
    demand_weight: Floats
    rows: Ints
    upper: Floats  # by position in `rows`
    allowed: Mask  # state, period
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
    share: Floats  # of its demand, as its site sees it
    wanted: Floats  # as its customer sees it, under single sourcing
    safety_stock: Floats
    choice_cost: Floats
    choice_odds: Floats
    offered: Floats  # demand: the price for meeting it
    worth: Floats  # slot: the gain of being open; then scratch space
    contract_price: Floats  # size, period: the reduced cost less that gain
    taken: Floats


@routine
def evaluate(r: Relaxation, x: Floats, width: float, w: Workspace, gradient: Floats) -> float:
    """The bound at multipliers `x` if `width` is 0; above 0, a smooth likeness and its gradient.

    `width` is a price by weight: choices that are closer than this are blended. Above 0 the supply
    arcs must have no circle.
    """
    own, value = len(x) - len(r.rows), 0.0
    for i, row in enumerate(r.rows):
        w.price[row], w.use[row] = x[own + i], 0.0
        value -= x[own + i] * r.upper[i]
    if width == 0:
        price_exactly(r.supply, r.may_open, w.price, w.landed, w.depth)
    else:
        price_smoothly(r.supply, PATHS * width, w.price, w.landed, w.use)
    for a in range(len(r.deliveries.pool)):
        is_open = width > 0 or r.may_open[r.pools.slot[r.deliveries.pool[a]]]
        w.cost[a] = reduced_cost(r.deliveries.columns, a, w.price) if is_open else np.inf

    value += _choose_sources(r, x, width, w) if len(r.choices.forgone) else _offer_prices(r, x, w)
    value -= _open_sites(r, width, w)
    sequences = walk(r.calendar, r.allowed, w.contract_price, SITES * width * r.site_weight)
    for cost in sequences.cost:
        value += cost
    for a in range(len(r.leftover_weight)):
        gained, share = soft_plus(-reduced_cost(r.leftovers, a, w.price), width)
        value -= gained * r.leftover_weight[a]
        if width > 0 and share > 0:
            add_use(r.leftovers, a, share * r.leftover_weight[a], w.use)
    if width == 0 or value == np.inf:
        return value

    # The gradient is each priced constraint's violation in the blended plan.
    _use_contracts(r, sequences.taken, w)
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
    return choose(
        r.deliveries, r.choices, paid, width, temperature, w.wanted, w.choice_cost, w.choice_odds
    )


@inner
def _open_sites(r: Relaxation, width: float, w: Workspace) -> float:
    """Write what each contract costs net of its gains; return the gains that need no site."""
    w.worth[:] = 0.0
    serve(
        r.deliveries,
        r.pools,
        w.price,
        w.gain,
        width,
        POOLS * width,
        w.share,
        w.safety_stock,
        w.worth,
    )
    sizes, periods = w.contract_price.shape
    for size in range(sizes):
        for t in range(periods):
            cost = reduced_cost(r.contracts, size * periods + t, w.price)
            w.contract_price[size, t] = cost - w.worth[r.calendar.site[size] * periods + t]
    return float(w.worth[len(r.may_open) - 1])


@inner
def _use_contracts(r: Relaxation, taken: Floats, w: Workspace) -> None:
    """Count the blended design, and put each slot's chance of being open in place of its worth."""
    (sizes, periods), is_open = taken.shape, w.worth
    is_open[:] = 0.0
    is_open[len(r.may_open) - 1] = 1.0
    for size in range(sizes):
        for t in range(periods):
            w.taken[size, t] = taken[size, t]
            if taken[size, t] > 0:
                is_open[r.calendar.site[size] * periods + t] += taken[size, t]
                add_use(r.contracts, size * periods + t, taken[size, t], w.use)


@inner
def _use_deliveries(r: Relaxation, w: Workspace, gradient: Floats) -> None:
    """Count the blended deliveries, and write the gradient of their multipliers."""
    deliveries, is_single, is_open = r.deliveries, len(r.choices.forgone) > 0, w.worth
    for d in range(0 if is_single else len(r.demand_weight)):
        gradient[d] = r.demand_weight[d]
    for a in range(len(deliveries.demand)):
        if w.share[a] > 0 or w.safety_stock[a] > 0:
            chance = is_open[r.pools.slot[deliveries.pool[a]]]
            w.share[a] *= chance
            if w.safety_stock[a] > 0:
                add_use(r.pools.columns, deliveries.pool[a], chance * w.safety_stock[a], w.use)
        amount = deliveries.weight[a] * (w.wanted[a] if is_single else w.share[a])
        if is_single:
            gradient[a] = amount - deliveries.weight[a] * w.share[a]
        if amount > 0:
            add_use(deliveries.columns, a, amount, w.use)
            if not is_single:
                gradient[deliveries.demand[a]] -= amount
    for d in range(0 if is_single else len(r.demand_weight)):
        if r.anchor[d] >= 0:
            add_use(deliveries.columns, r.anchor[d], gradient[d], w.use)
