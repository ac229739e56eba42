"""The bound of a single solve: the root, and then branching on its strongest relaxation."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.one_design import solve_design
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.lagrangian.root import ascend_in_stages, try_commodities, try_splits
from entrepot_solver.search.lagrangian.tree import SOURCE, Tree
from entrepot_solver.search.runtime.state import Search


class Bounding:
    """It is the `Bounder` of its own tree."""

    root: Point  # the latest of `dual` for all designs
    _strongest: Dual  # on which it branches: `dual`, or that with small orders split
    _top: Point  # its own root

    def __init__(self, dual: Dual, search: Search) -> None:
        self.dual, self._search, self._sites = dual, search, dual.net.sites
        self.tree = Tree(self._sites, self, search)
        self.has_branched = False
        self.split_gain = 0.0  # what splitting adds to the root's bound
        self._solved: dict[bytes, float] = {}

    def explore(self) -> Iterator[Point]:
        """Prove better and better bounds, yielding each point that may suggest a design."""
        search, bound = self._search, -inf
        for dual, point in self._solve_root():
            search.prove(bound := max(bound, point.bound), SOURCE)
            if isfinite(point.bound) and point.bound == bound:
                search.site_bounds = SOURCE, dual.bounds_by_site(point)
            yield self._suggestion(dual, point)
        self.tree.add(DesignSet.all(self._sites), self._top, bound)
        while self.tree.can_branch and not search.is_over():
            self.has_branched = True
            if child := self.tree.branch():
                yield self._suggestion(self._strongest, child)

    @property
    def can_solve_designs(self) -> bool:
        return self.dual.net.is_linear

    def bound_set(self, designs: DesignSet, start: Floats) -> Point:
        search, dual, steps = self._search, self._strongest, self._search.parameters.node_steps
        if not dual.net.covers.can_hold(designs.allowed[: self._sites.sizes]):
            return dual.empty_point(inf, start)  # An ascent would take long to show it.
        smoothing = float(np.clip(search.avoidable_gap / 8, 2e-4, 1e-3))
        point = dual.settle(designs, start, smoothing, steps)
        if point.bound < search.cutoff and np.isin(point.size_share.round(2), (0, 1)).all():
            # A leaf's bound stands for good, so it is worth a longer ascent.
            point = dual.ascend(designs, point.multipliers, smoothing / 4, 3 * steps)
        is_whole = (np.abs(point.size_share - 0.5) > 0.5 - search.parameters.nearly_whole).all()
        if self.can_solve_designs and is_whole and -inf < point.bound < search.cutoff:
            self.bound_design(point.size_share > 0.5, start)
        return point

    def bound_design(self, size_chosen: Mask, start: Floats) -> tuple[float, bool]:
        """Offer a design's best plan, once, and return a bound on it."""
        if (key := np.packbits(size_chosen).tobytes()) not in self._solved:
            self._solved[key] = solve_design(self.dual.net, size_chosen, self._search)
        return self._solved[key], False

    def start_from(self, solved: Point, waiting: int) -> Floats:
        has_room = waiting * solved.multipliers.nbytes < self._search.parameters.multiplier_bytes
        return (solved if has_room else self._top).multipliers

    def _solve_root(self) -> Iterator[tuple[Dual, Point]]:
        for self.root in ascend_in_stages(self.dual):  # noqa: B020
            yield self.dual, self.root
        for self.dual, self.root in try_commodities(self.dual, self.root):  # noqa: B020
            yield self.dual, self.root
        self._strongest, self._top = self.dual, self.root
        for dual, point in try_splits(self.dual, self.root):
            if point.bound > self._top.bound:
                self._strongest, self._top = dual, point
                self.split_gain = point.bound - self.root.bound
            yield dual, point

    def _suggestion(self, dual: Dual, point: Point) -> Point:
        """A point as one of `dual`, on which designs are ranked."""
        return point if dual is self.dual else replace(point, multipliers=self.root.multipliers)
