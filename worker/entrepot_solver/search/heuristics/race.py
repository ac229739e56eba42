"""Successive halving: designs that do well after a short annealing earn a longer one."""

from dataclasses import dataclass, field

from entrepot_solver.parameters import Parameters
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.candidates import Candidate
from entrepot_solver.search.heuristics.guide import Guide


@dataclass(eq=False)
class Trial:
    """A design, its best solution, and what that cost after each round."""

    candidate: Candidate
    guide: Guide
    solution: Solution
    costs: list[float] = field(default_factory=list)
    is_running: bool = True


class Race:
    """Hands out the trials' next rounds."""

    def __init__(self, parameters: Parameters) -> None:
        self._trials: list[Trial] = []
        self._parameters = parameters

    @property
    def leader(self) -> Trial | None:
        return min(self._trials, key=lambda trial: trial.solution.cost, default=None)

    @property
    def has_idle_trial(self) -> bool:
        return not all(trial.is_running for trial in self._trials)

    def record(self, trial: Trial, solution: Solution) -> None:
        """End a trial's round, which may be its first."""
        trial.solution = min(trial.solution, solution, key=lambda s: s.cost)
        trial.costs.append(trial.solution.cost)
        trial.is_running = False
        if trial not in self._trials:
            self._trials.append(trial)
            self._trials.sort(key=lambda other: other.solution.cost)
            room = self._parameters.race_arcs // (len(trial.guide.arcs) + 1)
            del self._trials[max(2, min(60, room)) :]

    def next(self) -> Trial | None:
        """The trial to run on: among the best of its round, in the earliest round that has one."""
        for done in range(1, max((len(t.costs) for t in self._trials), default=0) + 1):
            entrants = [trial for trial in self._trials if len(trial.costs) >= done]
            entrants.sort(key=lambda trial: trial.costs[done - 1])
            for trial in entrants[: -(-len(entrants) // self._parameters.promoted)]:
                if len(trial.costs) == done and not trial.is_running:
                    trial.is_running = True
                    return trial
        idle = [trial for trial in self._trials if not trial.is_running]
        if not idle:
            return None
        trial = min(idle, key=lambda trial: trial.solution.cost)
        trial.is_running = True
        return trial
