"""Designs rounded from the blend. Each is bounded before it is planned, which takes far longer."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask, max_by
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.designs import Designs
from entrepot_solver.stochastic.relaxation import Prices, Relaxation
from entrepot_solver.stochastic.state import Design, Hedge
from entrepot_solver.stochastic.tree import NODE

DOUBTFUL = 0.2  # a blended contract further than this from 0 and 1 is worth a step of a dive
DIVE_STEPS = 6
OPTIMISM = 0.7  # a design is planned if it would win with this share of what the best's plans add
MOST_WAITING = 5


@dataclass(order=True)
class Candidate:
    bound: float
    design: Design = field(compare=False)
    multipliers: list[Floats] = field(compare=False)


class Candidates:
    """Keeps the most promising designs that have not been planned."""

    def __init__(self, hedge: Hedge, relaxation: Relaxation, designs: Designs) -> None:
        self._hedge, self._relaxation, self._designs = hedge, relaxation, designs
        self._waiting: list[Candidate] = []

    @property
    def is_promising(self) -> bool:
        """Whether the first in line may be cheaper than the best."""
        search, best = self._hedge.search, self._hedge.search.best
        if best is None or not self._waiting:
            return bool(self._waiting)
        added = search.cost - max(self._hedge.expected(best.bounds), search.bound)
        return self._waiting[0].bound + OPTIMISM * added < search.cost

    def plan_next(self) -> None:
        self._hedge.search.phase, first = "planning", self._waiting.pop(0)
        self._designs.plan(first.design, first.multipliers)
        self._designs.extend(first.design)

    def add(self, prices: Prices, threshold: float = 0.5) -> Mask | None:
        """Rank the nearest design to a blend, and return it."""
        takes = self.nearest(prices.taken, prices, threshold)
        if takes is not None and takes not in self._designs:
            design = self._designs.of(takes)
            only = self._relaxation.all.within(self._hedge.frame.only(takes))
            if (found := self._relaxation.ascend(only, prices, *NODE)) and found.bound < inf:
                self._waiting.append(Candidate(found.bound, design, found.multipliers))
                self._waiting = sorted(self._waiting)[:MOST_WAITING]
        return takes

    def dive(self, prices: Prices) -> Iterator[None]:
        """Round a few sites at a time, the most open first, and yield after each step."""
        frame, relaxation = self._hedge.frame, self._relaxation
        sites, is_free = frame.sites, np.ones(len(frame.sites), dtype=bool)
        for steps_left in range(DIVE_STEPS, -1, -1):
            takes, taken = self.add(prices), prices.taken
            yield
            doubt = max_by(np.minimum(taken, 1 - taken).max(axis=1), sites.site, len(sites))
            doubtful = np.flatnonzero((doubt >= DOUBTFUL) & is_free)
            if takes is None or not len(doubtful) or not steps_left:
                return
            order = np.argsort(-sites.total(taken).sum(axis=1)[doubtful])
            is_free[doubtful[order[: 1 + len(doubtful) // (steps_left + 1)]]] = False
            designs = relaxation.all.within(
                is_free[relaxation.state_site, None] | frame.only(takes)
            )
            for _ in range(2):
                deeper = relaxation.ascend(designs, prices, *NODE)
                if deeper is None or not np.isfinite(deeper.bound):
                    return
                prices = deeper

    def nearest(self, taken: Floats, prices: Prices, threshold: float) -> Mask | None:
        """A lawful design with room for the futures, judged by the flows of the hardest."""
        hedge, future = self._hedge, self._designs.hardest
        demand = np.array([terms.demand for terms in hedge.terms])
        most, own = demand.max(axis=0), demand[future]
        task = tasks.Round(
            future,
            hedge.shared_plants,
            growth=np.divide(most, own, out=np.ones(len(own)), where=own > 0),
            taken=taken * self._relaxation.all.allowed[: len(taken)],
            multipliers=prices.multipliers[future],
            usual_cost=self._relaxation.usual_cost,
            threshold=threshold,
        )
        answers = hedge.ask_all([task])
        return answers[0].takes if answers and answers[0].takes.size else None
