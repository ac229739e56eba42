"""Candidate designs, rounded from the relaxation or varied from the best, ranked by bound."""

from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask, max_by
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.guide import Guide
from entrepot_solver.search.heuristics.pricer import Pricer
from entrepot_solver.search.lagrangian.designs import Designs
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.exchange import Exchange
from entrepot_solver.search.state import Search

SMOOTHING, STEPS = 1e-3, 30
THRESHOLDS = 0.5, 0.3, 0.7
DOUBTFUL = 0.2  # a blended contract further than this from 0 and 1 is worth a step of a dive
MOST_CANDIDATES = 20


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
        self._twin, self._pricer = exchange.dual.twin(), Pricer(designer.net)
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

    def take(self) -> Candidate:
        """The most promising candidate."""
        return self._waiting.pop(0)

    def guide(self, takes: Mask, multipliers: Floats) -> tuple[Candidate, Guide]:
        """A design's bound, and prices to route it by."""
        net, dual = self._net, self._dual
        self._seen.add(takes.tobytes())
        design = Designs.only(net.sites, takes)
        point = dual.ascend(design, multipliers, SMOOTHING / 2, 2 * STEPS)
        if point.bound < self._exchange.root.bound:  # those multipliers were far off
            point = dual.settle(design, self._exchange.root.multipliers, SMOOTHING, STEPS)
        guide = self._pricer.guide(dual, takes, point)
        return Candidate(point.bound, takes, point.multipliers), guide

    def round(self, point: Point) -> None:
        """Add the nearest design to a blended one that has not been seen."""
        for threshold in THRESHOLDS:
            if self.add(self.nearest(point, threshold), point.multipliers):
                return

    def dive(self, point: Point, designs: Designs | None = None) -> None:
        """Round a few sites at a time, the most open first, letting the others adapt."""
        sites = self._sites
        is_free, designs = np.ones(len(sites), dtype=bool), designs or Designs.all(sites)
        while not self._search.pause():
            doubtful = np.flatnonzero((self._doubt(point) >= DOUBTFUL) & is_free)
            if not len(doubtful) or (takes := self.nearest(point)) is None:
                break
            is_line = sites.kind[doubtful] == "line"  # they come last, and more at a time
            share, doubtful = (2, doubtful) if is_line.all() else (6, doubtful[~is_line])
            openness = sites.total(point.taken).sum(axis=1)[doubtful]
            is_free[doubtful[np.argsort(-openness)[: 1 + len(doubtful) // share]]] = False
            is_kept = Designs.only(sites, takes).allowed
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
        is_open = sites.any_size(best.takes)
        if not (is_open & ~sites.must_open).any():
            return
        changed, period = random.choice(np.argwhere(is_open & ~sites.must_open))
        is_free = (random.random(len(sites)) < random.choice([0.2, 1.0])) | is_open.any(axis=1)
        allowed = Designs.only(sites, best.takes).allowed | is_free[self._state_site, None]
        reach = int(sites.periods ** random.uniform(0.3, 1.3))
        window = slice(max(period - reach, 0), period + reach)
        if random.random() < 0.5:  # all is free near the change, and nothing elsewhere
            allowed = Designs.only(sites, best.takes).allowed.copy()
            allowed[:, max(period - reach - 4, 0) : period + reach + 4] = True
        if random.random() < 0.7:
            allowed[: sites.sizes][sites.site == changed, window] = False
        else:
            allowed[sites.sizes + changed, window] = False
        designs = Designs.all(sites).within(allowed)
        point = self._dual.ascend(designs, best.multipliers, 2 * SMOOTHING, STEPS)
        if -inf < point.bound < best.bound + (self._search.cost - best.bound) / 2:
            self.dive(point, designs)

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
