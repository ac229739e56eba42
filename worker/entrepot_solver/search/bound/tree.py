"""Best-first branching on the design."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import inf, isfinite

import numpy as np

from entrepot_solver.network.arrays import Floats
from entrepot_solver.search.bound.commodities import unpaid_rent
from entrepot_solver.search.bound.designs import Designs
from entrepot_solver.search.bound.dual import Dual
from entrepot_solver.search.bound.point import Point
from entrepot_solver.search.state import Search

SOURCE = "the relaxation"
ROOT = (1e-2, 400), (3e-3, 300), (1e-3, 200), (3e-4, 80)  # each stage's smoothing, and most steps
SCALING, SCALINGS = (2e-2, 30), 30
NODE_STEPS = 40
SETTLED = 1e-4  # a blended decision this close to 0 or 1 is not worth a branch
UNPAID = 0.002  # of the bound: with more rent evaded upstream, commodities are told apart
MULTIPLIER_BYTES = 200e6  # beyond this, waiting nodes start from the root's multipliers


@dataclass(order=True)
class Node:
    """It branches on a state and period; the last state is the count of open sites."""

    bound: float
    designs: Designs = field(compare=False)
    multipliers: Floats = field(compare=False)
    branch: tuple[int, int] = field(compare=False)
    value: float = field(compare=False)  # of that decision in the blended design


class Tree:
    """Every lawful design is in a waiting node, or was set aside with a bound ≥ `floor`."""

    root: Point  # the latest for all designs

    def __init__(self, dual: Dual, search: Search) -> None:
        self.dual, self._search, self._sites = dual, search, dual.net.sites
        self._waiting: list[Node] = []
        self._floor = inf
        # Whether the relaxation of one design is its true cost.
        self._is_exact = not (dual.net.has_steps or dual.net.demand.is_single_sourced)
        self._root: Floats = dual.start
        self._state_site = dual.layout.whole.calendar.site
        # Pseudo-costs by side, state and period: the bound gained by moving a decision by 1.
        self._gains = np.zeros((2, len(self._state_site) + 1, self._sites.periods))
        self._tries = np.zeros_like(self._gains)

    @property
    def bound(self) -> float:
        return min(self._floor, self._waiting[0].bound if self._waiting else inf)

    def explore(self) -> Iterator[Point]:
        """Prove better and better bounds, yielding each point that may suggest a design."""
        designs, search = Designs.all(self._sites), self._search
        bound = -inf
        for point in self._solve_root(designs):
            search.prove(bound := max(bound, point.bound), SOURCE)
            if isfinite(point.bound) and point.bound == bound:
                search.site_bounds = SOURCE, self.dual.bounds_by_site(point)
            self.root = point
            yield point
        self._keep(designs, point, bound)
        while self._waiting and self._waiting[0].bound < self._floor and search.trusts(SOURCE):
            node = heapq.heappop(self._waiting)
            points = [self._descend(node, side) for side in (0, 1)]
            search.prove(self.bound, SOURCE)
            yield min(points, key=lambda point: point.bound)

    def _solve_root(self, designs: Designs) -> Iterator[Point]:
        net = self.dual.net
        point = self._find_scale(designs)
        for stage in ROOT:
            for _ in range(SCALINGS):
                usual = self.dual.usual_cost
                plain = point = self.dual.ascend(designs, point.multipliers, *stage)
                self.dual.rescale(max(point.bound, net.cost_scale))
                yield point
                if self.dual.usual_cost < 1.5 * usual:
                    break
        unpaid = unpaid_rent(net, self.dual.rate, point) if isfinite(point.bound) else 0.0
        if unpaid > UNPAID * (point.bound - net.unavoidable_cost) > 0:
            plain_dual, self.dual = self.dual, self.dual.with_commodities(point.multipliers)
            for stage in ROOT:
                point = self.dual.ascend(designs, point.multipliers, *stage)
                yield point
                if point.bound < plain.bound - unpaid / 4:
                    break
            if point.bound < plain.bound + unpaid / 4:
                self.dual = plain_dual
                point = self.dual.ascend(designs, plain.multipliers, *ROOT[-1])
                yield point
        self._root = point.multipliers

    def _find_scale(self, designs: Designs) -> Point:
        """The smoothing follows an estimate of the optimum: raise that until it is ample."""
        dual, multipliers = self.dual, self._root
        floor = dual.net.unavoidable_cost
        estimate = dual.usual_cost * dual.net.demand.weight.sum()
        for _ in range(SCALINGS):
            point = dual.ascend(designs, multipliers, *SCALING)
            found, multipliers = point.bound - floor, point.multipliers
            is_held_back = point.is_rising and estimate / 20 < found < 0.7 * estimate
            if not (is_held_back or 1.5 * estimate < found < inf) or self._search.is_over():
                break
            estimate = max(2 * found, 3 * estimate)
            dual.rescale(floor + estimate)
        dual.rescale(max(point.bound, floor + estimate / 10, dual.net.cost_scale))
        return point

    def _descend(self, node: Node, side: int) -> Point:
        """Bound the child in which the branch's decision is rounded down (0), or up (1)."""
        designs, (state, period) = self._child(node, side), node.branch
        search, dual = self._search, self.dual
        smoothing = float(np.clip(search.avoidable_gap / 8, 2e-4, 1e-3))
        point = dual.settle(designs, node.multipliers, smoothing, NODE_STEPS)
        if point.bound < search.cutoff and np.isin(point.taken.round(2), (0, 1)).all():
            # A leaf's bound stands for good, so it is worth a longer ascent.
            point = dual.ascend(designs, point.multipliers, smoothing / 4, 3 * NODE_STEPS)
        if np.isfinite(point.bound):
            moved = max(abs(side - node.value % 1), 0.05)
            self._gains[side, state, period] += (
                max(min(point.bound, search.cost) - node.bound, 0) / moved
            )
            self._tries[side, state, period] += 1
        self._keep(designs, point, max(point.bound, node.bound))
        return point

    def _child(self, node: Node, side: int) -> Designs:
        designs, (state, period) = node.designs, node.branch
        if state == len(self._state_site):
            limit = (designs.fewest if side else designs.most).copy()
            limit[period] = np.floor(node.value) + side
            return replace(designs, fewest=limit) if side else replace(designs, most=limit)
        allowed = designs.allowed.copy()
        if side:
            allowed[self._state_site == self._state_site[state], period] = False
        allowed[state, period] = side
        return replace(designs, allowed=allowed)

    def _keep(self, designs: Designs, point: Point, bound: float) -> None:
        """Queue a node, less the decisions that are already dear enough for the gap asked for."""
        sites, cutoff = self._sites, self._search.cutoff
        is_dear = designs.allowed & (point.bound + point.regret >= cutoff)
        self._floor = min(
            self._floor, max(bound, point.bound + point.regret[is_dear].min(initial=inf))
        )
        designs = designs.within(~is_dear)

        is_open = sites.total(point.taken)
        count = is_open[sites.kind == "warehouse"].sum(axis=0)
        value = np.vstack([point.taken, 1 - is_open, count])
        share = np.vstack([value[:-1], count % 1])
        is_inside = (
            (count > designs.fewest) & (count < designs.most) & (np.abs(count % 1 - 0.5) < 0.4)
        )
        is_undecided = (
            np.vstack([designs.allowed, is_inside]) & (share > SETTLED) & (share < 1 - SETTLED)
        )
        # Where a site has one size, that is the mirror of being closed.
        is_undecided[: sites.sizes] &= sites.size_count[sites.site, None] > 1
        states = sites.total(designs.allowed[: sites.sizes]) + designs.allowed[sites.sizes :]
        is_undecided[:-1] &= states[self._state_site] > 1
        score = self._promise(share)
        if not is_undecided.any() and self._is_exact:
            # The ascent has stalled, as on a design that is just too small: try the least change.
            is_free = designs.allowed & (states[self._state_site] > 1) & (share[:-1] < 0.5)
            is_undecided[:-1], score[:-1] = is_free, 1 / (1 + point.regret)
        if bound >= cutoff or not is_undecided.any():
            self._floor = min(self._floor, bound)
            return
        score = np.where(is_undecided, score, -1.0)
        state, period = np.unravel_index(score.argmax(), score.shape)
        has_room = len(self._waiting) * self._root.nbytes < MULTIPLIER_BYTES
        multipliers = point.multipliers if has_room else self._root
        node = Node(bound, designs, multipliers, (int(state), int(period)), value[state, period])
        heapq.heappush(self._waiting, node)

    def _promise(self, share: Floats) -> Floats:
        """The product of the gains expected on the two sides, from those seen so far."""
        gains, tries = self._gains, self._tries
        overall = np.full((1, gains.shape[1], 1), (gains.sum() + 1e-12) / (tries.sum() + 1e-12))
        overall[0, -1] *= 3  # a count is worth a try before any one site
        by_state = (gains.sum(axis=2, keepdims=True) + overall) / (
            tries.sum(axis=2, keepdims=True) + 1
        )
        expected = (gains + 0.5 * by_state) / (tries + 0.5)
        return np.asarray(np.abs(expected[0] * share * expected[1] * (1 - share)))
