"""Schedules the primal heuristics: it tries promising designs, and keeps improving the best."""

import time
from collections import defaultdict
from collections.abc import Callable
from itertools import count
from math import isfinite

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.candidates import Candidate, Candidates
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.exchange import Exchange
from entrepot_solver.search.heuristics.loading import fill_vehicles
from entrepot_solver.search.heuristics.location.assignment import must_pack
from entrepot_solver.search.heuristics.proposer import Proposer
from entrepot_solver.search.heuristics.race import Race, Trial
from entrepot_solver.search.heuristics.routing import missing_slots, route, route_with_spare
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.state import Search

SWEEPS = 60, 240, 1_000, 4_000, 15_000, 40_000  # by round; the last is repeated
# Whole vehicles add about as much to one design's bound as to another's. A design is tried if it
# would win with this share of what they add to the leader's.
OPTIMISM = 0.7
WAIT = 0.3  # of the time so far
REPAIRS = 3  # of a design that has no flows
PATIENCE = 4  # times as long without a better plan as it took to find the best


class Planner:
    """One thread calls `run`; any others that are free may call `assist`."""

    def __init__(self, designer: Designer, exchange: Exchange, search: Search) -> None:
        self._designer, self._exchange, self._search = designer, exchange, search
        self._race, self._seeds, self._looks = Race(), count(), count(1)
        self._seconds_a_sweep, self._improved_at = 0.0, search.seconds
        self._is_running = True
        self._has_steps, self._must_pack = designer.net.has_steps, must_pack(designer.net)

    def run(self, hint: Solution | None, on_stall: Callable[[], bool]) -> None:
        """Share the time among the activities that have something to do.

        `on_stall` is called while no better plan turns up, and says whether to give up.
        """
        try:
            with self._search.turns.resting():
                point = self._exchange.take(wait=True)
            if point and isfinite(point.bound):
                proposer = self._new_proposer()
                self._begin(proposer, point, hint)
                self._share_time(proposer, on_stall)
        finally:
            self._is_running = False

    def assist(self) -> None:
        """Anneal loads, or else designs, for as long as better plans turn up."""
        proposer: Proposer | None = None
        while self._is_running and not self._search.pause() and not self._has_stalled():
            if proposer is None and self._best and not self._has_steps:
                proposer = self._new_proposer()
            if proposer and proposer.can_relocate:
                self._relocate(proposer)
            elif not (self._has_steps and self.improve()):
                self._search.turns.nap()

    @property
    def _best(self) -> Candidate | None:
        leader = self._race.leader
        return leader.candidate if leader else None

    def _new_proposer(self) -> Proposer:
        return Proposer(self._designer, self._exchange, self._search, next(self._seeds))

    def _begin(self, proposer: Proposer, point: Point, hint: Solution | None) -> None:
        """Find first candidates: the hint's design or a searched one, and the latest rounding."""
        candidates = proposer.candidates
        if hint:
            candidates.add(self._designer.nearest(hint.size_chosen * 1.0), point.multipliers)
        elif self._has_steps and self._search.incumbent:
            point = self._finer(point)
        elif proposer.can_relocate:
            self._relocate(proposer)
        elif self._search.incumbent:  # else any plan soon is worth more than a good one late
            candidates.dive(point)
        if (self._has_steps or not self._search.incumbent) and not self._search.is_over():
            candidates.round(self._exchange.take(wait=False) or point)

    def _finer(self, point: Point) -> Point:
        """Wait a little for a later point of the root: annealing a poor design takes longer."""
        search, latest = self._search, (1 + WAIT) * self._search.seconds
        while search.seconds < latest and point is self._exchange.root and not search.is_over():
            search.turns.nap()
            point = self._exchange.take(wait=False) or point
        return self._exchange.root

    def _share_time(self, proposer: Proposer, on_stall: Callable[[], bool]) -> None:
        """Run the activity that has had the least time for its weight."""
        activities: dict[str, Callable[[], object]] = {
            "try": lambda: self._try_design(proposer.candidates),
            "relocate": lambda: self._relocate(proposer),
            "look": lambda: proposer.look_around(self._best),
            "improve": self.improve,
        }
        spent: dict[str, float] = defaultdict(float)
        while not (self._search.pause() or (self._has_stalled() and on_stall())):
            weights = {name: weight for name, weight in self._weigh(proposer).items() if weight}
            if "improve" in weights:  # its first round will take as long as a design's trial
                spent.setdefault("improve", spent["try"] / weights["improve"])
            chosen, began = min(weights, key=spent.__getitem__), time.thread_time()
            for idle in spent.keys() - weights.keys():  # it saves no time up
                spent[idle] = max(spent[idle], spent[chosen])
            activities[chosen]()
            spent[chosen] += max(time.thread_time() - began, 1e-3) / weights[chosen]

    def _weigh(self, proposer: Proposer) -> dict[str, float]:
        """The activities' weights, by whether the leader's design or its loads are the gap."""
        leader, search = self._race.leader, self._search
        relocate, look, improve = 1.0, 1.0, 0.0
        if leader and not self._has_steps:
            relocate = 4.0
        elif leader:
            loads = max(leader.solution.cost - leader.candidate.bound, 1e-9 * search.cost)
            design = max(self._design_gap(leader.candidate), 1e-9 * search.cost)
            improve = min(max(0.3 * loads / design, 0.1), 4.0)
            if self._must_pack and proposer.can_relocate:
                relocate, look = 2.0, 0.2
            else:
                relocate = proposer.promise * (design > search.allowance(search.cost) / 8)
        return {
            "try": 1.0 * self._is_promising(proposer.candidates.best_bound),
            "relocate": relocate * proposer.can_relocate,
            "look": look,
            "improve": improve,
        }

    def _design_gap(self, candidate: Candidate) -> float:
        """The most that another design's bound can be below this one's."""
        return candidate.bound - (self._search.bound - self._exchange.split_gain)

    def _has_stalled(self) -> bool:
        return self._search.seconds - self._improved_at > PATIENCE * max(self._improved_at, 0.5)

    def _is_promising(self, bound: float) -> bool:
        leader = self._race.leader
        if leader is None:
            return bound < self._search.cost
        cost = leader.solution.cost
        return bound + OPTIMISM * (cost - leader.candidate.bound) < cost

    def _relocate(self, proposer: Proposer) -> None:
        if found := proposer.relocate(self._best):
            multipliers = (self._best or self._exchange.root).multipliers
            self._route(proposer.candidates, found.size_chosen, multipliers, found.sources)

    def _try_design(self, candidates: Candidates) -> None:
        candidate = candidates.take()
        self._route(candidates, candidate.size_chosen, candidate.multipliers, None)

    def _route(
        self,
        candidates: Candidates,
        size_chosen: Mask,
        multipliers: Floats,
        sources: Ints | None,
        repairs: int = REPAIRS,
    ) -> None:
        """Find a design's flows, and enter it in the race."""
        designer, search = self._designer, self._search
        candidate, guide = candidates.guide(size_chosen, multipliers)
        if candidate.bound >= search.cost:
            return
        wider = designer.with_all_production(size_chosen) if sources is None else None
        if wider is None or np.array_equal(wider, size_chosen):
            solution = route(designer.net, guide, search, sources)
        elif solution := route_with_spare(designer.net, guide, wider, search):
            solution = designer.trim(solution)
            if not np.array_equal(solution.size_chosen, size_chosen):
                candidate, guide = candidates.guide(solution.size_chosen, candidate.multipliers)
        if solution is None:
            # Rounding closes a site that is only slightly open, though a limit may need it.
            if repairs and not self._must_pack and not search.is_over():
                missing = missing_slots(designer.net, guide, search)
                if (
                    missing is not None
                    and (repaired := designer.extended(size_chosen, missing)) is not None
                ):
                    self._route(candidates, repaired, candidate.multipliers, None, repairs - 1)
            return
        if not designer.net.is_linear:  # else branching can close the gap
            self._exchange.ceiling = min(self._exchange.ceiling, candidate.bound)
        trial, loads = Trial(candidate, guide, solution), solution.cost - candidate.bound
        can_wait = self._design_gap(candidate) > max(loads, search.allowance(solution.cost))
        if self._has_steps and not can_wait:
            # An audit takes half as long as a first round, so it is spared unless it is needed.
            is_enough = solution.cost - search.allowance(solution.cost) <= search.bound
            if is_enough or search.incumbent is None or search.seconds_left < search.seconds:
                self._offer(solution)
            self._run_round(trial)
        else:
            self._race.record(trial, solution)
        self._offer(solution)

    def improve(self) -> bool:
        """Anneal the loads of a design once more, if one is waiting. Any thread may."""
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
