"""The search for plans: round designs, try the promising ones, and keep improving the best."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from itertools import count
from math import isfinite
from typing import cast

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.bound.point import Point
from entrepot_solver.search.exchange import Exchange
from entrepot_solver.search.heuristics.candidates import Candidates
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.loading import fill_vehicles
from entrepot_solver.search.heuristics.race import Race, Trial
from entrepot_solver.search.heuristics.routing import route, route_with_spare
from entrepot_solver.search.location.assignment import must_pack
from entrepot_solver.search.location.relocation import Relocation, can_relocate
from entrepot_solver.search.state import Search

SWEEPS = 60, 240, 1_000, 4_000, 15_000, 40_000  # by round; the last is repeated
# Whole vehicles add about as much to one design's bound as to another's. A design is tried if it
# would win with this share of what they add to the leader's.
OPTIMISM = 0.7
PATIENCE = 4  # times as long without a better plan as it took to find the best


class Planner:
    """One thread calls `run`; any others that are free may call `assist`."""

    def __init__(self, designer: Designer, exchange: Exchange, search: Search) -> None:
        self._designer, self._exchange, self._search = designer, exchange, search
        self._race, self._seeds, self._looks = Race(), count(), count(1)
        self._seconds_a_sweep, self._improved_at = 0.0, search.seconds
        self._is_running = True
        self._has_steps, self._must_pack = designer.net.has_steps, must_pack(designer.net)
        self._can_relocate = self._has_dived = False
        self._own = threading.local()  # what each thread needs one of

    def run(self, hint: Solution | None, on_stall: Callable[[], bool]) -> None:
        """Share the time among the activities that have something to do.

        `on_stall` is called while no better plan turns up, and says whether to give up.
        """
        try:
            with self._search.turns.resting():
                point = self._exchange.take(wait=True)
            if point and isfinite(point.bound):
                self._begin(point, hint)
                self._share_time(on_stall)
        finally:
            self._is_running = False

    def assist(self) -> None:
        """Anneal loads, or else designs, for as long as better plans turn up."""
        while self._is_running and not self._search.pause() and not self._has_stalled():
            if self._race.leader and self._can_relocate and not self._has_steps:
                self._relocate()
            elif not self._improve():
                with self._search.turns.resting():
                    time.sleep(0.02)

    @property
    def _candidates(self) -> Candidates:
        if not hasattr(self._own, "candidates"):
            self._own.candidates = Candidates(self._designer, self._exchange, self._search)
        return cast(Candidates, self._own.candidates)

    def _begin(self, point: Point, hint: Solution | None) -> None:
        """Find first candidates: the hint's design or a searched one, and the latest rounding."""
        candidates, self._can_relocate = self._candidates, can_relocate(self._designer.net, point)
        if hint:
            candidates.add(self._designer.nearest(hint.takes * 1.0), point.multipliers)
        elif not self._can_relocate:
            candidates.dive(point)
        else:
            self._relocate()
        if self._has_steps and not self._search.is_over():
            candidates.round(self._exchange.take(wait=False) or point)

    def _share_time(self, on_stall: Callable[[], bool]) -> None:
        """Run the activity that has had the least time for its weight."""
        spent: dict[Callable[[], object], float] = defaultdict(float)
        while not (self._search.pause() or (self._has_stalled() and on_stall())):
            weights = self._weigh_activities()
            if self._improve in weights:  # its first round is not free: as long as a design's trial
                spent.setdefault(self._improve, spent[self._try_design] / weights[self._improve])
            activity, began = min(weights, key=spent.__getitem__), time.thread_time()
            for other in spent.keys() - weights.keys():  # no time is saved up while idle
                spent[other] = max(spent[other], spent[activity])
            activity()
            spent[activity] += max(time.thread_time() - began, 1e-3) / weights[activity]

    def _weigh_activities(self) -> dict[Callable[[], object], float]:
        """Those that have something to do, by whether the design or its loads are the gap."""
        leader, search = self._race.leader, self._search
        relocate, look, improve = 1.0, 1.0, 0.0
        if leader and not self._has_steps:
            relocate = 4.0
        elif leader:
            loads = max(leader.solution.cost - leader.candidate.bound, 1e-9 * search.cost)
            design = max(leader.candidate.bound - search.bound, 1e-9 * search.cost)
            improve = min(max(0.3 * loads / design, 0.1), 4.0)
            if self._must_pack and self._can_relocate:
                relocate, look = 2.0, 0.2
            elif design < search.allowance(search.cost) / 8:
                relocate = 0.0
            elif getattr(self._own, "root", None) is self._exchange.root:
                relocate = self._own.relocation.promise
        weights: dict[Callable[[], object], float] = {
            self._try_design: 1.0 * self._is_promising(),
            self._relocate: relocate * self._can_relocate,
            self._look_around: look,
            self._improve: improve,
        }
        return {activity: weight for activity, weight in weights.items() if weight}

    def _has_stalled(self) -> bool:
        return self._search.seconds - self._improved_at > PATIENCE * max(self._improved_at, 0.5)

    def _is_promising(self) -> bool:
        bound, leader = self._candidates.best_bound, self._race.leader
        if leader is None:
            return bound < self._search.cost
        cost = leader.solution.cost
        return bound + OPTIMISM * (cost - leader.candidate.bound) < cost

    def _look_around(self) -> None:
        """Round the latest blended design, or vary the best one."""
        candidates, look, leader = self._candidates, next(self._looks), self._race.leader
        point, root = self._exchange.take(wait=False), self._exchange.root
        if point and point is not root and not self._has_dived and not self._can_relocate:
            self._has_dived = True  # the tree has left the root, so that is as good as it gets
            candidates.dive(root)
        elif point and hasattr(self._own, "relocation") and not self._has_steps and look % 4:
            if (takes := candidates.nearest(point)) is not None:
                self._own.relocation.suggest(takes)
        elif point:
            if look % (4 if self._can_relocate else 2) == 0:
                candidates.dive(point)
            else:
                candidates.round(point)
        if leader and (point is None or look % 3 == 0):
            candidates.vary(leader.candidate)
        elif point is None:
            with self._search.turns.resting():
                time.sleep(0.02)

    def _relocate(self) -> None:
        """Search the designs by their flows. The search is set up anew when the root has moved."""
        own, root, leader = self._own, self._exchange.root, self._race.leader
        if getattr(own, "root", None) is not root and self._search.seconds > getattr(own, "due", 0):
            start = leader.solution.takes if leader else self._candidates.nearest(root)
            if start is None or not isfinite(root.bound):
                return
            designer, began, seed = self._designer, self._search.seconds, next(self._seeds)
            rate = self._exchange.dual.rate
            own.relocation = Relocation(designer.net, designer.covers, rate, root, start, seed)
            own.root, own.due = root, began + 4 * (self._search.seconds - began)
        if proposal := own.relocation.step(self._search.cost):
            multipliers = leader.candidate.multipliers if leader else root.multipliers
            if proposal.is_record and (proposal.sources is not None or not self._has_steps):
                self._route(proposal.takes, multipliers, proposal.sources)
            else:
                self._candidates.add(proposal.takes, multipliers)

    def _try_design(self) -> None:
        candidate = self._candidates.take()
        self._route(candidate.takes, candidate.multipliers)

    def _route(self, takes: Mask, multipliers: Floats, sources: Ints | None = None) -> None:
        candidate, guide = self._candidates.guide(takes, multipliers)
        if candidate.bound >= self._search.cost:
            return
        designer, search = self._designer, self._search
        wider = designer.with_all_production(takes) if sources is None else None
        if wider is None or np.array_equal(wider, takes):
            solution = route(designer.net, guide, search, sources)
        elif solution := route_with_spare(designer.net, guide, wider, search):
            solution = designer.trim(solution)
            if not np.array_equal(solution.takes, takes):
                candidate, guide = self._candidates.guide(solution.takes, candidate.multipliers)
        if solution:
            self._exchange.ceiling = min(self._exchange.ceiling, candidate.bound)
            self._offer(solution)
            trial = Trial(candidate, guide, solution)
            design = candidate.bound - self._search.bound
            if self._has_steps and design < max(
                solution.cost - candidate.bound, self._search.allowance(solution.cost)
            ):
                self._run_round(trial)
            else:  # annealing can wait, for the design is most of the gap
                self._race.record(trial, solution)

    def _improve(self) -> bool:
        if trial := self._race.next():
            self._run_round(trial)
        return trial is not None

    def _run_round(self, trial: Trial) -> None:
        search, began = self._search, time.monotonic()
        if search.is_over():
            return
        sweeps = SWEEPS[min(len(trial.costs), len(SWEEPS) - 1)]
        if self._seconds_a_sweep:  # annealing that is cut short is lost
            sweeps = max(min(sweeps, int(0.7 * search.seconds_left / self._seconds_a_sweep)), 10)
        filled = fill_vehicles(
            self._designer.net, trial.solution, trial.guide, sweeps, next(self._seeds), search
        )
        pace = (time.monotonic() - began) / sweeps  # overstated by a short round's set-up
        is_long = sweeps >= SWEEPS[2] or not self._seconds_a_sweep
        self._seconds_a_sweep = pace if is_long else min(pace, self._seconds_a_sweep)
        if not search.is_over():
            filled = self._designer.trim(filled)
            self._offer(filled)
        self._race.record(trial, filled)

    def _offer(self, solution: Solution) -> None:
        if self._search.offer(solution):
            self._improved_at = self._search.seconds
