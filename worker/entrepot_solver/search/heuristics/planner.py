"""The search for plans: round designs, try the promising ones, and keep improving the best."""

import time
from collections import defaultdict
from collections.abc import Callable
from itertools import count

from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.bound.dual import Point
from entrepot_solver.search.exchange import Exchange
from entrepot_solver.search.heuristics.candidates import Candidates
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.loading import fill_vehicles
from entrepot_solver.search.heuristics.race import Race, Trial
from entrepot_solver.search.heuristics.routing import route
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

    def run(self, hint: Solution | None, on_stall: Callable[[], bool]) -> None:
        """Share the time among the activities that have something to do.

        `on_stall` is called while no better plan turns up, and says whether to give up.
        """
        try:
            if point := self._next_point():
                self._candidates = Candidates(self._designer, self._exchange, self._search)
                self._candidates.begin(point, hint)
                self._share_time(on_stall)
        finally:
            self._is_running = False

    def assist(self) -> None:
        """Run rounds of the race for as long as they find better plans."""
        while self._is_running and not self._search.pause() and not self._has_stalled():
            if not self._improve():
                with self._search.turns.resting():
                    time.sleep(0.02)

    def _share_time(self, on_stall: Callable[[], bool]) -> None:
        spent: dict[Callable[[], object], float] = defaultdict(float)
        while not (self._search.pause() or (self._has_stalled() and on_stall())):
            ready: list[Callable[[], object]] = [self._try_design] if self._is_promising() else []
            if self._race.leader:
                ready += [self._look_around, self._improve]
            if ready:
                activity, began = min(ready, key=spent.__getitem__), time.thread_time()
                activity()
                weight = self._worth_of_improving() if activity == self._improve else 1.0
                spent[activity] += max(time.thread_time() - began, 1e-3) / weight
            elif point := self._next_point():
                self._candidates.dive(point)
            else:
                return

    def _next_point(self) -> Point | None:
        with self._search.turns.resting():
            return self._exchange.take(wait=True)

    def _has_stalled(self) -> bool:
        return self._search.seconds - self._improved_at > PATIENCE * max(self._improved_at, 0.5)

    def _is_promising(self) -> bool:
        bound, leader = self._candidates.best_bound, self._race.leader
        if leader is None:
            return bound < self._search.cost
        cost = leader.solution.cost
        return bound + OPTIMISM * (cost - leader.candidate.bound) < cost

    def _worth_of_improving(self) -> float:
        """Little while the leader's design, not its loads, is the greater part of the gap."""
        leader = self._race.leader
        assert leader
        loads = leader.solution.cost - leader.candidate.bound
        design = leader.candidate.bound - self._search.bound
        return min(max(0.3 * loads / design, 0.1), 4.0) if design > 0 else 4.0

    def _look_around(self) -> None:
        point, look, leader = self._exchange.take(wait=False), next(self._looks), self._race.leader
        if point:
            (self._candidates.round if look % 4 else self._candidates.dive)(point)
        if leader and (point is None or look % 3 == 0):
            self._candidates.vary(leader.candidate)

    def _try_design(self) -> None:
        candidate, guide = self._candidates.take()
        if solution := route(self._designer.net, guide, self._search):
            self._exchange.ceiling = min(self._exchange.ceiling, candidate.bound)
            self._offer(solution)
            self._run_round(Trial(candidate, guide, solution))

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
