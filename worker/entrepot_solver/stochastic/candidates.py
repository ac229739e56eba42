"""Rounding and diving. A design is bounded before it is planned, which takes far longer."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask, max_by
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.design_pool import DesignPool
from entrepot_solver.stochastic.relaxation import Prices, StochasticRelaxation
from entrepot_solver.stochastic.state import EvaluatedDesign, Hedge
from entrepot_solver.stochastic.tree import NODE

FRACTIONAL = 0.2  # a fractional contract further than this from 0 and 1 is worth a step of a dive
DIVE_STEPS = 6
OPTIMISM = 0.7  # a design is planned if it would win with this share of what the best's plans add
MAX_WAITING = 5


@dataclass(order=True)
class Candidate:
    bound: float
    design: EvaluatedDesign = field(compare=False)
    multipliers: list[Floats] = field(compare=False)


class Candidates:
    """Keeps the most promising designs that have not been planned."""

    def __init__(self, hedge: Hedge, relaxation: StochasticRelaxation, designs: DesignPool) -> None:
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
        """Rank the nearest design to a fractional solution, and return it."""
        size_chosen = self.nearest(prices.size_share, prices, threshold)
        if size_chosen is not None and size_chosen not in self._designs:
            design = self._designs.of(size_chosen)
            only = self._relaxation.all.within(self._hedge.first_stage.only(size_chosen))
            if (found := self._relaxation.ascend(only, prices, *NODE)) and found.bound < inf:
                self._waiting.append(Candidate(found.bound, design, found.multipliers))
                self._waiting = sorted(self._waiting)[:MAX_WAITING]
        return size_chosen

    def dive(self, prices: Prices) -> Iterator[None]:
        """Round a few sites at a time, the most open first, and yield after each step."""
        first_stage, relaxation = self._hedge.first_stage, self._relaxation
        sites, is_free = first_stage.sites, np.ones(len(first_stage.sites), dtype=bool)
        for steps_left in range(DIVE_STEPS, -1, -1):
            size_chosen, size_share = self.add(prices), prices.size_share
            yield
            fractionality = max_by(
                np.minimum(size_share, 1 - size_share).max(axis=1), sites.site, len(sites)
            )
            fractional = np.flatnonzero((fractionality >= FRACTIONAL) & is_free)
            if size_chosen is None or not len(fractional) or not steps_left:
                return
            order = np.argsort(-sites.total(size_share).sum(axis=1)[fractional])
            is_free[fractional[order[: 1 + len(fractional) // (steps_left + 1)]]] = False
            designs = relaxation.all.within(
                is_free[relaxation.state_site, None] | first_stage.only(size_chosen)
            )
            for _ in range(2):
                deeper = relaxation.ascend(designs, prices, *NODE)
                if deeper is None or not np.isfinite(deeper.bound):
                    return
                prices = deeper

    def nearest(self, size_share: Floats, prices: Prices, threshold: float) -> Mask | None:
        """A feasible design with room for the scenarios, judged by the flows of the hardest."""
        hedge, scenario = self._hedge, self._designs.hardest
        demand = np.array([terms.demand for terms in hedge.terms])
        greatest, own = demand.max(axis=0), demand[scenario]
        task = tasks.Round(
            scenario,
            hedge.shared_plants,
            growth=np.divide(greatest, own, out=np.ones(len(own)), where=own > 0),
            size_share=size_share * self._relaxation.all.allowed[: len(size_share)],
            multipliers=prices.multipliers[scenario],
            usual_cost=self._relaxation.usual_cost,
            threshold=threshold,
        )
        answers = hedge.ask_all([task])
        return answers[0].size_chosen if answers and answers[0].size_chosen.size else None
