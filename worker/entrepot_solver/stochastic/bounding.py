"""The bound of a hedge: rounds of dual decomposition, and for a single design its plans."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from entrepot_solver.network.arrays import Mask
from entrepot_solver.parameters import Stage
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.tree import SOURCE, Tree
from entrepot_solver.stochastic.design_pool import DesignPool
from entrepot_solver.stochastic.relaxation import Prices, StochasticRelaxation
from entrepot_solver.stochastic.state import Hedge


class Bounding:
    """It is the `Bounder` of its own tree."""

    can_solve_designs = True

    def __init__(self, hedge: Hedge, relaxation: StochasticRelaxation, tried: DesignPool) -> None:
        self._hedge, self._relaxation, self._tried = hedge, relaxation, tried
        self._search, self._parameters = hedge.search, hedge.search.parameters
        self.tree = Tree(hedge.first_stage.sites, self, hedge.search)
        self.root = relaxation.start

    def solve_root(self) -> Iterator[Prices]:
        """Yield the prices at the end of each stage."""
        designs, bound, rounds = self._relaxation.all, -inf, self._parameters.hedge_root_rounds
        for stage in self._parameters.hedge_root_stages:
            for self.root in self._rounds(designs, self.root, stage, rounds):  # noqa: B020
                self._search.prove(bound := max(bound, self.root.bound), SOURCE)
            if bound == inf or self._search.is_over():
                break
            yield self.root
        self.tree.add(designs, self.root, bound)

    def bound_set(self, designs: DesignSet, start: Prices) -> Prices:
        """The best of a few rounds. If there is time for none, the parent's bound still holds."""
        stage, rounds = self._parameters.hedge_node_stage, self._parameters.hedge_node_rounds
        reached = self._rounds(designs, start, stage, rounds)
        return max(reached, key=lambda prices: prices.bound, default=start)

    def bound_design(self, size_chosen: Mask, start: Prices) -> tuple[float, bool]:
        """The bounds on a design's plans in the scenarios are its own."""
        design = self._tried.of(size_chosen)
        self._tried.plan(design, start.multipliers)
        return self._hedge.expected(design.bounds), bool(self._tried.unsettled(design))

    def start_from(self, solved: Prices, waiting: int) -> Prices:
        if waiting * solved.nbytes < self._parameters.multiplier_bytes:
            return solved
        return replace(solved, multipliers=self.root.multipliers, price=self.root.price)

    def _rounds(self, designs: DesignSet, at: Prices, stage: Stage, limit: int) -> Iterator[Prices]:
        """Run rounds with momentum, since each moves only a little rent between the scenarios."""
        floor, before = self._search.unavoidable_cost or 0.0, at
        for done in range(limit):
            drift = done / (done + 1) * (at.price - before.price)
            if (reached := self._relaxation.ascend(designs, at, *stage, drift)) is None:
                return
            before, at = at, reached
            yield at
            least_gain = self._parameters.hedge_level * stage[0] * abs(at.bound - floor)
            if (done and at.bound - before.bound <= least_gain) or at.bound >= self._search.cutoff:
                return
