"""Best-first branching on the design."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

import numpy as np

from entrepot_solver.data.arrays import Floats, Mask, sum_by
from entrepot_solver.search import Search
from entrepot_solver.tuned.bound.calendar import all_designs
from entrepot_solver.tuned.bound.dual import Dual, Point

ROOT = (1e-2, 400), (3e-3, 300), (1e-3, 200), (3e-4, 80)  # each stage's blend, and most steps
NODE_STEPS = 40
SETTLED = 1e-4  # a blended decision this close to 0 or 1 is not worth a branch
MULTIPLIER_BYTES = 200e6  # beyond this, waiting nodes start from the root's multipliers


@dataclass(order=True)
class Node:
    bound: float
    allowed: Mask = field(compare=False)
    multipliers: Floats = field(compare=False)
    branch: tuple[int, int] = field(compare=False)  # row, period
    share: float = field(compare=False)  # of that row in the blended design


class Tree:
    """Every lawful design is in a waiting node, or has been set aside with a bound ≥ `floor`."""

    def __init__(self, dual: Dual, search: Search) -> None:
        self._dual, self._search, self._net = dual, search, dual.net
        self._waiting: list[Node] = []
        self._floor = inf
        self._root: Floats = dual.start
        # By side, row and period: bound gained for each unit of a decision moved, and how often.
        self._gains = np.zeros((2, *all_designs(dual.net).shape))
        self._tries = np.zeros_like(self._gains)

    @property
    def bound(self) -> float:
        return min(self._floor, self._waiting[0].bound if self._waiting else inf)

    def explore(self) -> Iterator[Point]:
        """Prove better and better bounds, yielding each point that may suggest a design."""
        allowed = all_designs(self._net)
        for stage in ROOT:
            point = self._dual.climb(allowed, self._root, *stage)
            self._root = point.multipliers
            self._search.prove(point.bound)
            yield point
        self._keep(allowed, point, point.bound)
        while self._waiting and self._waiting[0].bound < self._floor:
            node = heapq.heappop(self._waiting)
            points = [self._descend(node, side) for side in (0, 1)]
            self._search.prove(self.bound)
            yield min(points, key=lambda point: point.bound)

    def _descend(self, node: Node, side: int) -> Point:
        """Bound the child that is in the branch's row (side 1), or is not (side 0)."""
        (row, period), allowed = node.branch, node.allowed.copy()
        if side:
            houses = self._row_warehouse
            allowed[houses == houses[row], period] = False
        allowed[row, period] = side
        blend = float(np.clip(self._search.gap / 8, 2e-4, 1e-3))
        point = self._dual.settle(allowed, node.multipliers, blend, NODE_STEPS)
        if np.isfinite(point.bound) and np.isin(point.taken.round(2), (0, 1)).all():
            # A leaf's bound stands for good, so it is worth a longer climb.
            point = self._dual.climb(allowed, point.multipliers, blend / 4, 3 * NODE_STEPS)
        if np.isfinite(point.bound):
            moved = max(abs(side - node.share), 0.05)
            self._gains[side, row, period] += max(point.bound - node.bound, 0) / moved
            self._tries[side, row, period] += 1
        self._keep(allowed, point, max(point.bound, node.bound))
        return point

    def _keep(self, allowed: Mask, point: Point, bound: float) -> None:
        """Queue a node, less the decisions that are already dear enough for the gap asked for."""
        search, net = self._search, self._net
        enough = search.cost * (1 - search.options.gap) * (1 + 1e-12)
        is_dear = allowed & (point.bound + point.regret >= enough)
        self._floor = min(self._floor, point.bound + point.regret[is_dear].min(initial=inf))
        allowed = allowed & ~is_dear

        closed = 1 - sum_by(point.taken.ravel(), net.offer_slot, net.slots)
        share = np.vstack([point.taken, closed.reshape(net.warehouses, net.periods)])
        is_undecided = allowed & (share > SETTLED) & (share < 1 - SETTLED)
        is_sized = np.bincount(net.offer_warehouse)[net.offer_warehouse] > 1
        is_undecided[: net.offers] &= is_sized[:, None]  # one offer is the mirror of being closed
        if bound >= enough or not is_undecided.any():
            self._floor = min(self._floor, bound)
            return
        score = np.where(is_undecided, self._promise(share), -1.0)
        row, period = np.unravel_index(score.argmax(), score.shape)
        has_room = len(self._waiting) * self._root.size * 4 < MULTIPLIER_BYTES
        multipliers = point.multipliers.astype(np.float32) if has_room else self._root
        node = Node(bound, allowed, multipliers, (int(row), int(period)), share[row, period])
        heapq.heappush(self._waiting, node)

    def _promise(self, share: Floats) -> Floats:
        """The product of the gains expected on the two sides, from those seen so far."""
        gains, tries = self._gains, self._tries
        overall = (gains.sum() + 1e-12) / (tries.sum() + 1e-12)
        by_row = (gains.sum(axis=2, keepdims=True) + overall) / (
            tries.sum(axis=2, keepdims=True) + 1
        )
        expected = (gains + 0.5 * by_row) / (tries + 0.5)
        return np.asarray(np.abs(expected[0] * share * expected[1] * (1 - share)))

    @property
    def _row_warehouse(self) -> np.ndarray:
        return np.append(self._net.offer_warehouse, np.arange(self._net.warehouses))
