"""Simulated annealing on the design: open, close, swap and resize sites, in some periods."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.search.heuristics.location.min_cost_flow import (
    WORK,
    Digraph,
    Flow,
    begin_move,
    close_vertex,
    open_vertex,
    rebalance,
    set_capacity,
    undo_move,
)
from entrepot_solver.search.jit import inner, inner_kernel, shared
from entrepot_solver.search.random_numbers import Seed, below, early, uniform

CLOSED = -1  # a site's state in a period; otherwise it is its nth size
MAX_CHANGED = 4  # sites in one move


class ContractTerms(NamedTuple):
    """The rules and prices of contracts, and the limits on the design alone."""

    first_size: Ints  # by site, and one more
    initial: Ints  # state
    allowed: Mask  # the sizes and then the closed sites, by period
    least_contract: Ints
    least_wait: Ints
    price: Floats  # size, period
    opening_cost: Floats
    closing_cost: Floats
    change_cost: Floats  # size, the nth size after, period: infinite if it is not allowed
    start: Ints  # by contract, its span of the entries
    row: Ints
    value: Floats
    upper: Floats  # row
    movable: Ints  # sites, the most doubtful first
    is_movable: Mask
    whole_share: float  # of the moves: those that change a site in every period


class Gates(NamedTuple):
    """What each slot opens in the graph: vertices, each with the arc that limits it or −1."""

    start: Ints
    vertex: Ints
    arc: Ints
    capacity: Floats  # gate, nth size
    site: Ints  # by vertex, or −1


class DesignState(NamedTuple):
    """Where the search stands. `trial` is `state`, but during a move."""

    state: Ints  # site, period
    trial: Ints
    best: Ints
    use: Floats  # row
    figures: Floats  # the cost of the contracts, the best total, and the temperature
    changed: Ints
    seed: Seed


CONTRACTS, BEST, TEMPERATURE = range(3)


@inner_kernel
def anneal_design(
    g: Digraph,
    f: Flow,
    gates: Gates,
    terms: ContractTerms,
    d: DesignState,
    work: int,
    uphill: float,
    moves: int,
) -> int:
    """Go to the design in `d.trial`; then make so many moves, or until so much `work` is done.

    The temperature follows whatever lets the share `uphill` of the more expensive moves be made.
    With a share of 0 it stays as it is. Returns the number of moves made.
    """
    count = 0
    for site in range(len(d.state)):
        d.changed[count] = site
        for t in range(d.state.shape[1]):
            if d.trial[site, t] != d.state[site, t]:
                count += 1
                break
    _try_move(g, f, gates, terms, d, count, np.inf)
    d.figures[CONTRACTS] = 0.0
    for site in range(len(d.state)):
        d.figures[CONTRACTS] += _contract_cost(terms, site, d.state)
    made, end = 0, f.counts[WORK] + work
    while True:
        cost = f.total[0] + d.figures[CONTRACTS]
        if cost < d.figures[BEST] - 1e-10 * abs(cost):
            d.figures[BEST] = cost
            for site in range(len(d.state)):
                for t in range(d.state.shape[1]):
                    d.best[site, t] = d.state[site, t]
        if made == moves or f.counts[WORK] >= end or not len(terms.movable):
            return made
        f.counts[WORK] += 100
        allowed = -d.figures[TEMPERATURE] * np.log(uniform(d.seed))
        outcome = _try_move(g, f, gates, terms, d, _propose(g, gates, terms, d), allowed)
        made += outcome > 0
        if outcome < 0:
            d.figures[TEMPERATURE] *= 1 + 0.05 * uphill
        elif outcome and uphill and f.total[0] + d.figures[CONTRACTS] > cost + 1e-10 * abs(cost):
            d.figures[TEMPERATURE] *= 0.95


@shared
def _try_move(
    g: Digraph,
    f: Flow,
    gates: Gates,
    terms: ContractTerms,
    d: DesignState,
    count: int,
    allowed: float,
) -> int:
    """1 if it is made, −1 if it adds more than `allowed` to the cost, 0 if it breaks a rule."""
    changed, extra, excess = d.changed[:count], 0.0, 0.0
    for site in changed:
        extra += _contract_cost(terms, site, d.trial) - _contract_cost(terms, site, d.state)
        excess += _recount(terms, d.use, site, d.state, d.trial)
    outcome = 0
    if excess < -1e-9 and extra < np.inf:  # a move that repairs a row is always taken
        allowed, d.figures[BEST] = np.inf, np.inf
    if allowed == np.inf or (count and extra < np.inf and excess <= 1e-9):
        begin_move(f)
        ceiling = f.total[0] - extra + allowed if allowed < np.inf else np.inf
        for is_opening in (True, False):
            for site in changed:
                _switch(g, f, gates, d, site, is_opening)
        outcome = 1 if rebalance(g, f, ceiling) else -1
    if outcome < 0:
        undo_move(f)
    for site in changed:
        if outcome <= 0:
            _recount(terms, d.use, site, d.trial, d.state)
        for t in range(d.state.shape[1]):
            d.state[site, t] = d.trial[site, t] = (d.trial if outcome > 0 else d.state)[site, t]
    d.figures[CONTRACTS] += extra if outcome > 0 else 0.0
    return outcome


@inner
def _switch(g: Digraph, f: Flow, gates: Gates, d: DesignState, site: int, is_opening: bool) -> None:
    periods = d.state.shape[1]
    for t in range(periods):
        old, new, slot = d.state[site, t], d.trial[site, t], site * periods + t
        if old != new and is_opening == (new != CLOSED):
            for gate in range(gates.start[slot], gates.start[slot + 1]):
                if not is_opening:
                    close_vertex(g, f, gates.vertex[gate])
                    continue
                if gates.arc[gate] >= 0:
                    set_capacity(g, f, gates.arc[gate], gates.capacity[gate, new])
                if old == CLOSED:
                    open_vertex(g, f, gates.vertex[gate])


@shared
def _contract_cost(terms: ContractTerms, site: int, states: Ints) -> float:
    """Infinite if the site's sequence of states breaks a rule."""
    cost, before, free_from = 0.0, terms.initial[site], 0
    for t in range(states.shape[1]):
        state, size = states[site, t], terms.first_size[site] + states[site, t]
        if not terms.allowed[terms.first_size[-1] + site if state == CLOSED else size, t]:
            return np.inf
        if state != before and min(state, before) != CLOSED:
            cost += terms.change_cost[terms.first_size[site] + before, state, t]
        elif state != before:
            if t < free_from:
                return np.inf
            cost += terms.closing_cost[site, t] if state == CLOSED else terms.opening_cost[size, t]
            free_from = t + (terms.least_wait if state == CLOSED else terms.least_contract)[site, t]
        cost, before = cost + (0.0 if state == CLOSED else terms.price[size, t]), state
    return cost


@shared
def _recount(terms: ContractTerms, use: Floats, site: int, old: Ints, new: Ints) -> float:
    """Bring the rows' use up to date, and return how much more they are broken by."""
    excess, periods = 0.0, old.shape[1]
    for t in range(periods):
        for state, sign in ((old[site, t], -1.0), (new[site, t], 1.0)):
            if state != CLOSED and old[site, t] != new[site, t]:
                contract = (terms.first_size[site] + state) * periods + t
                for entry in range(terms.start[contract], terms.start[contract + 1]):
                    row = terms.row[entry]
                    excess -= max(use[row] - terms.upper[row], 0.0)
                    use[row] += sign * terms.value[entry]
                    excess += max(use[row] - terms.upper[row], 0.0)
    return excess


@inner
def _propose(g: Digraph, gates: Gates, terms: ContractTerms, d: DesignState) -> int:
    """Change a few sites in `d.trial`, all over one span and mostly in turn open and closed."""
    seed, periods = d.seed, d.state.shape[1]
    t, first, end, balance, count = below(seed, periods), 0, periods, 0, 0
    while count < MAX_CHANGED:
        was_open = uniform(seed) < (0.6 if not balance else 0.9 if balance > 0 else 0.1)
        site = _pick_site(g, gates, terms, d, count, t, was_open)
        if site < 0:
            break
        run_first, run_end = t, t + 1
        while run_first and d.state[site, run_first - 1] == d.state[site, t]:
            run_first -= 1
        while run_end < periods and d.state[site, run_end] == d.state[site, t]:
            run_end += 1
        if not count and uniform(seed) >= terms.whole_share:
            first = run_first if uniform(seed) < 0.5 else t - early(seed, t + 1)
            end = run_end if uniform(seed) < 0.5 else t + 1 + early(seed, periods - t)
        sizes = terms.first_size[site + 1] - terms.first_size[site]
        state, span = below(seed, sizes), (first, end)
        if was_open and state != d.state[site, t] and uniform(seed) < 0.8:
            balance, span = balance + (1 if state > d.state[site, t] else -1), (run_first, run_end)
        elif was_open:
            balance, state = balance - 1, CLOSED
        else:  # a contract that it joins keeps its size
            balance += 1
            for period in range(max(first - 1, 0), min(end + 1, periods)):
                state = state if d.state[site, period] == CLOSED else d.state[site, period]
        for period in range(span[0], span[1]):
            d.trial[site, period] = state
        d.changed[count], count = site, count + 1
        if uniform(seed) > (0.8 if count == 1 else 0.45):
            break
    return count


@inner
def _pick_site(
    g: Digraph,
    gates: Gates,
    terms: ContractTerms,
    d: DesignState,
    count: int,
    t: int,
    is_open: bool,
) -> int:
    """One not yet changed, in the state asked for: often a rival of one that is. −1 if none."""
    seed, by_rivalry = d.seed, count > 0 and uniform(d.seed) < 0.7
    for _ in range(30):
        site = terms.movable[early(seed, len(terms.movable))]
        if by_rivalry:
            slot = d.changed[below(seed, count)] * d.state.shape[1] + t
            if gates.start[slot] == gates.start[slot + 1]:
                return -1
            v = gates.vertex[
                gates.start[slot] + below(seed, gates.start[slot + 1] - gates.start[slot])
            ]
            if g.out_start[v] == g.out_start[v + 1]:
                continue
            v = g.head[g.out[g.out_start[v] + early(seed, g.out_start[v + 1] - g.out_start[v])]]
            a = g.into_start[v] + early(seed, g.into_start[v + 1] - g.into_start[v])
            site = gates.site[g.tail[a]]
        if site >= 0 and terms.is_movable[site] and (d.state[site, t] != CLOSED) == is_open:
            is_new = True
            for i in range(count):
                is_new &= d.changed[i] != site
            if is_new:
                return int(site)
    return -1
