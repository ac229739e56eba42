"""Successive halving: designs that do well after a short annealing earn a longer one."""

import threading
from dataclasses import dataclass, field

from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.candidates import Candidate
from entrepot_solver.search.heuristics.guide import Guide

PROMOTED = 4  # one trial in this many goes on to the next round
MAX_ARCS = 5_000_000  # in the guides of all trials together; the most expensive trials make room


@dataclass(eq=False)
class Trial:
    """A design, its best solution, and what that cost after each round."""

    candidate: Candidate
    guide: Guide
    solution: Solution
    costs: list[float] = field(default_factory=list)
    is_running: bool = True


class Race:
    """Hands out the trials' next rounds, to any number of threads."""

    def __init__(self) -> None:
        self._trials: list[Trial] = []
        self._lock = threading.Lock()

    @property
    def leader(self) -> Trial | None:
        with self._lock:
            return min(self._trials, key=lambda trial: trial.solution.cost, default=None)

    def record(self, trial: Trial, solution: Solution) -> None:
        """End a trial's round, which may be its first."""
        with self._lock:
            trial.solution = min(trial.solution, solution, key=lambda s: s.cost)
            trial.costs.append(trial.solution.cost)
            trial.is_running = False
            if trial not in self._trials:
                self._trials.append(trial)
                self._trials.sort(key=lambda other: other.solution.cost)
                del self._trials[max(2, min(60, MAX_ARCS // (len(trial.guide.arcs) + 1))) :]

    def next(self) -> Trial | None:
        """The trial to run on: among the best of its round, in the earliest round that has one."""
        with self._lock:
            for done in range(1, max((len(t.costs) for t in self._trials), default=0) + 1):
                entrants = [trial for trial in self._trials if len(trial.costs) >= done]
                entrants.sort(key=lambda trial: trial.costs[done - 1])
                for trial in entrants[: -(-len(entrants) // PROMOTED)]:
                    if len(trial.costs) == done and not trial.is_running:
                        trial.is_running = True
                        return trial
            idle = [trial for trial in self._trials if not trial.is_running]
            if not idle:
                return None
            trial = min(idle, key=lambda trial: trial.solution.cost)
            trial.is_running = True
            return trial
