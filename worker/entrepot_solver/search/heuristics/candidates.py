"""Candidate designs, rounded from the relaxation or varied from the best, ranked by bound."""

from dataclasses import dataclass, field
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask, max_by, sum_by
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.bound.designs import Designs
from entrepot_solver.search.bound.dual import Dual
from entrepot_solver.search.bound.point import Point
from entrepot_solver.search.exchange import Exchange
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.guide import Guide, make_guide
from entrepot_solver.search.state import Search

SMOOTHING, STEPS = 1e-3, 30
THRESHOLDS = 0.5, 0.3, 0.7
DOUBTFUL = 0.2  # a blended contract further than this from 0 and 1 is worth a step of a dive
MOST_CANDIDATES = 20
MOST_DIVED = 12


@dataclass(order=True)
class Candidate:
    bound: float
    takes: Mask = field(compare=False)
    multipliers: Floats = field(compare=False)


class Candidates:
    """Keeps the most promising designs that have not been tried."""

    def __init__(self, designer: Designer, exchange: Exchange, search: Search) -> None:
        self._designer, self._exchange, self._search = designer, exchange, search
        self._net, self._sites = designer.net, designer.net.sites
        self._twin = exchange.dual.twin()
        self._state_site = self._twin.layout.whole.calendar.site
        self._waiting: list[Candidate] = []
        self._seen: set[bytes] = set()
        self._random = np.random.default_rng(0)

    @property
    def best_bound(self) -> float:
        """Among the candidates not yet taken."""
        return self._waiting[0].bound if self._waiting else inf

    @property
    def _dual(self) -> Dual:
        if self._twin.layout is not self._exchange.dual.layout:
            self._twin = self._exchange.dual.twin()
        return self._twin

    def begin(self, point: Point, hint: Solution | None) -> None:
        """Find first candidates: the hint's design or a short dive's, and the latest rounding."""
        if hint:
            self.add(self._designer.nearest(hint.takes * 1.0), point.multipliers)
        elif self.is_narrow(point):
            self.dive(point)
        self.round(self._exchange.take(wait=False) or point)

    def is_narrow(self, point: Point) -> bool:
        """Whether a blended design has so few sites in doubt that a dive is the way to round it."""
        return bool((self._doubt(point) >= DOUBTFUL / 4).sum() <= MOST_DIVED)

    def take(self) -> Candidate:
        """The most promising candidate."""
        return self._waiting.pop(0)

    def guide(self, takes: Mask, multipliers: Floats) -> tuple[Candidate, Guide]:
        """A design's bound, and prices to route it by."""
        net, dual = self._net, self._dual
        self._seen.add(takes.tobytes())
        point = dual.ascend(Designs.only(net.sites, takes), multipliers, SMOOTHING / 2, 2 * STEPS)
        flow = sum_by(point.flow, point.arcs, len(net.arcs))
        guide = make_guide(net, takes, dual.rate, point.limit_prices, flow)
        return Candidate(point.bound, takes, point.multipliers), guide

    def round(self, point: Point) -> None:
        """Add the nearest design to a blended one that has not been seen."""
        for threshold in THRESHOLDS:
            if self.add(self.nearest(point, threshold), point.multipliers):
                return

    def dive(self, point: Point) -> None:
        """Round a few sites at a time, the most open first, letting the others adapt."""
        sites = self._sites
        is_free = np.ones(len(sites), dtype=bool)
        while not self._search.pause():
            doubtful = np.flatnonzero((self._doubt(point) >= DOUBTFUL) & is_free)
            if not len(doubtful) or (takes := self.nearest(point)) is None:
                break
            openness = sites.total(point.taken).sum(axis=1)[doubtful]
            is_free[doubtful[np.argsort(-openness)[: 1 + len(doubtful) // 6]]] = False
            is_kept = is_free[self._state_site, None] | Designs.only(sites, takes).allowed
            designs = Designs.all(sites).within(is_kept)
            deeper = self._dual.ascend(designs, point.multipliers, SMOOTHING, STEPS)
            if not np.isfinite(deeper.bound):
                break
            point = deeper
        self.round(point)

    def vary(self, best: Candidate) -> None:
        """Close a site for a while, or keep one open, and let a few others adapt."""
        sites, random = self._sites, self._random
        is_open = sites.any_size(best.takes)
        if not (is_open & ~sites.must_open).any():
            return
        changed, period = random.choice(np.argwhere(is_open & ~sites.must_open))
        is_free = (random.random(len(sites)) < random.choice([0.2, 1.0])) | is_open.any(axis=1)
        allowed = Designs.only(sites, best.takes).allowed | is_free[self._state_site, None]
        reach = int(sites.periods ** random.uniform(0.3, 1.3))
        window = slice(max(period - reach, 0), period + reach)
        if random.random() < 0.7:
            allowed[: sites.sizes][sites.site == changed, window] = False
        else:
            allowed[sites.sizes + changed, window] = False
        point = self._dual.ascend(
            Designs.all(sites).within(allowed), best.multipliers, 2 * SMOOTHING, STEPS
        )
        if np.isfinite(point.bound):
            self.round(point)

    def add(self, takes: Mask | None, multipliers: Floats) -> bool:
        """Rank a design; return whether it is new."""
        if takes is None or takes.tobytes() in self._seen:
            return False
        self._seen.add(takes.tobytes())
        point = self._dual.settle(Designs.only(self._sites, takes), multipliers, SMOOTHING, STEPS)
        if -inf < point.bound < self._search.cost:
            self._waiting.append(Candidate(point.bound, takes, point.multipliers))
            self._waiting = sorted(self._waiting)[:MOST_CANDIDATES]
        return True

    def nearest(self, point: Point, threshold: float = 0.5) -> Mask | None:
        needs = self._designer.needs(point.taken, point.arcs, point.flow)
        return self._designer.nearest(point.taken, needs, threshold)

    def _doubt(self, point: Point) -> Floats:
        """By site, how far its blended contracts are from 0 and 1 at most."""
        by_size = np.minimum(point.taken, 1 - point.taken).max(axis=1)
        return max_by(by_size, self._sites.site, len(self._sites))
