"""A minimum-cost flow that stays optimal as vertices open and close, by successive shortest paths.

Prices at the vertices keep every arc's reduced cost of the right sign throughout. So the cost of
the flow, with what each vertex lacks bought at its price, is a bound that rises to the new optimum,
and a change that will cost too much is given up early.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.search.jit import inner, shared

TINY = 1e-7  # of a weight; demands are scaled to be far above it
MOVE, SEARCH, ARCS, VERTICES, PENDING, WORK = range(6)  # positions in `Flow.counts`


class Digraph(NamedTuple):
    """Arcs are ordered by head. The last vertices are demands, which have no arc out."""

    tail: Ints
    head: Ints
    cost: Floats
    into_start: Ints
    out: Ints
    out_start: Ints
    first_demand: int
    weight: Floats  # by vertex: what a demand wants


class Flow(NamedTuple):
    """A flow, its prices, and the log with which a move is undone."""

    amount: Floats  # arc
    capacity: Floats
    price: Floats  # vertex; infinite where it is closed
    lack: Floats  # what leaves it, less what arrives
    total: Floats  # the cost of the flow, and that before the move
    counts: Ints
    arc_stamp: Ints  # the last move that logged it
    logged_arcs: Ints
    old_amount: Floats
    old_capacity: Floats
    vertex_stamp: Ints
    logged_vertices: Ints
    old_price: Floats
    pending: Ints  # the vertices that may be out of balance
    is_pending: Ints
    reached_in: Ints  # the last search that reached it; negative once it is settled
    distance: Floats
    by_arc: Ints  # the arc that leads on from it, or ~arc if against its direction
    settled: Ints
    level: Ints  # those as far away as the last one settled
    heap: Ints
    heap_key: Floats

    @staticmethod
    def empty(arcs: int, vertices: int) -> "Flow":
        by_arc = {"amount", "capacity", "arc_stamp", "logged_arcs", "old_amount", "old_capacity"}
        sizes = {"total": 2, "counts": 6, "heap": 2 * arcs + 1, "heap_key": 2 * arcs + 1}
        return Flow._make(
            np.zeros(
                sizes.get(name, arcs if name in by_arc else vertices),
                np.int64 if kind is Ints else np.float64,
            )
            for name, kind in Flow.__annotations__.items()
        )


@inner
def begin_move(f: Flow) -> None:
    f.counts[MOVE] += 1
    f.counts[ARCS] = f.counts[VERTICES] = 0
    f.total[1] = f.total[0]


@inner
def undo_move(f: Flow) -> None:
    for i in range(f.counts[ARCS]):
        a = f.logged_arcs[i]
        f.amount[a], f.capacity[a] = f.old_amount[i], f.old_capacity[i]
    for i in range(f.counts[VERTICES]):
        f.price[f.logged_vertices[i]] = f.old_price[i]
    for i in range(f.counts[PENDING]):
        f.lack[f.pending[i]] = f.is_pending[f.pending[i]] = 0
    f.counts[PENDING], f.total[0] = 0, f.total[1]


@shared
def close_vertex(g: Digraph, f: Flow, v: int) -> None:
    """Its demands move to their cheapest other arc, and its other flows are just taken away."""
    _set_price(f, v, np.inf)
    for i in range(g.out_start[v], g.out_start[v + 1]):
        a = g.out[i]
        if f.amount[a] > 0:
            amount, head = f.amount[a], g.head[a]
            _push(g, f, a, -amount)
            if head >= g.first_demand:
                best, price = _cheapest_arc(g, f, head)
                _push(g, f, best, amount)
                _set_price(f, head, price)
    for a in range(g.into_start[v], g.into_start[v + 1]):
        if f.amount[a] > 0:
            _push(g, f, a, -f.amount[a])
    f.lack[v] = 0.0
    f.counts[WORK] += g.out_start[v + 1] - g.out_start[v]


@shared
def open_vertex(g: Digraph, f: Flow, v: int) -> None:
    """Price it, and let it take the demands for which it is now the cheapest."""
    first, low = _cheapest_arc(g, f, v)
    is_gated, high = g.into_start[v + 1] - g.into_start[v] == 1, -np.inf
    for i in range(g.out_start[v], g.out_start[v + 1]):
        a = g.out[i]
        if f.price[g.head[a]] < np.inf:
            high = max(high, f.price[g.head[a]] - g.cost[a])
            if is_gated and g.head[a] < g.first_demand:
                low = max(low, high)
    if first < 0:
        low = max(high, f.price[0])
    elif is_gated and _pull(g, f, v, low) > f.capacity[first]:
        for _ in range(7):  # the price at which it draws about its capacity
            middle = (low + high) / 2
            low, high = (
                (middle, high) if _pull(g, f, v, middle) > f.capacity[first] else (low, middle)
            )
    _set_price(f, v, low)
    for a in range(g.into_start[v], g.into_start[v + 1]):
        set_capacity(g, f, a, f.capacity[a])
    for i in range(g.out_start[v], g.out_start[v + 1]):
        a = g.out[i]
        head = g.head[a]
        if head < g.first_demand:
            set_capacity(g, f, a, f.capacity[a])
        elif low + g.cost[a] < f.price[head]:
            for other in range(g.into_start[head], g.into_start[head + 1]):
                if f.amount[other] > 0:
                    _push(g, f, other, -f.amount[other])
            _push(g, f, a, g.weight[head])
            _set_price(f, head, low + g.cost[a])
            f.counts[WORK] += g.into_start[head + 1] - g.into_start[head]
    f.counts[WORK] += 3 * (g.out_start[v + 1] - g.out_start[v])


@shared
def set_capacity(g: Digraph, f: Flow, a: int, capacity: float) -> None:
    """Cut an arc's flow to fit, or fill the arc if its reduced cost is negative."""
    if capacity != f.capacity[a]:
        _log_arc(f, a)
        f.capacity[a] = capacity
    at_head = f.price[g.head[a]]
    pays = f.price[g.tail[a]] + g.cost[a] + 1e-11 * abs(at_head) < at_head < np.inf
    if pays or f.amount[a] > capacity:
        _push(g, f, a, capacity - f.amount[a])


@shared
def rebalance(g: Digraph, f: Flow, ceiling: float) -> bool:
    """Make the flow optimal again, unless it would cost more than `ceiling`."""
    for _ in range(100 * len(g.tail)):  # only rounding error could need more paths
        bound, start, kept = f.total[0], -1, 0
        for i in range(f.counts[PENDING]):
            v = f.pending[i]
            if abs(f.lack[v]) > TINY:
                f.pending[kept], kept = v, kept + 1
                bound += f.lack[v] * f.price[v]
                if f.lack[v] > 0 and (start < 0 or f.lack[v] > f.lack[start]):
                    start = v
            else:
                f.lack[v] = f.is_pending[v] = 0
        f.counts[PENDING] = kept
        if start < 0 or bound > ceiling:
            return bool(bound <= ceiling)
        end = _shortest_path(g, f, start, (ceiling - bound) / f.lack[start])
        if end < 0:
            return False
        amount, v = min(f.lack[start], -f.lack[end]), end
        while v != start:
            a = f.by_arc[v]
            amount = min(amount, f.capacity[a] - f.amount[a] if a >= 0 else f.amount[~a])
            v = g.head[a] if a >= 0 else g.tail[~a]
        while end != start:
            a = f.by_arc[end]
            _push(g, f, a if a >= 0 else ~a, amount if a >= 0 else -amount)
            end = g.head[a] if a >= 0 else g.tail[~a]
    return False


@inner
def _shortest_path(g: Digraph, f: Flow, start: int, furthest: float) -> int:
    """Dijkstra's method, back from `start` to a vertex with goods to spare; it updates prices."""
    f.counts[SEARCH] += 1
    search, settled, level, waiting, now = f.counts[SEARCH], 0, 1, 0, 0.0
    f.level[0], f.reached_in[start], f.distance[start] = start, search, 0.0
    while level or waiting:
        if level:
            v, level = f.level[level - 1], level - 1
        else:
            v, waiting = _pop(f, waiting), waiting - 1
        if f.reached_in[v] == -search:
            continue
        now = f.distance[v]
        if now > furthest:
            break
        if f.lack[v] < -TINY:
            for u in f.settled[: settled if now > 0 else 0]:
                _set_price(f, u, f.price[u] + now - f.distance[u])
            return int(v)
        f.settled[settled], f.reached_in[v], settled = v, -search, settled + 1
        outs, ins = g.out_start[v + 1] - g.out_start[v], g.into_start[v + 1] - g.into_start[v]
        f.counts[WORK] += outs + ins + 20
        for i in range(outs + ins):  # the arcs in come last, and so are followed first
            if i < outs:
                a = g.out[g.out_start[v] + i]
                if f.amount[a] <= 0:
                    continue
                u, length, a = g.head[a], -g.cost[a], ~a
            else:
                a = g.into_start[v] + i - outs
                if f.amount[a] >= f.capacity[a]:
                    continue
                u, length = g.tail[a], g.cost[a]
            length += f.price[u] - f.price[v]
            is_level = length <= 1e-11 * abs(f.price[v])
            distance = now if is_level else now + length
            if distance > furthest or length == np.inf or f.reached_in[u] == -search:
                continue
            if f.reached_in[u] != search or distance < f.distance[u]:
                f.reached_in[u], f.distance[u], f.by_arc[u] = search, distance, a
                if is_level:
                    f.level[level], level = u, level + 1
                else:
                    waiting = _insert(f, waiting, u, distance)
    return -1


@inner
def _insert(f: Flow, size: int, v: int, key: float) -> int:
    i = size
    while i and f.heap_key[(i - 1) >> 1] > key:
        f.heap[i], f.heap_key[i], i = f.heap[(i - 1) >> 1], f.heap_key[(i - 1) >> 1], (i - 1) >> 1
    f.heap[i], f.heap_key[i] = v, key
    return size + 1


@inner
def _pop(f: Flow, size: int) -> int:
    top, v, key, i = f.heap[0], f.heap[size - 1], f.heap_key[size - 1], 0
    while 2 * i + 1 < size - 1:
        child = 2 * i + 1
        child += child + 1 < size - 1 and f.heap_key[child + 1] < f.heap_key[child]
        if f.heap_key[child] >= key:
            break
        f.heap[i], f.heap_key[i], i = f.heap[child], f.heap_key[child], child
    f.heap[i], f.heap_key[i] = v, key
    return int(top)


@inner
def _cheapest_arc(g: Digraph, f: Flow, v: int) -> tuple[int, float]:
    best, least = -1, np.inf
    for a in range(g.into_start[v], g.into_start[v + 1]):
        if f.price[g.tail[a]] + g.cost[a] < least:
            best, least = a, f.price[g.tail[a]] + g.cost[a]
    f.counts[WORK] += g.into_start[v + 1] - g.into_start[v]
    return best, least


@shared
def _pull(g: Digraph, f: Flow, v: int, price: float) -> float:
    """The weight of the demands that would rather buy from a vertex at this price."""
    weight = 0.0
    for a in g.out[g.out_start[v] : g.out_start[v + 1]]:
        weight += g.weight[g.head[a]] * (price + g.cost[a] < f.price[g.head[a]])
    return weight


@inner
def _push(g: Digraph, f: Flow, a: int, amount: float) -> None:
    _log_arc(f, a)
    f.amount[a] += amount
    if f.amount[a] < 1e-3 * TINY or f.amount[a] > f.capacity[a] - 1e-3 * TINY:
        f.amount[a] = 0.0 if f.amount[a] < 1e-3 * TINY else f.capacity[a]
    f.total[0] += amount * g.cost[a]
    f.lack[g.tail[a]] += amount
    f.lack[g.head[a]] -= amount
    for end in range(2):
        v = g.head[a] if end else g.tail[a]
        if not f.is_pending[v]:
            f.pending[f.counts[PENDING]], f.is_pending[v] = v, 1
            f.counts[PENDING] += 1


@inner
def _log_arc(f: Flow, a: int) -> None:
    if f.arc_stamp[a] != f.counts[MOVE]:
        i, f.arc_stamp[a] = f.counts[ARCS], f.counts[MOVE]
        f.logged_arcs[i], f.old_amount[i], f.old_capacity[i] = a, f.amount[a], f.capacity[a]
        f.counts[ARCS] += 1


@inner
def _set_price(f: Flow, v: int, price: float) -> None:
    if f.vertex_stamp[v] != f.counts[MOVE]:
        i, f.vertex_stamp[v] = f.counts[VERTICES], f.counts[MOVE]
        f.logged_vertices[i], f.old_price[i] = v, f.price[v]
        f.counts[VERTICES] += 1
    f.price[v] = price
