"""Best-first branch and bound on the design, with pseudo-costs and reduced-cost fixing."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import inf, isfinite

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.one_design import solve_design
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.lagrangian.root import ascend_in_stages, try_commodities, try_splits
from entrepot_solver.search.runtime.state import Search

SOURCE = "the relaxation"
NODE_STEPS = 40
SETTLED = 1e-4  # a fractional decision this close to 0 or 1 is not worth a branch
NEARLY_WHOLE = 0.1  # a fractional solution this close to one design is worth an LP
MULTIPLIER_BYTES = 200e6  # beyond this, waiting nodes start from the root's multipliers


@dataclass(order=True)
class Node:
    """It branches on a state and period; the last state is the count of open sites."""

    bound: float
    designs: DesignSet = field(compare=False)
    multipliers: Floats = field(compare=False)
    branch: tuple[int, int] = field(compare=False)
    value: float = field(compare=False)  # of that decision in the fractional design


class Tree:
    """Every feasible design is in a waiting node, or was pruned with a bound ≥ `floor`."""

    root: Point  # the latest of `dual` for all designs
    _strongest: Dual  # on which it branches: `dual`, or that with small orders split
    _top: Point  # its own root

    def __init__(self, dual: Dual, search: Search) -> None:
        self.dual, self._search, self._sites = dual, search, dual.net.sites
        self._waiting: list[Node] = []
        self._floor = inf
        self._solved: dict[bytes, float] = {}
        self.has_branched = False
        self.split_gain = 0.0  # what splitting adds to the root's bound
        self._state_site = dual.layout.whole.contract_graph.site
        # Pseudo-costs by side, state and period: the bound gained by moving a decision by 1.
        self._gains = np.zeros((2, len(self._state_site) + 1, self._sites.periods))
        self._tries = np.zeros_like(self._gains)

    @property
    def bound(self) -> float:
        return min(self._floor, self._waiting[0].bound if self._waiting else inf)

    def explore(self) -> Iterator[Point]:
        """Prove better and better bounds, yielding each point that may suggest a design."""
        search, bound = self._search, -inf
        for dual, point in self._solve_root():
            search.prove(bound := max(bound, point.bound), SOURCE)
            if isfinite(point.bound) and point.bound == bound:
                search.site_bounds = SOURCE, dual.bounds_by_site(point)
            yield self._suggestion(dual, point)
        self._keep(DesignSet.all(self._sites), self._top, bound)
        while self._waiting and self._waiting[0].bound < self._floor and search.trusts(SOURCE):
            node, self.has_branched = heapq.heappop(self._waiting), True
            points = [self._descend(node, side) for side in (0, 1)]
            search.prove(self.bound, SOURCE)
            yield self._suggestion(self._strongest, min(points, key=lambda point: point.bound))

    def _solve_root(self) -> Iterator[tuple[Dual, Point]]:
        for self.root in ascend_in_stages(self.dual, self._search):  # noqa: B020
            yield self.dual, self.root
        for self.dual, self.root in try_commodities(self.dual, self.root):  # noqa: B020
            yield self.dual, self.root
        self._strongest, self._top = self.dual, self.root
        for dual, point in try_splits(self.dual, self.root, self._search):
            if point.bound > self._top.bound:
                self._strongest, self._top = dual, point
                self.split_gain = point.bound - self.root.bound
            yield dual, point

    def _suggestion(self, dual: Dual, point: Point) -> Point:
        """A point as one of `dual`, on which designs are ranked."""
        return point if dual is self.dual else replace(point, multipliers=self.root.multipliers)

    def _descend(self, node: Node, side: int) -> Point:
        """Bound the child in which the branch's decision is rounded down (0), or up (1)."""
        designs, (state, period) = self._child(node, side), node.branch
        search, dual = self._search, self._strongest
        if not dual.net.covers.can_hold(designs.allowed[: self._sites.sizes]):
            return dual.empty_point(inf, node.multipliers)  # an ascent would take long to show it
        smoothing = float(np.clip(search.avoidable_gap / 8, 2e-4, 1e-3))
        point = dual.settle(designs, node.multipliers, smoothing, NODE_STEPS)
        if point.bound < search.cutoff and np.isin(point.size_share.round(2), (0, 1)).all():
            # A leaf's bound stands for good, so it is worth a longer ascent.
            point = dual.ascend(designs, point.multipliers, smoothing / 4, 3 * NODE_STEPS)
        is_whole = (np.abs(point.size_share - 0.5) > 0.5 - NEARLY_WHOLE).all()
        if dual.net.is_linear and is_whole and -inf < point.bound < search.cutoff:
            self._solve(point.size_share > 0.5)
        if np.isfinite(point.bound):
            moved = max(abs(side - node.value % 1), 0.05)
            self._gains[side, state, period] += (
                max(min(point.bound, search.cost) - node.bound, 0) / moved
            )
            self._tries[side, state, period] += 1
        self._keep(designs, point, max(point.bound, node.bound))
        return point

    def _solve(self, size_chosen: Mask) -> float:
        """Offer a design's best plan, once, and return a bound on it."""
        if (key := np.packbits(size_chosen).tobytes()) not in self._solved:
            self._solved[key] = solve_design(self.dual.net, size_chosen, self._search)
        return self._solved[key]

    def _child(self, node: Node, side: int) -> DesignSet:
        designs, (state, period) = node.designs, node.branch
        if state == len(self._state_site):
            limit = (designs.min_open if side else designs.max_open).copy()
            limit[period] = np.floor(node.value) + side
            return replace(designs, min_open=limit) if side else replace(designs, max_open=limit)
        allowed = designs.allowed.copy()
        if side:
            allowed[self._state_site == self._state_site[state], period] = False
        allowed[state, period] = side
        return replace(designs, allowed=allowed)

    def _keep(self, designs: DesignSet, point: Point, bound: float) -> None:
        """Queue a node, after fixing the decisions whose reduced cost exceeds the gap allowed."""
        sites, cutoff = self._sites, self._search.cutoff
        is_fixed_out = designs.allowed & (point.bound + point.reduced_costs >= cutoff)
        self._floor = min(
            self._floor,
            max(bound, point.bound + point.reduced_costs[is_fixed_out].min(initial=inf)),
        )
        designs = designs.within(~is_fixed_out)

        is_open = sites.total(point.size_share)
        count = is_open[sites.kind == "warehouse"].sum(axis=0)
        value = np.vstack([point.size_share, 1 - is_open, count])
        share = np.vstack([value[:-1], count % 1])
        is_inside = (
            (count > designs.min_open)
            & (count < designs.max_open)
            & (np.abs(count % 1 - 0.5) < 0.4)
        )
        is_undecided = (
            np.vstack([designs.allowed, is_inside]) & (share > SETTLED) & (share < 1 - SETTLED)
        )
        # Where a site has one size, that is the mirror of being closed.
        is_undecided[: sites.sizes] &= sites.size_count[sites.site, None] > 1
        states = sites.total(designs.allowed[: sites.sizes]) + designs.allowed[sites.sizes :]
        is_undecided[:-1] &= states[self._state_site] > 1
        score = self._branching_score(share)
        if not is_undecided.any() and self.dual.net.is_linear:
            # The ascent has stalled, as on a design that is just too small: try the least change.
            is_free = designs.allowed & (states[self._state_site] > 1) & (share[:-1] < 0.5)
            is_undecided[:-1], score[:-1] = is_free, 1 / (1 + point.reduced_costs)
            if bound < cutoff and (states == 1).all():
                bound = max(bound, self._solve(designs.allowed[: sites.sizes]))
        if bound >= cutoff or not is_undecided.any():
            self._floor = min(self._floor, bound)
            return
        score = np.where(is_undecided, score, -1.0)
        state, period = np.unravel_index(score.argmax(), score.shape)
        has_room = len(self._waiting) * self._top.multipliers.nbytes < MULTIPLIER_BYTES
        multipliers = (point if has_room else self._top).multipliers
        node = Node(bound, designs, multipliers, (int(state), int(period)), value[state, period])
        heapq.heappush(self._waiting, node)

    def _branching_score(self, share: Floats) -> Floats:
        """The product of the gains expected on the two sides, from those seen so far."""
        gains, tries = self._gains, self._tries
        overall = np.full((1, gains.shape[1], 1), (gains.sum() + 1e-12) / (tries.sum() + 1e-12))
        overall[0, -1] *= 3  # a count is worth a try before any one site
        by_state = (gains.sum(axis=2, keepdims=True) + overall) / (
            tries.sum(axis=2, keepdims=True) + 1
        )
        expected = (gains + 0.5 * by_state) / (tries + 0.5)
        return np.asarray(np.abs(expected[0] * share * expected[1] * (1 - share)))
