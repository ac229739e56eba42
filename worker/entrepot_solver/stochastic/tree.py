"""Best-first branching on the shared design. A single design is bounded by planning it."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Floats
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.stochastic.design_pool import DesignPool
from entrepot_solver.stochastic.relaxation import Prices, StochasticRelaxation
from entrepot_solver.stochastic.state import SOURCE, Hedge

ROOT = (1e-2, 40), (3e-3, 40), (1e-3, 40), (3e-4, 40)  # each stage's smoothing, and steps a round
MAX_ROUNDS, NODE_ROUNDS = 12, 4
NODE = 1e-3, 30
LEVEL = 0.03  # a stage ends when a round gains less than this, times the smoothing, of the cost
KEPT_BYTES = 200e6  # beyond this, waiting nodes start from the root's multipliers


@dataclass(order=True)
class Node:
    bound: float
    designs: DesignSet = field(compare=False)
    prices: Prices = field(compare=False)


class Tree:
    """Every feasible design is in a waiting node, or was pruned with a bound ≥ `floor`."""

    def __init__(self, hedge: Hedge, relaxation: StochasticRelaxation, tried: DesignPool) -> None:
        self._hedge, self._relaxation, self._tried = hedge, relaxation, tried
        self._search, self._sites = hedge.search, hedge.first_stage.sites
        self._waiting: list[Node] = []
        self._floor = inf
        self.root = relaxation.start

    @property
    def bound(self) -> float:
        return min(self._floor, self._waiting[0].bound if self._waiting else inf)

    @property
    def can_branch(self) -> bool:
        is_open = bool(self._waiting) and self._waiting[0].bound < self._floor
        return is_open and self._search.trusts(SOURCE)

    def solve_root(self) -> Iterator[Prices]:
        """Yield the prices at the end of each stage."""
        designs, bound = self._relaxation.all, -inf
        for stage in ROOT:
            for self.root in self._rounds(designs, self.root, stage, MAX_ROUNDS):  # noqa: B020
                self._search.prove(bound := max(bound, self.root.bound), SOURCE)
            if bound == inf or self._search.is_over():
                break
            yield self.root
        self._keep(designs, self.root, bound)

    def branch(self) -> Prices | None:
        """Work on the node with the lowest bound. Returns prices that may suggest a design."""
        node, found = heapq.heappop(self._waiting), []
        children = self._children(node)
        for designs in children:
            prices, bound = node.prices, node.bound
            for prices in self._rounds(designs, node.prices, NODE, NODE_ROUNDS):
                bound = max(bound, prices.bound)
            self._keep(designs, prices, bound)
            found.append(prices)
        if not children:
            self._plan(node)
        self._search.prove(self.bound, SOURCE)
        return min(found, key=lambda prices: prices.bound, default=None)

    def _rounds(
        self, designs: DesignSet, at: Prices, stage: tuple[float, int], limit: int
    ) -> Iterator[Prices]:
        """Run rounds with momentum, since each moves only a little rent between the scenarios."""
        floor, before = self._search.unavoidable_cost or 0.0, at
        for done in range(limit):
            drift = done / (done + 1) * (at.price - before.price)
            if (reached := self._relaxation.ascend(designs, at, *stage, drift)) is None:
                return
            before, at = at, reached
            yield at
            is_level = at.bound - before.bound <= LEVEL * stage[0] * abs(at.bound - floor)
            if (done and is_level) or at.bound >= self._search.cutoff:
                return

    def _keep(self, designs: DesignSet, prices: Prices, bound: float) -> None:
        """Queue a node, after fixing the decisions whose reduced cost exceeds the gap allowed."""
        cutoff = self._search.cutoff
        if bound >= cutoff:
            self._floor = min(self._floor, bound)
            return
        if np.isfinite(prices.bound):
            extra_cost = prices.bound + prices.reduced_costs
            is_fixed_out = designs.allowed & (extra_cost >= cutoff)
            self._floor = min(self._floor, max(bound, extra_cost[is_fixed_out].min(initial=inf)))
            designs = designs.within(~is_fixed_out)
        if len(self._waiting) * prices.nbytes > KEPT_BYTES:
            prices = replace(prices, multipliers=self.root.multipliers, price=self.root.price)
        heapq.heappush(self._waiting, Node(bound, designs, prices))

    def _children(self, node: Node) -> list[DesignSet]:
        """Split on a count of open warehouses, or on a state; nothing if one design is left."""
        sites, designs, size_share = self._sites, node.designs, node.prices.size_share
        is_open = sites.total(size_share)
        count = is_open[sites.kind == "warehouse"].sum(axis=0)
        fractionality = (
            np.minimum(count % 1, -count % 1)
            * (count > designs.min_open)
            * (count < designs.max_open)
        )
        states = sites.total(designs.allowed[: sites.sizes]) + designs.allowed[sites.sizes :]
        is_free = designs.allowed & (states[self._relaxation.state_site] > 1)
        if not is_free.any():
            return []
        score = np.where(
            is_free, self._branching_score(np.vstack([size_share, 1 - is_open]), node), -inf
        )
        if fractionality.max() > 0.3:
            period = int(fractionality.argmax())
            max_open, min_open = designs.max_open.copy(), designs.min_open.copy()
            max_open[period], min_open[period] = np.floor(count[period]), np.ceil(count[period])
            return [replace(designs, max_open=max_open), replace(designs, min_open=min_open)]
        state, period = map(int, np.unravel_index(score.argmax(), score.shape))
        without, only = designs.allowed.copy(), designs.allowed.copy()
        site = self._relaxation.state_site
        only[site == site[state], period] = False
        without[state, period], only[state, period] = False, True
        return [replace(designs, allowed=without), replace(designs, allowed=only)]

    def _branching_score(self, share: Floats, node: Node) -> Floats:
        """How far a state is in doubt, and its site over all periods; then how cheap it is."""
        fractionality = np.clip(share * (1 - share), 0, None)
        reduced_costs = np.nan_to_num(node.prices.reduced_costs, posinf=0.0)
        return np.asarray(
            fractionality * (1 + fractionality.sum(axis=1, keepdims=True))
            - 1e-4 * share
            - 1e-5 * reduced_costs / (reduced_costs.max() or 1.0)
        )

    def _plan(self, node: Node) -> None:
        """The node has one design at most: the bounds on its scenarios' plans are its own."""
        design = self._tried.of(node.designs.allowed[: self._sites.sizes])
        self._tried.plan(design, node.prices.multipliers)
        node.bound = max(node.bound, self._hedge.expected(design.bounds))
        if node.bound >= self._search.cutoff or not self._tried.unsettled(design):
            self._floor = min(self._floor, node.bound)
        else:
            heapq.heappush(self._waiting, node)
