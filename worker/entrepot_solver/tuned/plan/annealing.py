"""Simulated annealing on the flows of a design, at the true costs of vehicles and safety stock.

A move takes some weight of a product off an edge and sends it round a short random cycle: from
another plant, warehouse or period. The weight is one that just fills or just saves a vehicle.
"""

import numpy as np

from entrepot_solver.data.arrays import Floats, Ints
from entrepot_solver.tuned.jit import inner, kernel
from entrepot_solver.tuned.plan.graph import Graph, Loads
from entrepot_solver.tuned.plan.tariffs import Tariffs, step_of

LONGEST = 16  # edges in a cycle
TINY = 1e-7
# The chances of looking for goods upstream rather than withholding them downstream, of settling for
# a leg that is not in use, and of going a step further along a staircase.
BRING_IN, NEW_LEG, FURTHER = 0.93, 0.5, 0.55


@kernel
def anneal(
    g: Graph,
    loads: Loads,
    tariffs: Tariffs,
    movable: Ints,
    heat: float,
    ramp: float,
    moves: int,
    seed: int,
) -> None:
    """Try moves at one temperature and ramp, each from a `movable` edge."""
    np.random.seed(seed)
    edges, signs, path = np.empty(LONGEST, np.int64), np.empty(LONGEST), np.empty(LONGEST, np.int64)
    _try_moves(
        g, loads, tariffs, movable, heat, ramp, moves, edges, signs, path, np.empty(len(loads.load))
    )


@inner
def _try_moves(
    g: Graph,
    loads: Loads,
    tariffs: Tariffs,
    movable: Ints,
    heat: float,
    ramp: float,
    moves: int,
    edges: Ints,
    signs: Floats,
    path: Ints,
    freight: Floats,
) -> None:
    flow, load = loads.flow, loads.load
    for leg in range(len(load)):
        freight[leg] = step_of(tariffs, leg, load[leg], ramp)[0]
    for _ in range(moves):
        first = movable[int(np.random.random() * len(movable))]
        if flow[first] <= TINY:
            continue
        begin, end = _find_cycle(g, flow, load, first, edges, signs, path)
        if end == 0:
            continue
        amount = _choose_amount(g, loads, tariffs, edges, signs, begin, end)
        if amount <= TINY:
            continue
        change = 0.0
        for i in range(begin, end):
            e, step = edges[i], signs[i] * amount
            change += step * g.cost[e]
            if g.leg[e] >= 0:
                change += (
                    step_of(tariffs, g.leg[e], load[g.leg[e]] + step, ramp)[0] - freight[g.leg[e]]
                )
            if g.pool[e] >= 0:
                change += _pooling_change(g, loads, edges, begin, end, i, step)
        if change > 0 and (change > 12 * heat or np.random.random() > np.exp(-change / heat)):
            continue
        if _apply(g, loads, edges, signs, begin, end, amount):
            for i in range(begin, end):
                leg = g.leg[edges[i]]
                if leg >= 0:
                    freight[leg] = step_of(tariffs, leg, load[leg], ramp)[0]
        else:
            _apply(g, loads, edges, signs, begin, end, -amount)


@inner
def _find_cycle(
    g: Graph, flow: Floats, load: Floats, first: int, edges: Ints, signs: Floats, path: Ints
) -> tuple[int, int]:
    """Write a cycle that unloads `first`, and return its span in `edges`; (0, 0) if there is none.

    Trace the goods on `first` back to their plant. Then, from its other end, look for other goods
    until the walk meets that trace. `path[i]` is the vertex before `edges[i]`.
    """
    middle = LONGEST // 3
    begin, end = middle, middle + 1
    edges[begin], signs[begin], path[begin] = first, -1.0, g.tail[first]
    while begin > 0 and path[begin] != 0:
        e = _pick_loaded(g.into, g.into_start, path[begin], flow, -1)
        if e < 0 or _find(path, begin, middle + 1, g.tail[e]) >= 0:
            break
        begin -= 1
        edges[begin], signs[begin], path[begin] = e, -1.0, g.tail[e]

    vertex = g.head[first]
    while end < LONGEST:
        met = _find(path, begin, end, vertex)
        if met >= 0:
            return (met, end) if end - met > 1 else (0, 0)
        if vertex == 0:
            break
        came, offset = edges[end - 1], g.into_start[vertex]
        count, e, sign = g.into_start[vertex + 1] - offset, -1, 1.0
        if count and np.random.random() < BRING_IN:  # bring more in
            for _ in range(3):
                draw = np.random.random()
                other = g.into[offset + int(draw * draw * draw * count)]
                if other != came and flow[other] < g.most[other] - TINY:
                    e = other
                    if g.leg[e] < 0 or load[g.leg[e]] > TINY or np.random.random() < NEW_LEG:
                        break
        if e < 0:  # or send less on
            e, sign = _pick_loaded(g.out, g.out_start, vertex, flow, came), -1.0
            if e < 0:
                break
        edges[end], signs[end], path[end] = e, sign, vertex
        vertex = g.tail[e] if sign > 0 else g.head[e]
        end += 1
    return 0, 0


@inner
def _pick_loaded(edges: Ints, start: Ints, vertex: int, flow: Floats, skipped: int) -> int:
    """One of a vertex's edges that carries something, or −1."""
    count = start[vertex + 1] - start[vertex]
    at = int(np.random.random() * count)
    for _ in range(count):
        e = edges[start[vertex] + at]
        if flow[e] > TINY and e != skipped:
            return int(e)
        at = at + 1 if at + 1 < count else 0
    return -1


@inner
def _find(path: Ints, begin: int, end: int, vertex: int) -> int:
    for i in range(begin, end):
        if path[i] == vertex:
            return i
    return -1


@inner
def _choose_amount(
    g: Graph, loads: Loads, tariffs: Tariffs, edges: Ints, signs: Floats, begin: int, end: int
) -> float:
    """A weight that brings one leg of the cycle to a step, or else all that the cycle can take."""
    most = np.inf
    for i in range(begin, end):
        flow = loads.flow[edges[i]]
        most = min(most, flow if signs[i] < 0 else g.most[edges[i]] - flow)
    if most == np.inf:
        return 0.0
    for _ in range(2):
        i = begin + int(np.random.random() * (end - begin))
        leg = g.leg[edges[i]]
        if leg < 0:
            continue
        target = load = loads.load[leg]
        while True:
            if signs[i] < 0:
                target = step_of(tariffs, leg, target, 0.0)[1]
            else:
                target = step_of(tariffs, leg, target * (1 + 1e-8) + TINY, 0.0)[2]
            if abs(target - load) >= most or target <= 0 or np.random.random() > FURTHER:
                return float(min(abs(target - load), most))
    return most


@inner
def _safety_stock(g: Graph, pool: int, delivered: float) -> float:
    curve, products = pool // g.holding_cost.shape[1], g.curve_slope.shape[1]
    j, p, segment = curve // products, curve % products, 0
    while segment + 1 < g.curve_slope.shape[2] and delivered > g.curve_delivered[j, p, segment + 1]:
        segment += 1
    return float(g.curve_intercept[j, p, segment] + g.curve_slope[j, p, segment] * delivered)


@inner
def _slot(g: Graph, pool: int) -> tuple[int, int]:
    periods = g.holding_cost.shape[1]
    return pool // (periods * g.curve_slope.shape[1]), pool % periods


@inner
def _pooling_change(
    g: Graph, loads: Loads, edges: Ints, begin: int, end: int, i: int, step: float
) -> float:
    """The change in safety stock's cost; none where the cycle swaps two deliveries of one node."""
    pool = g.pool[edges[i]]
    before, after = edges[i - 1 if i > begin else end - 1], edges[i + 1 if i + 1 < end else begin]
    if g.pool[before] == pool or g.pool[after] == pool:
        return 0.0
    delivered = loads.delivered[pool]
    extra = _safety_stock(g, pool, delivered + step) - _safety_stock(g, pool, delivered)
    return float(extra * g.holding_cost[_slot(g, pool)])


@inner
def _apply(
    g: Graph, loads: Loads, edges: Ints, signs: Floats, begin: int, end: int, amount: float
) -> bool:
    """Send `amount` round the cycle, and say whether the shared capacities still hold."""
    periods = g.holding_cost.shape[1]
    for i in range(begin, end):
        e, step = edges[i], signs[i] * amount
        loads.flow[e] += step
        if g.leg[e] >= 0:
            loads.load[g.leg[e]] += step
        if g.limit[e] >= 0:
            loads.used[g.limit[e]] += step
        pool = g.pool[e]
        if pool >= 0:
            j, t = _slot(g, pool)
            loads.used[j * periods + t] -= _safety_stock(g, pool, loads.delivered[pool])
            loads.delivered[pool] += step
            loads.used[j * periods + t] += _safety_stock(g, pool, loads.delivered[pool])
    for i in range(begin, end):
        limit, pool = g.limit[edges[i]], g.pool[edges[i]]
        if limit >= 0 and loads.used[limit] > g.capacity[limit]:
            return False
        if pool >= 0:
            j, t = _slot(g, pool)
            if loads.used[j * periods + t] > g.capacity[j * periods + t]:
                return False
    return True
