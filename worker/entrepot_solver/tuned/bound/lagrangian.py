"""The Lagrangian relaxation: a bound for any multipliers, smoothed so that they can be improved.

Demand and every shared capacity are priced rather than enforced. What is left falls apart: goods
reach a warehouse by their cheapest path, each warehouse takes the deliveries that pay for their
safety stock, and it opens in the lawful sequence of periods that gains most.
"""

import numpy as np

from entrepot_solver.data.arrays import Floats
from entrepot_solver.tuned.bound.blending import take_up
from entrepot_solver.tuned.bound.calendar import occupancy, walk
from entrepot_solver.tuned.bound.deliveries import choose, serve
from entrepot_solver.tuned.bound.relaxation import (
    FEWEST,
    FULL,
    MOST,
    PLANTS,
    STORAGE,
    THROUGHPUT,
    Primal,
    Relaxation,
    Tolls,
)
from entrepot_solver.tuned.bound.supply import price_nodes, trace_back
from entrepot_solver.tuned.jit import inner, routine

# How much each choice is blended, in widths for each weight that hangs on it. Less blending gives
# a truer likeness of the bound, and more a quicker climb.
PATH_HEAT, POOL_HEAT, SLOT_HEAT, GROUP_HEAT = 0.3, 0.1, 0.3, 0.3


@routine
def evaluate(r: Relaxation, x: Floats, width: float, primal: Primal, slope: Floats) -> float:
    """The bound at multipliers `x` if `width` is 0; above 0, a smooth likeness and its `slope`.

    `width` is a price by weight: choices that are closer than this are blended.
    """
    tolls, starts, slots = r.tolls, r.tolls.starts, r.may_open.shape
    nodes, pools, own = primal.local.size, len(r.ways.start) - 1, len(x) - len(tolls.active)
    toll, used = np.zeros(len(tolls.limit)), primal.used
    holding, worth, safety = np.zeros(slots), np.zeros(slots), np.zeros(slots)
    source_toll, exit_toll = (
        primal.price[pools:-1],
        toll[starts[THROUGHPUT] : starts[FEWEST]].reshape(slots),
    )
    full_toll = toll[starts[FULL] :]
    price, heat = primal.price[:nodes].reshape(primal.local.shape), width * PATH_HEAT
    scratch = np.zeros(max(len(r.may_open), r.ways.slope.shape[2]))

    value = _levy(tolls, x[own:], len(price), toll, source_toll, holding)
    price_nodes(
        r.supply, r.may_open, source_toll, full_toll, holding, exit_toll, heat, primal.local, price
    )
    _cost_ways(r, exit_toll, primal)
    if len(r.choices.forgone):
        paid = np.zeros(len(primal.way_cost))
        value += _pay_by_way(r, x, width, primal, paid, r.choices.left_out.copy())
    else:
        value += _pay_by_demand(r, x, width, primal, np.zeros(own))
    serve(
        r.ways,
        primal.surplus,
        holding,
        width,
        width * POOL_HEAT,
        primal.share,
        worth,
        safety,
        scratch,
    )
    _price_offers(tolls, toll, worth, primal.offer_price)
    slot_heat = width * SLOT_HEAT * r.slot_weight
    best, regret = walk(r.calendar, r.allowed, primal.offer_price, slot_heat)
    for cost in best:
        value += cost
    if width == 0 or value == np.inf:
        return value

    # The slope is each priced constraint's violation in the blended plan.
    stored = used[starts[STORAGE] : starts[THROUGHPUT]].reshape(slots)
    shipped = used[starts[THROUGHPUT] : starts[FEWEST]].reshape(slots)
    drawn, made = primal.drawn[:nodes].reshape(price.shape), used[: starts[PLANTS]]
    occupancy(r.calendar, regret, slot_heat, primal.taken)
    _occupy(r, primal, safety, used, np.zeros(slots))
    _draw(r, primal, slope, made, shipped)
    trace_back(
        r.supply, source_toll, full_toll, holding, exit_toll, heat, primal.local, price, drawn,
        made, used[starts[FULL] :], stored, shipped, scratch,
    )  # fmt: skip
    _overuse(tolls, len(price), used, slope[own:])
    return value


@inner
def _levy(
    tolls: Tolls, x: Floats, products: int, toll: Floats, source_toll: Floats, holding: Floats
) -> float:
    """Lay out the multipliers by constraint, source and slot; return the constant that they add."""
    (houses, periods), starts, value = holding.shape, tolls.starts, 0.0
    for i in range(len(x)):
        toll[tolls.active[i]] = x[i]
        value -= x[i] * tolls.limit[tolls.active[i]]
    for j in range(houses):
        for t in range(periods):
            holding[j, t] = tolls.holding_cost[j, t] + toll[starts[STORAGE] + j * periods + t]
    making = starts[PLANTS] - houses * products
    for run in range(making // periods):
        for t in range(periods):
            plant = starts[PLANTS] + run // products * periods + t
            source_toll[run * periods + t] = toll[run * periods + t] + toll[plant]
    for s in range(making, starts[PLANTS]):
        if tolls.limit[s] < np.inf:  # initial stock that is not delivered is held to the end
            source_toll[s] = toll[s] - tolls.leftover
            value += tolls.leftover * tolls.limit[s]
    return value


@inner
def _cost_ways(r: Relaxation, exit_toll: Floats, primal: Primal) -> None:
    ways, (products, periods, houses) = r.ways, primal.local.shape
    for p in range(products + 1):
        for t in range(periods):
            for j in range(houses):
                pool = (p * periods + t) * houses + j
                base = 0.0 if r.may_open[j, t] else np.inf
                if p < products:
                    base = primal.price[pool] + exit_toll[j, t]
                for a in range(ways.start[pool], ways.start[pool + 1]):
                    primal.way_cost[a] = ways.cost[a] + base
    for a in range(ways.start[-1], len(ways.cost)):
        primal.way_cost[a] = ways.cost[a] + primal.price[ways.origin[a]]


@inner
def _pay_by_demand(
    r: Relaxation, x: Floats, width: float, primal: Primal, offered: Floats
) -> float:
    """Free sourcing: each demand offers one price, and any way may take it.

    The price counts from the cost of the demand's usual way, and so rises with the toll on a scarce
    plant. Else the two would have to creep up together, in thousands of steps.
    """
    ways, value = r.ways, 0.0
    for d in range(len(ways.demand_weight)):
        offered[d] = x[d] + (primal.way_cost[r.anchor[d]] if r.anchor[d] >= 0 else 0.0)
        value += offered[d] * ways.demand_weight[d]
    for a in range(len(ways.cost)):
        primal.surplus[a] = offered[ways.demand[a]] - primal.way_cost[a]
    for a in range(ways.start[-1], len(ways.cost)):
        gain, primal.share[a] = take_up(primal.surplus[a], width)
        value -= gain * ways.weight[a]
    return value


@inner
def _pay_by_way(
    r: Relaxation, x: Floats, width: float, primal: Primal, paid: Floats, cost: Floats
) -> float:
    """Single sourcing: each way has a surplus of its own, paid by the customer who takes it."""
    for a in range(len(paid)):
        paid[a] = primal.way_cost[a]
        if a < r.ways.start[-1]:
            primal.surplus[a] = x[a] if paid[a] < np.inf else -np.inf
            paid[a] += x[a]
    return choose(r.ways, r.choices, paid, width, width * GROUP_HEAT, primal.wanted, cost)


@inner
def _price_offers(tolls: Tolls, toll: Floats, worth: Floats, price: Floats) -> None:
    starts, periods = tolls.starts, worth.shape[1]
    for o, j in enumerate(tolls.offer_warehouse):
        for t in range(periods):
            rent = toll[starts[STORAGE] + j * periods + t] * tolls.storage[o, t]
            rent += toll[starts[THROUGHPUT] + j * periods + t] * tolls.throughput[o, t]
            crowding = toll[starts[MOST] + t] - toll[starts[FEWEST] + t]
            price[o, t] = tolls.fixed_cost[o, t] + crowding - rent - worth[j, t]


@inner
def _occupy(r: Relaxation, primal: Primal, safety: Floats, used: Floats, is_open: Floats) -> None:
    """Count the blended design in `used`, and scale each share by its chance of being open."""
    tolls, starts, (houses, periods) = r.tolls, r.tolls.starts, is_open.shape
    used[:] = 0.0
    for o, j in enumerate(tolls.offer_warehouse):
        for t in range(periods):
            taken = primal.taken[o, t]
            is_open[j, t] += taken
            used[starts[STORAGE] + j * periods + t] += taken * (safety[j, t] - tolls.storage[o, t])
            used[starts[THROUGHPUT] + j * periods + t] -= taken * tolls.throughput[o, t]
            used[starts[FEWEST] + t] -= taken
            used[starts[MOST] + t] += taken
    for p in range(len(r.ways.pool_weight)):
        for t in range(periods):
            for j in range(houses):
                pool = (p * periods + t) * houses + j
                for a in range(r.ways.start[pool], r.ways.start[pool + 1]):
                    primal.share[a] *= is_open[j, t]


@inner
def _draw(r: Relaxation, primal: Primal, slope: Floats, made: Floats, shipped: Floats) -> None:
    """Write the slope of the demand multipliers, and count what each origin delivers."""
    ways, drawn, (products, periods, houses) = r.ways, primal.drawn, primal.local.shape
    drawn[:] = 0.0
    if len(r.choices.forgone):
        for a in range(len(ways.cost)):
            drawn[ways.origin[a]] += ways.weight[a] * primal.wanted[a]
        for a in range(ways.start[-1]):
            slope[a] = ways.weight[a] * (primal.wanted[a] - primal.share[a])
    else:
        for d in range(len(ways.demand_weight)):
            slope[d] = ways.demand_weight[d]
        for a in range(len(ways.cost)):
            if primal.share[a] > 0:
                drawn[ways.origin[a]] += ways.weight[a] * primal.share[a]
                slope[ways.demand[a]] -= ways.weight[a] * primal.share[a]
        for d, a in enumerate(r.anchor):
            if a >= 0:
                drawn[ways.origin[a]] += slope[d]
    for s in range(len(made)):
        made[s] = drawn[len(ways.start) - 1 + s]
    for p in range(products):
        for t in range(periods):
            for j in range(houses):
                shipped[j, t] += drawn[(p * periods + t) * houses + j]


@inner
def _overuse(tolls: Tolls, products: int, used: Floats, slope: Floats) -> None:
    (houses, periods), starts = tolls.holding_cost.shape, tolls.starts
    for run in range((starts[PLANTS] - houses * products) // periods):
        for t in range(periods):
            used[starts[PLANTS] + run // products * periods + t] += used[run * periods + t]
    for i, constraint in enumerate(tolls.active):
        slope[i] = used[constraint] - tolls.limit[constraint]
