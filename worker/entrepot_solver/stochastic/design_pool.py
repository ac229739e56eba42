"""The designs seen so far, each evaluated by solving the recourse problem of every scenario."""

from dataclasses import replace
from math import inf

import numpy as np

from entrepot.bounds import AUDIT_PRECISION
from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.state import EvaluatedDesign, Hedge


class DesignPool:
    """Every design that has been seen."""

    def __init__(self, hedge: Hedge) -> None:
        self._hedge, self._parameters = hedge, hedge.search.parameters
        self._seen: dict[bytes, EvaluatedDesign] = {}
        self.base: EvaluatedDesign | None = None  # made for the base problem alone
        self.hardest = 0  # the scenario that a design is most likely to fail in
        self.multipliers: list[Floats] = [np.zeros(0)] * len(hedge)

    def __contains__(self, size_chosen: Mask) -> bool:
        return size_chosen.tobytes() in self._seen

    def of(self, size_chosen: Mask) -> EvaluatedDesign:
        if size_chosen not in self:
            self._seen[size_chosen.tobytes()] = EvaluatedDesign.untried(
                size_chosen, len(self._hedge)
            )
        return self._seen[size_chosen.tobytes()]

    @property
    def gap(self) -> float:
        options = self._hedge.search.options
        asked = options.avoidable_gap if options.HasField("avoidable_gap") else inf
        return self._parameters.recourse_gap * min(options.gap, asked)

    def unsettled(self, design: EvaluatedDesign) -> list[int]:
        """The scenarios in which more planning could change what the design costs."""
        is_open = design.bounds < design.costs * (1 - self.gap - 2 * AUDIT_PRECISION)
        return np.flatnonzero(is_open).tolist()

    def plan(
        self,
        design: EvaluatedDesign,
        multipliers: list[Floats] | None = None,
        *,
        starts: list[bytes] | None = None,
        work_limit: float = inf,
        is_whole: bool = False,
    ) -> None:
        """Plan for another round. Unless it `is_whole`, that ends when one scenario is unserved."""
        hedge = self._hedge
        scenarios = sorted(self.unsettled(design), key=lambda scenario: scenario != self.hardest)
        work = [
            tasks.SolveRecourse(
                scenario,
                hedge.shared_plants,
                size_chosen=design.size_chosen,
                multipliers=(multipliers or self.multipliers)[scenario],
                start=design.plans[scenario] or (starts[scenario] if starts else b""),
                effort=design.rounds,
                gap=self.gap,
                work_limit=self.work_limit(design.rounds, scenario, work_limit),
                is_optional=not (design.rounds or is_whole),
            )
            for scenario in scenarios
        ]
        design.rounds += 1
        for nth, answer in hedge.ask(work):
            design.take(scenarios[nth], answer, hedge.search)
            if not answer.plan:
                self.hardest = scenarios[nth]
            if design.costs[scenarios[nth]] == inf and not is_whole:
                break
        hedge.offer(design)
        self._forget_plans()

    def extend(self, design: EvaluatedDesign) -> None:
        """Add the contracts that the scenario it failed in asks for, until all are served."""
        hedge = self._hedge
        while hedge.search.best is None:
            work_limit = 2 * self.work_limit(0, self.hardest, inf)
            task = tasks.Extend(
                self.hardest,
                hedge.shared_plants,
                design.size_chosen,
                self._parameters.extension_gap,
                work_limit,
            )
            answers = hedge.ask_all([task])
            if not answers or not answers[0].plan:
                return
            design = self.of(answers[0].size_chosen)
            if design.costs[self.hardest] < inf:  # it has been here before
                return
            design.take(self.hardest, replace(answers[0], bound=0.0), hedge.search)
            self.plan(design)

    def work_limit(self, effort: int, scenario: int, limit: float) -> float:
        """A first round ends by itself, and is of no use if it is cut short."""
        parameters, arcs = self._parameters, self._hedge.terms[scenario].arcs
        usual = parameters.recourse_work + arcs / parameters.recourse_arcs_per_work
        return min(usual * 2.0 ** min(effort - 1, 30), limit) if effort else 4 * usual

    def _forget_plans(self) -> None:
        planned = [design for design in self._seen.values() if any(design.plans)]
        planned.sort(key=lambda design: (self._hedge.expected(design.costs), -design.rounds))
        for design in planned[self._parameters.kept_designs :]:
            if design not in (self.base, self._hedge.search.best):
                design.plans = [b""] * len(design.plans)
                design.costs[:] = inf
