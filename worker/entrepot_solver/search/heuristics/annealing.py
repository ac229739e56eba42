"""Simulated annealing on the flows of a design, at the true costs of vehicles and safety stock.

A move takes some weight of a product off an edge and sends it round a short random cycle: from
another plant, warehouse or period. The weight is one that just fills or just saves a vehicle.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.search.heuristics.flow_graph import FlowGraph, Flows, Uses
from entrepot_solver.search.heuristics.tariffs import Tariffs, step_of
from entrepot_solver.search.jit import inner, inner_kernel
from entrepot_solver.search.random_numbers import Seed, uniform

LONGEST = 16  # edges in a cycle
TINY = 1e-7
REPEAT = 2  # moves from one edge
# The probabilities of looking for goods upstream rather than withholding them downstream, of
# accepting a leg that is not in use, and of going a step further along a staircase.
BRING_IN, NEW_LEG, FURTHER = 0.93, 0.5, 0.55
# After withholding goods: the probabilities of closing the cycle, and of following an edge in use.
CLOSE, FOLLOW = 0.5, 0.55


class Cycle(NamedTuple):
    """Space for a cycle. `path[i]` is the vertex before `edges[i]`."""

    edges: Ints
    signs: Floats
    path: Ints
    freight: Floats  # by leg, the present cost of its load

    @staticmethod
    def of(flows: Flows) -> "Cycle":
        edges, path = np.zeros((2, LONGEST), dtype=np.int64)
        return Cycle(edges, np.zeros(LONGEST), path, np.zeros(len(flows.load)))


@inner_kernel
def anneal(
    g: FlowGraph,
    flows: Flows,
    tariffs: Tariffs,
    movable: Ints,
    temperature: float,
    ramp: float,
    made: int,
    moves: int,
    cycle: Cycle,
    seed: Seed,
) -> None:
    """Try moves at one temperature and ramp, going on from those `made` before.

    They start from the `movable` edges in turn, and so find most of their data in the cache.
    """
    edges, signs, freight = cycle.edges, cycle.signs, cycle.freight
    flow, load = flows.flow, flows.load
    for leg in range(len(load)):
        freight[leg] = step_of(tariffs, leg, load[leg], ramp)[0]
    for move in range(made, made + moves):
        at = move // REPEAT % len(movable)
        if flow[movable[at]] <= TINY:  # another now brings its goods
            other = _pick_loaded(g.into, g.into_start, g.head[movable[at]], flow, -1, seed)
            if other < 0 or g.tail[other] == 0:
                continue
            movable[at] = other
        first = movable[at]
        begin, end = _find_cycle(g, flow, load, first, cycle, seed)
        if end == 0:
            continue
        amount = _choose_amount(g, flows, tariffs, edges, signs, begin, end, seed)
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
                change += _pooling_change(g, flows, edges, begin, end, i, step)
        if change > 0 and (
            change > 12 * temperature or uniform(seed) > np.exp(-change / temperature)
        ):
            continue
        if _apply(g, flows, edges, signs, begin, end, amount):
            for i in range(begin, end):
                leg = g.leg[edges[i]]
                if leg >= 0:
                    freight[leg] = step_of(tariffs, leg, load[leg], ramp)[0]
        else:
            _apply(g, flows, edges, signs, begin, end, -amount)


@inner
def _find_cycle(
    g: FlowGraph, flow: Floats, load: Floats, first: int, cycle: Cycle, seed: Seed
) -> tuple[int, int]:
    """Write a cycle that unloads `first`, and return its span in `edges`; (0, 0) if there is none.

    Trace the goods on `first` back to their plant. Then, from its other end, look for other goods
    until the walk meets that trace.
    """
    edges, signs, path, middle = cycle.edges, cycle.signs, cycle.path, LONGEST // 3
    begin, end = middle, middle + 1
    edges[begin], signs[begin], path[begin] = first, -1.0, g.tail[first]
    while begin > 0 and path[begin] != 0:
        e = _pick_loaded(g.into, g.into_start, path[begin], flow, -1, seed)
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
        came, sign_before, offset = edges[end - 1], signs[end - 1], g.into_start[vertex]
        count, e, sign = g.into_start[vertex + 1] - offset, -1, 1.0
        if sign_before < 0 and end > middle + 1 and uniform(seed) < CLOSE:  # close the cycle
            for other in g.into[offset : offset + count]:
                e = other if g.tail[other] == path[middle] and other != came else e
        elif sign_before < 0 and uniform(seed) < FOLLOW:  # or follow an edge in use
            e = _pick_loaded(g.into, g.into_start, vertex, flow, came, seed)
        if e < 0 and count and uniform(seed) < BRING_IN:  # bring more in
            for _ in range(3):
                draw = uniform(seed)
                other = g.into[offset + int(draw * draw * draw * count)]
                if other != came and flow[other] < g.upper_bound[other] - TINY:
                    e = other
                    if g.leg[e] < 0 or load[g.leg[e]] > TINY or uniform(seed) < NEW_LEG:
                        break
        if e < 0:  # or send less on
            e, sign = _pick_loaded(g.out, g.out_start, vertex, flow, came, seed), -1.0
            if e < 0:
                break
        edges[end], signs[end], path[end] = e, sign, vertex
        vertex = g.tail[e] if sign > 0 else g.head[e]
        end += 1
    return 0, 0


@inner
def _pick_loaded(
    edges: Ints, start: Ints, vertex: int, flow: Floats, skipped: int, seed: Seed
) -> int:
    """One of a vertex's edges that carries something, or −1."""
    count = start[vertex + 1] - start[vertex]
    at = int(uniform(seed) * count)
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
    g: FlowGraph,
    flows: Flows,
    tariffs: Tariffs,
    edges: Ints,
    signs: Floats,
    begin: int,
    end: int,
    seed: Seed,
) -> float:
    """A weight that brings one leg of the cycle to a step, or else all that the cycle can take."""
    upper_bound = np.inf
    for i in range(begin, end):
        flow = flows.flow[edges[i]]
        upper_bound = min(upper_bound, flow if signs[i] < 0 else g.upper_bound[edges[i]] - flow)
    if upper_bound == np.inf:
        return 0.0
    for _ in range(2):
        i = begin + int(uniform(seed) * (end - begin))
        leg = g.leg[edges[i]]
        if leg < 0:
            continue
        target = load = flows.load[leg]
        while True:
            if signs[i] < 0:
                target = step_of(tariffs, leg, target, 0.0)[1]
            else:
                target = step_of(tariffs, leg, target * (1 + 1e-8) + TINY, 0.0)[2]
            if abs(target - load) >= upper_bound or target <= 0 or uniform(seed) > FURTHER:
                return float(min(abs(target - load), upper_bound))
    return upper_bound


@inner
def _safety_stock(g: FlowGraph, pool: int, delivered: float) -> float:
    curve, segment = pool // g.periods, 0
    while (
        segment + 1 < g.curve_slope.shape[1] and delivered > g.curve_delivered[curve, segment + 1]
    ):
        segment += 1
    return float(g.curve_intercept[curve, segment] + g.curve_slope[curve, segment] * delivered)


@inner
def _pooling_change(
    g: FlowGraph, flows: Flows, edges: Ints, begin: int, end: int, i: int, step: float
) -> float:
    """The change in safety stock's cost; none where the cycle swaps two deliveries of one node."""
    pool = g.pool[edges[i]]
    before, after = edges[i - 1 if i > begin else end - 1], edges[i + 1 if i + 1 < end else begin]
    if g.pool[before] == pool or g.pool[after] == pool:
        return 0.0
    delivered = flows.delivered[pool]
    extra = _safety_stock(g, pool, delivered + step) - _safety_stock(g, pool, delivered)
    return float(extra * g.holding_cost[pool])


@inner
def _apply(
    g: FlowGraph, flows: Flows, edges: Ints, signs: Floats, begin: int, end: int, amount: float
) -> bool:
    """Send `amount` round the cycle, and say whether the limits still hold."""
    for i in range(begin, end):
        e, step = edges[i], signs[i] * amount
        flows.flow[e] += step
        if g.leg[e] >= 0:
            flows.load[g.leg[e]] += step
        _count(g.uses, e, step, flows.used)
        pool = g.pool[e]
        if pool >= 0:
            before = _safety_stock(g, pool, flows.delivered[pool])
            flows.delivered[pool] += step
            extra = _safety_stock(g, pool, flows.delivered[pool]) - before
            _count(g.pool_uses, pool, extra, flows.used)
    for i in range(begin, end):
        e = edges[i]
        if not _fits(g.uses, e, flows.used, g.room):
            return False
        if g.pool[e] >= 0 and not _fits(g.pool_uses, g.pool[e], flows.used, g.room):
            return False
    return True


@inner
def _count(uses: Uses, column: int, amount: float, used: Floats) -> None:
    for entry in range(uses.start[column], uses.start[column + 1]):
        used[uses.row[entry]] += amount * uses.value[entry]


@inner
def _fits(uses: Uses, column: int, used: Floats, room: Floats) -> bool:
    for entry in range(uses.start[column], uses.start[column + 1]):
        if used[uses.row[entry]] > room[uses.row[entry]]:
            return False
    return True
