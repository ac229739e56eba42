"""Fixed designs, planned in all futures side by side."""

from dataclasses import replace
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.search.milp import TOLERANCE
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.state import Design, Hedge

GAP_SHARE = 0.25  # of the gap asked for, to which one future is planned under one design
FIRST_SECONDS, ARCS_A_SECOND = 0.5, 30_000  # for a second round; each further one has twice that
EXTENDED = 0.05  # the gap to which a design is extended
KEPT = 3  # designs whose plans are kept, beside the base's


class Designs:
    """Every design that has been seen."""

    def __init__(self, hedge: Hedge) -> None:
        self._hedge = hedge
        self._seen: dict[bytes, Design] = {}
        self.base: Design | None = None  # made for the base problem alone
        self.hardest = 0  # the future that a design is most likely to fail in
        self.multipliers: list[Floats] = [np.zeros(0)] * len(hedge)

    def __contains__(self, takes: Mask) -> bool:
        return takes.tobytes() in self._seen

    def of(self, takes: Mask) -> Design:
        if takes not in self:
            self._seen[takes.tobytes()] = Design.untried(takes, len(self._hedge))
        return self._seen[takes.tobytes()]

    @property
    def gap(self) -> float:
        options = self._hedge.search.options
        asked = options.avoidable_gap if options.HasField("avoidable_gap") else inf
        return GAP_SHARE * min(options.gap, asked)

    def unsettled(self, design: Design) -> list[int]:
        """The futures in which more planning could change what the design costs."""
        is_open = design.bounds < design.costs * (1 - self.gap - 2 * TOLERANCE)
        return np.flatnonzero(is_open).tolist()

    def plan(
        self,
        design: Design,
        multipliers: list[Floats] | None = None,
        *,
        starts: list[bytes] | None = None,
        seconds: float = inf,
        is_whole: bool = False,
    ) -> None:
        """Plan for another round. Unless it `is_whole`, that ends when one future is unserved."""
        hedge = self._hedge
        futures = sorted(self.unsettled(design), key=lambda future: future != self.hardest)
        work = [
            tasks.Operate(
                future,
                hedge.shared_plants,
                takes=design.takes,
                multipliers=(multipliers or self.multipliers)[future],
                start=design.plans[future] or (starts[future] if starts else b""),
                effort=design.rounds,
                gap=self.gap,
                seconds=self.seconds(design.rounds, future, seconds),
                is_optional=not (design.rounds or is_whole),
            )
            for future in futures
        ]
        design.rounds += 1
        for nth, answer in hedge.ask(work):
            design.take(futures[nth], answer)
            if not answer.plan:
                self.hardest = futures[nth]
            if design.costs[futures[nth]] == inf and not is_whole:
                break
        hedge.offer(design)
        self._forget_plans()

    def extend(self, design: Design) -> None:
        """Add the contracts that the future it failed in asks for, until all are served."""
        hedge = self._hedge
        while hedge.search.best is None:
            seconds = 2 * self.seconds(0, self.hardest, inf)
            task = tasks.Extend(self.hardest, hedge.shared_plants, design.takes, EXTENDED, seconds)
            answers = hedge.ask_all([task])
            if not answers or not answers[0].plan:
                return
            design = self.of(answers[0].takes)
            if design.costs[self.hardest] < inf:  # it has been here before
                return
            design.take(self.hardest, replace(answers[0], bound=0.0))
            self.plan(design)

    def seconds(self, effort: int, future: int, most: float) -> float:
        """A first round ends by itself, and is of no use if it is cut short."""
        usual = FIRST_SECONDS + self._hedge.terms[future].arcs / ARCS_A_SECOND
        return min(usual * 2.0 ** min(effort - 1, 30), most) if effort else 4 * usual

    def _forget_plans(self) -> None:
        planned = [design for design in self._seen.values() if any(design.plans)]
        planned.sort(key=lambda design: (self._hedge.expected(design.costs), -design.rounds))
        for design in planned[KEPT:]:
            if design not in (self.base, self._hedge.search.best):
                design.plans = [b""] * len(design.plans)
                design.costs[:] = inf
