"""Rounding, diving and perturbation, which give candidate designs ranked by their bounds."""

from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask, max_by
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.exchange import Exchange
from entrepot_solver.search.heuristics.guide import Guide
from entrepot_solver.search.heuristics.pricer import Pricer
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.state import Search

SMOOTHING, STEPS = 1e-3, 30
THRESHOLDS = 0.5, 0.3, 0.7
FRACTIONAL = 0.2  # a fractional contract further than this from 0 and 1 is worth a step of a dive
MAX_CANDIDATES = 20


@dataclass(order=True)
class Candidate:
    bound: float
    size_chosen: Mask = field(compare=False)
    multipliers: Floats = field(compare=False)


class Candidates:
    """Keeps the most promising designs that have not been tried."""

    def __init__(self, designer: Designer, exchange: Exchange, search: Search) -> None:
        self._designer, self._exchange, self._search = designer, exchange, search
        self._net, self._sites = designer.net, designer.net.sites
        self._own_dual, self._pricer = exchange.dual.copy_for_thread(), Pricer(designer.net)
        self._state_site = self._own_dual.layout.whole.contract_graph.site
        self._waiting: list[Candidate] = []
        self._seen: set[bytes] = set()
        self._random = np.random.default_rng(0)

    @property
    def best_bound(self) -> float:
        """Among the candidates not yet taken."""
        return self._waiting[0].bound if self._waiting else inf

    @property
    def _dual(self) -> Dual:
        if self._own_dual.layout is not self._exchange.dual.layout:
            self._own_dual = self._exchange.dual.copy_for_thread()
        return self._own_dual

    def take(self) -> Candidate:
        """The most promising candidate."""
        return self._waiting.pop(0)

    def guide(self, size_chosen: Mask, multipliers: Floats) -> tuple[Candidate, Guide]:
        """A design's bound, and prices to route it by."""
        net, dual = self._net, self._dual
        self._seen.add(size_chosen.tobytes())
        design = DesignSet.only(net.sites, size_chosen)
        point = dual.ascend(design, multipliers, SMOOTHING / 2, 2 * STEPS)
        if point.bound < self._exchange.root.bound:  # those multipliers were far off
            point = dual.settle(design, self._exchange.root.multipliers, SMOOTHING, STEPS)
        guide = self._pricer.guide(dual, size_chosen, point)
        return Candidate(point.bound, size_chosen, point.multipliers), guide

    def round(self, point: Point) -> None:
        """Add the nearest design to a fractional one that has not been seen."""
        for threshold in THRESHOLDS:
            if self.add(self.nearest(point, threshold), point.multipliers):
                return

    def dive(self, point: Point, designs: DesignSet | None = None) -> None:
        """Round a few sites at a time, the most open first, letting the others adapt."""
        sites = self._sites
        is_free, designs = np.ones(len(sites), dtype=bool), designs or DesignSet.all(sites)
        while not self._search.pause():
            fractional = np.flatnonzero((self._fractionality(point) >= FRACTIONAL) & is_free)
            if not len(fractional) or (size_chosen := self.nearest(point)) is None:
                break
            is_line = sites.kind[fractional] == "line"  # they come last, and more at a time
            share, fractional = (2, fractional) if is_line.all() else (6, fractional[~is_line])
            openness = sites.total(point.size_share).sum(axis=1)[fractional]
            is_free[fractional[np.argsort(-openness)[: 1 + len(fractional) // share]]] = False
            is_kept = DesignSet.only(sites, size_chosen).allowed
            fixed = np.where(is_free[self._state_site, None], designs.allowed, is_kept)
            deeper = self._dual.ascend(
                replace(designs, allowed=fixed), point.multipliers, SMOOTHING, STEPS
            )
            if not np.isfinite(deeper.bound):
                break
            point = deeper
        self.round(point)

    def vary(self, best: Candidate) -> None:
        """Close a site for a while, or keep one open, and let a few others adapt."""
        sites, random = self._sites, self._random
        is_open = sites.any_size(best.size_chosen)
        if not (is_open & ~sites.must_open).any():
            return
        changed, period = random.choice(np.argwhere(is_open & ~sites.must_open))
        is_free = (random.random(len(sites)) < random.choice([0.2, 1.0])) | is_open.any(axis=1)
        allowed = DesignSet.only(sites, best.size_chosen).allowed | is_free[self._state_site, None]
        reach = int(sites.periods ** random.uniform(0.3, 1.3))
        window = slice(max(period - reach, 0), period + reach)
        if random.random() < 0.5:  # all is free near the change, and nothing elsewhere
            allowed = DesignSet.only(sites, best.size_chosen).allowed.copy()
            allowed[:, max(period - reach - 4, 0) : period + reach + 4] = True
        if random.random() < 0.7:
            allowed[: sites.sizes][sites.site == changed, window] = False
        else:
            allowed[sites.sizes + changed, window] = False
        designs = DesignSet.all(sites).within(allowed)
        point = self._dual.ascend(designs, best.multipliers, 2 * SMOOTHING, STEPS)
        if -inf < point.bound < best.bound + (self._search.cost - best.bound) / 2:
            self.dive(point, designs)

    def add(self, size_chosen: Mask | None, multipliers: Floats) -> bool:
        """Rank a design; return whether it is new."""
        if size_chosen is None or size_chosen.tobytes() in self._seen:
            return False
        self._seen.add(size_chosen.tobytes())
        point = self._dual.settle(
            DesignSet.only(self._sites, size_chosen), multipliers, SMOOTHING, STEPS
        )
        if -inf < point.bound < self._search.cost:
            self._waiting.append(Candidate(point.bound, size_chosen, point.multipliers))
            self._waiting = sorted(self._waiting)[:MAX_CANDIDATES]
        return True

    def nearest(self, point: Point, threshold: float = 0.5) -> Mask | None:
        needs = self._designer.needs(point.size_share, point.arcs, point.flow)
        return self._designer.nearest(point.size_share, needs, threshold)

    def _fractionality(self, point: Point) -> Floats:
        """By site, how far its fractional contracts are from 0 and 1 at most."""
        by_size = np.minimum(point.size_share, 1 - point.size_share).max(axis=1)
        return max_by(by_size, self._sites.site, len(self._sites))
