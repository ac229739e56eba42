"""Rounding, diving and local search. A design is bounded before it is planned, which is slow."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, isfinite

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.search.heuristics.diving import dive, neighbourhood
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.design_pool import DesignPool
from entrepot_solver.stochastic.relaxation import Prices, StochasticRelaxation
from entrepot_solver.stochastic.state import EvaluatedDesign, Hedge


@dataclass(order=True)
class Candidate:
    bound: float
    design: EvaluatedDesign = field(compare=False)
    multipliers: list[Floats] = field(compare=False)


class Candidates:
    """Keeps the most promising designs that have not been planned."""

    def __init__(self, hedge: Hedge, relaxation: StochasticRelaxation, designs: DesignPool) -> None:
        self._hedge, self._relaxation, self._designs = hedge, relaxation, designs
        self._sites, self._parameters = hedge.first_stage.sites, hedge.search.parameters
        self._stage = self._parameters.hedge_node_stage
        self._waiting: list[Candidate] = []
        self._random = np.random.default_rng(hedge.search.options.seed)

    @property
    def is_promising(self) -> bool:
        """Whether the first in line may be cheaper than the best."""
        search, best = self._hedge.search, self._hedge.search.best
        if best is None or not self._waiting:
            return bool(self._waiting)
        added = search.cost - max(self._hedge.expected(best.bounds), search.bound)
        return self._waiting[0].bound + self._parameters.optimism * added < search.cost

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
            if (found := self._relaxation.ascend(only, prices, *self._stage)) and found.bound < inf:
                self._waiting.append(Candidate(found.bound, design, found.multipliers))
                self._waiting = sorted(self._waiting)[: self._parameters.hedge_candidates]
        return size_chosen

    def dive(self, prices: Prices, designs: DesignSet) -> Iterator[None]:
        """Add the nearest design at each step of a dive, and yield after each."""
        divisors = range(self._parameters.hedge_dive_steps + 1, 1, -1)
        search, last = self._hedge.search, prices
        for last in dive(self._sites, designs, prices, self.add, self._ascend, divisors, search):  # noqa: B007
            yield
        self.add(last)

    def vary(self, best: EvaluatedDesign, root: Prices) -> None:
        """Dive into a random neighbourhood of the best design, if its bound is promising."""
        search = self._hedge.search
        if (allowed := neighbourhood(self._sites, best.size_chosen, self._random)) is None:
            return
        designs = self._relaxation.all.within(allowed)
        own = max(self._hedge.expected(best.bounds), search.bound)
        if (prices := self._ascend(designs, root)) and -inf < prices.bound < (
            own + search.cost
        ) / 2:
            for _ in self.dive(prices, designs):
                pass

    def _ascend(self, designs: DesignSet, prices: Prices) -> Prices | None:
        first = self._relaxation.ascend(designs, prices, *self._stage)
        if first is None or not isfinite(first.bound):
            return None
        return self._relaxation.ascend(designs, first, *self._stage)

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
