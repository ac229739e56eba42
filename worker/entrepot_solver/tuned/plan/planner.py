"""The search for plans: scout designs, try the promising ones, and keep improving the best."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from math import inf, sqrt

from entrepot_solver.search import Search
from entrepot_solver.solution import Solution
from entrepot_solver.tuned.bound.dual import Point
from entrepot_solver.tuned.leads import Leads
from entrepot_solver.tuned.plan.designer import Designer
from entrepot_solver.tuned.plan.guide import Guide
from entrepot_solver.tuned.plan.loading import fill_vehicles
from entrepot_solver.tuned.plan.routing import route
from entrepot_solver.tuned.plan.scout import Candidate, Scout

FIRST_SWEEPS = 60
MOST_SWEEPS = 30_000
# Whole vehicles add about as much to one design's bound as to another's. A design is tried if it
# would win with this share of what they add to the leader's.
OPTIMISM = 0.7
PATIENCE = 6  # rounds without a better plan, after which a MILP had better have the core


@dataclass
class Trial:
    candidate: Candidate
    guide: Guide
    solution: Solution
    first_cost: float  # after a short annealing, which is what other designs are compared with


class Planner:
    """The leader is the design that did best in a short trial; it gets ever longer annealing."""

    _scout: Scout

    def __init__(self, designer: Designer, leads: Leads, search: Search) -> None:
        self._designer, self._leads, self._search = designer, leads, search
        self._leader: Trial | None = None
        self._sweeps, self._seeds, self._fruitless, self._looks = FIRST_SWEEPS, count(), 0, 0

    def run(self, hint: Solution | None, may_rest: Callable[[], bool]) -> None:
        """Share the time among whichever of the three activities have something to do."""
        if (point := self._next_lead()) is None:
            return
        self._scout = Scout(self._designer, self._leads)
        if hint:
            self._scout.add(self._designer.nearest(hint.takes * 1.0), point.multipliers)
        self._scout.round(point)
        spent = {self._try_design: 0.0, self._look_around: 0.0, self._improve: 0.0}
        while not (self._search.pause() or (self._fruitless >= PATIENCE and may_rest())):
            ready = [self._try_design] if self._is_promising(self._scout.best_bound) else []
            if self._leader:
                ready += [self._look_around, self._improve]
            if ready:
                activity, began = min(ready, key=spent.__getitem__), time.thread_time()
                activity()
                weight = self._loading_share() if activity == self._improve else 1.0
                spent[activity] += (time.thread_time() - began) / weight
            elif point := self._next_lead():
                self._scout.round(point)
            else:
                return

    def _loading_share(self) -> float:
        """How much time the leader's flows deserve: little while its design is the greater part of the gap."""
        assert self._leader
        loading = self._leader.solution.cost - self._leader.candidate.bound
        design = self._leader.candidate.bound - self._search.bound
        return min(max(0.3 * loading / max(design, 1e-9 * loading, 1e-300), 0.1), 4.0)

    def _next_lead(self) -> Point | None:
        with self._search.turns.resting():
            return self._leads.take(wait=True)

    def _is_promising(self, bound: float) -> bool:
        leader = self._leader
        added = leader.solution.cost - leader.candidate.bound if leader else 0.0
        return bound + OPTIMISM * added < (leader.solution.cost if leader else inf)

    def _look_around(self) -> None:
        assert self._leader
        if point := self._leads.take(wait=False):
            self._scout.round(point)
        self._looks += 1
        if point is None or self._looks % 3 == 0:
            self._scout.vary(self._leader.candidate)

    def _try_design(self) -> None:
        search = self._search
        candidate, guide = self._scout.take()
        solution = route(self._designer.net, guide, search)
        if solution is None:
            return
        search.offer(solution)
        if search.is_over():
            return
        solution = self._fill(solution, guide, FIRST_SWEEPS)
        if self._leader is None or solution.cost < self._leader.first_cost:
            self._leader = Trial(candidate, guide, solution, solution.cost)
            self._sweeps = max(self._sweeps // 2, FIRST_SWEEPS)

    def _improve(self) -> None:
        leader, cost = self._leader, self._search.cost
        assert leader
        self._sweeps = min(2 * self._sweeps, MOST_SWEEPS)
        solution = self._fill(leader.solution, leader.guide, self._sweeps)
        leader.solution = min(leader.solution, solution, key=lambda s: s.cost)
        self._fruitless = 0 if self._search.cost < cost else self._fruitless + 1

    def _fill(self, solution: Solution, guide: Guide, sweeps: int) -> Solution:
        """Anneal, the hotter the more time there is to cool, and offer the result."""
        search, hot = self._search, min(0.004 * sqrt(sweeps), 0.3)
        filled = fill_vehicles(solution, guide, sweeps, hot, next(self._seeds), search)
        if not search.is_over():
            search.offer(self._designer.trim(filled))
        import os
        if os.environ.get("V"): print(f"   fill {search.seconds:.1f}s sweeps {sweeps} {solution.cost/float(os.environ['V'])*100-100:.3f} -> {filled.cost/float(os.environ['V'])*100-100:.3f}", filled.is_open.sum(1),flush=True)
        return filled
