"""Simulated annealing on the sources of customers that must have one: shifts and ejection chains.

Limits may be broken on the way, each at a penalty that rises while it is and falls while it is not.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.search.jit import inner, inner_kernel
from entrepot_solver.search.random_numbers import Seed, below, early, uniform

LONGEST_CHAIN = 4
# Penalties move slowly, as noise in them freezes the search. These are their logarithms' greatest
# changes in one run: for a row that stays broken, and for all while too many or too few are.
ONE_ROW, ALL_ROWS = 30.0, 4.0
BROKEN = 6.0  # rows at a time, at the start of a run


class Menu(NamedTuple):
    """The choices: for a group of demands, a lane. Each counts in some limit rows."""

    group: Ints
    site: Ints  # one past the last, for having no source
    cost: Floats
    entry_start: Ints
    entry_row: Ints
    entry_value: Floats
    site_start: Ints  # by site, its span of `Sources.members`


class Sources(NamedTuple):
    """An assignment under one design."""

    start: Ints  # by group, its span of
    offered: Ints  # the choices that the design leaves, the cheapest first
    chosen: Ints  # by group
    best: Ints
    excess: Floats  # row: its use less its room
    penalty: Floats
    members: Ints  # the groups at each site
    member_count: Ints
    position: Ints  # by group, in `members`
    chain: Ints  # the choices that a move makes, and those that it gives up
    seed: Seed


@inner_kernel
def anneal_sources(m: Menu, s: Sources, hot: float, cold: float, sweeps: int) -> float:
    """Improve `chosen`. Write the cheapest assignment that keeps the limits, and return its cost.

    If none does, that is infinite. `excess` and the members start from no choice.
    """
    groups, cost, broken, least = len(s.chosen), 0.0, 0, np.inf
    for row in range(len(s.excess)):
        broken += s.excess[row] > 0
    for group in range(groups):
        change, _, more = _load(m, s, s.chosen[group], 1.0)
        cost, broken = cost + change, broken + more
        _join(m, s, s.chosen[group])
    for sweep in range(sweeps):
        temperature = hot * (cold / hot) ** (sweep / sweeps)
        for first in range(groups):
            if not broken and cost < least - 1e-12 * abs(cost):
                least = cost
                for group in range(groups):
                    s.best[group] = s.chosen[group]
            change, more = _try_chain(m, s, first, -temperature * np.log(uniform(s.seed)), 5 * hot)
            cost, broken = cost + change, broken + more
        wanted = BROKEN * (1 - sweep / sweeps) ** 2 + 0.3
        drift = ALL_ROWS * min(broken / wanted - 1, 1.0) - ONE_ROW * broken / max(len(s.excess), 1)
        for row in range(len(s.excess)):
            s.penalty[row] *= np.exp((drift + ONE_ROW * (s.excess[row] > 0)) / max(sweeps, 300))
    return least


@inner
def _try_chain(m: Menu, s: Sources, group: int, allowed: float, hope: float) -> tuple[float, int]:
    """Move a group, and perhaps one from its new site, and so on. Stop once that is good enough.

    `hope` is the most that later links may be expected to save. Returns the change in cost and in
    the number of broken rows, which is none if the chain is undone.
    """
    home, cost, penalty, broken, length = m.site[s.chosen[group]], 0.0, 0.0, 0, 0
    relief = 0.0
    while length < LONGEST_CHAIN:
        first, count = s.start[group], s.start[group + 1] - s.start[group]
        old, new = s.chosen[group], s.offered[first + early(s.seed, count)]
        if length and uniform(s.seed) < (0.6 if length < LONGEST_CHAIN - 1 else 1.0):
            target = home if m.site[old] != home else m.site[s.chain[0]]
            for choice in s.offered[first : first + count]:  # close the cycle
                new = choice if m.site[choice] == target else new
        if new == old:
            break
        s.chain[2 * length], s.chain[2 * length + 1], s.chosen[group] = new, old, new
        length += 1
        for choice, sign in ((old, -1.0), (new, 1.0)):
            change, extra_cost, more = _load(m, s, choice, sign)
            cost, penalty, broken = cost + change, penalty + extra_cost, broken + more
            relief = max(relief, -penalty)
        if cost + penalty <= allowed:
            for link in range(length):
                _leave(m, s, s.chain[2 * link + 1])
                _join(m, s, s.chain[2 * link])
            return cost, broken
        site = m.site[new]
        if extra_cost <= 0 or not s.member_count[site] or cost > allowed + relief + hope:
            break
        group = s.members[m.site_start[site] + below(s.seed, s.member_count[site])]
        if m.site[s.chosen[group]] != site:
            break
    for link in range(length - 1, -1, -1):
        _load(m, s, s.chain[2 * link], -1.0)
        _load(m, s, s.chain[2 * link + 1], 1.0)
        s.chosen[m.group[s.chain[2 * link]]] = s.chain[2 * link + 1]
    return 0.0, 0


@inner
def _load(m: Menu, s: Sources, choice: int, sign: float) -> tuple[float, float, int]:
    """Make or give up a choice. Returns the changes in cost, in penalties and in broken rows."""
    cost, penalty, broken = sign * m.cost[choice], 0.0, 0
    for entry in range(m.entry_start[choice], m.entry_start[choice + 1]):
        row = m.entry_row[entry]
        before = s.excess[row]
        s.excess[row] = after = before + sign * m.entry_value[entry]
        penalty += s.penalty[row] * (max(after, 0.0) - max(before, 0.0))
        broken += int(after > 0) - int(before > 0)
    return cost, penalty, broken


@inner
def _join(m: Menu, s: Sources, choice: int) -> None:
    group, site = m.group[choice], m.site[choice]
    s.position[group] = m.site_start[site] + s.member_count[site]
    s.members[s.position[group]] = group
    s.member_count[site] += 1


@inner
def _leave(m: Menu, s: Sources, choice: int) -> None:
    group, site = m.group[choice], m.site[choice]
    s.member_count[site] -= 1
    last = s.members[m.site_start[site] + s.member_count[site]]
    s.members[s.position[group]], s.position[last] = last, s.position[group]
