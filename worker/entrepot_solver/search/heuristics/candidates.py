"""Rounding, diving and perturbation, which give candidate designs ranked by their bounds."""

from dataclasses import dataclass, field
from itertools import repeat
from math import inf
from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.diving import dive, neighbourhood
from entrepot_solver.search.heuristics.guide import Guide
from entrepot_solver.search.heuristics.pricer import Pricer
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.state import Search


class Root(NamedTuple):
    """The relaxation on which designs are ranked, and its latest point for all designs."""

    dual: Dual
    point: Point


@dataclass(order=True)
class Candidate:
    bound: float
    size_chosen: Mask = field(compare=False)
    multipliers: Floats = field(compare=False)


class Candidates:
    """Keeps the most promising designs that have not been tried."""

    def __init__(self, designer: Designer, root: Root, search: Search, seed: int) -> None:
        self._designer, self.root, self._search = designer, root, search
        self._net, self._sites = designer.net, designer.net.sites
        self._own_dual: Dual | None = None
        self._pricer = Pricer(designer.net)
        self._smoothing, self._steps = search.parameters.candidate_stage
        self._waiting: list[Candidate] = []
        self._seen: set[bytes] = set()
        self._random = np.random.default_rng(seed)

    @property
    def best_bound(self) -> float:
        """Among the candidates not yet taken."""
        return self._waiting[0].bound if self._waiting else inf

    @property
    def _dual(self) -> Dual:
        if self._own_dual is None or self._own_dual.layout is not self.root.dual.layout:
            self._own_dual = self.root.dual.with_own_workspace()
        return self._own_dual

    def take(self) -> Candidate:
        """The most promising candidate."""
        return self._waiting.pop(0)

    def guide(self, size_chosen: Mask, multipliers: Floats) -> tuple[Candidate, Guide]:
        """A design's bound, and prices to route it by."""
        net, dual = self._net, self._dual
        self._seen.add(size_chosen.tobytes())
        design = DesignSet.only(net.sites, size_chosen)
        point = dual.ascend(design, multipliers, self._smoothing / 2, 2 * self._steps)
        if point.bound < self.root.point.bound:  # those multipliers were far off
            point = dual.settle(design, self.root.point.multipliers, self._smoothing, self._steps)
        guide = self._pricer.guide(dual, size_chosen, point)
        return Candidate(point.bound, size_chosen, point.multipliers), guide

    def round(self, point: Point) -> None:
        """Add the nearest design to a fractional one that has not been seen."""
        for threshold in self._search.parameters.thresholds:
            if self.add(self.nearest(point, threshold), point.multipliers):
                return

    def dive(self, point: Point, designs: DesignSet | None = None) -> None:
        """Add the design at which a dive from a fractional one ends."""

        def ascend(within: DesignSet, start: Point) -> Point:
            return self._dual.ascend(within, start.multipliers, self._smoothing, self._steps)

        sites, search = self._sites, self._search
        designs, divisors = designs or DesignSet.all(sites), repeat(search.parameters.dive_divisor)
        for deeper in dive(sites, designs, point, self.nearest, ascend, divisors, search):
            point = deeper
        self.round(point)

    def vary(self, best: Candidate) -> None:
        """Dive into a random neighbourhood of the best design, if its bound is promising."""
        if (allowed := neighbourhood(self._sites, best.size_chosen, self._random)) is None:
            return
        designs = DesignSet.all(self._sites).within(allowed)
        point = self._dual.ascend(designs, best.multipliers, 2 * self._smoothing, self._steps)
        if -inf < point.bound < best.bound + (self._search.cost - best.bound) / 2:
            self.dive(point, designs)

    def add(self, size_chosen: Mask | None, multipliers: Floats) -> bool:
        """Rank a design; return whether it is new."""
        if size_chosen is None or size_chosen.tobytes() in self._seen:
            return False
        self._seen.add(size_chosen.tobytes())
        point = self._dual.settle(
            DesignSet.only(self._sites, size_chosen), multipliers, self._smoothing, self._steps
        )
        if -inf < point.bound < self._search.cost:
            self._waiting.append(Candidate(point.bound, size_chosen, point.multipliers))
            self._waiting = sorted(self._waiting)[: self._search.parameters.max_candidates]
        return True

    def nearest(self, point: Point, threshold: float = 0.5) -> Mask | None:
        needs = self._designer.needs(point.size_share, point.arcs, point.flow)
        return self._designer.nearest(point.size_share, needs, threshold)
