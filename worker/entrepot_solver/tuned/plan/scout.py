"""Candidate designs, rounded from the relaxation or varied from the best, ranked by bound."""

from dataclasses import dataclass, field
from math import inf

import numpy as np

from entrepot_solver.data.arrays import Floats, Mask
from entrepot_solver.search import Search
from entrepot_solver.solution import Solution
from entrepot_solver.tuned.bound.calendar import all_designs, only_design
from entrepot_solver.tuned.bound.dual import Point
from entrepot_solver.tuned.leads import Leads
from entrepot_solver.tuned.plan.designer import Designer
from entrepot_solver.tuned.plan.guide import Guide

BLEND, STEPS = 1e-3, 30
THRESHOLDS = 0.5, 0.3, 0.7
MOST_CANDIDATES = 20


@dataclass(order=True)
class Candidate:
    bound: float
    takes: Mask = field(compare=False)
    multipliers: Floats = field(compare=False)


class Scout:
    """Keeps the most promising designs that have not been tried."""

    def __init__(self, designer: Designer, leads: Leads, search: Search) -> None:
        self._designer, self._leads, self._net = designer, leads, designer.net
        self._dual, self._search = leads.dual.twin(), search
        self._row_warehouse = np.append(self._net.offer_warehouse, np.arange(self._net.warehouses))
        self._candidates: list[Candidate] = []
        self._seen: set[bytes] = set()
        self._random = np.random.default_rng(0)

    @property
    def best_bound(self) -> float:
        """Among the candidates not yet taken."""
        return self._candidates[0].bound if self._candidates else inf

    def begin(self, point: Point, hint: Solution | None) -> None:
        """Find first candidates: the hint's design, or else by diving, and the latest rounding."""
        if hint:
            self.add(self._designer.nearest(hint.takes * 1.0), point.multipliers)
        else:
            self.dive(point)
        self.round(self._leads.take(wait=False) or point)

    def take(self) -> tuple[Candidate, Guide]:
        """The most promising candidate, and prices to route it by."""
        takes, multipliers = self._candidates[0].takes, self._candidates.pop(0).multipliers
        point = self._dual.climb(only_design(self._net, takes), multipliers, BLEND / 2, 2 * STEPS)
        return Candidate(point.bound, takes, point.multipliers), self._dual.guide(takes)

    def round(self, point: Point) -> None:
        """Add the nearest design to a blended one that has not been seen."""
        for threshold in THRESHOLDS:
            if self.add(
                self._designer.nearest(point.taken, point.needs, threshold), point.multipliers
            ):
                return

    def dive(self, point: Point) -> None:
        """Round one warehouse at a time, the most open first, letting the others adapt."""
        net, allowed = self._net, all_designs(self._net)
        for _ in range(net.warehouses):
            doubt = np.minimum(point.taken, 1 - point.taken).max(axis=1)
            takes = self._designer.nearest(point.taken, point.needs)
            if takes is None or doubt.max() < 0.2 or self._search.pause():
                break
            house = net.offer_warehouse[
                np.where(doubt >= 0.2, point.taken.sum(axis=1), -1).argmax()
            ]
            rows = self._row_warehouse == house
            allowed[rows] = only_design(net, takes)[rows]
            deeper = self._dual.climb(allowed, point.multipliers, BLEND, STEPS)
            if not np.isfinite(deeper.bound):
                break
            point = deeper
        self.round(point)

    def vary(self, best: Candidate) -> None:
        """Close a warehouse for a while, or keep one open, and let a few others adapt."""
        net, random = self._net, self._random
        lawful, allowed = all_designs(net), only_design(net, best.takes)
        houses = self._row_warehouse
        is_open = net.any_offer(best.takes)
        if not is_open.any():
            return
        changed, period = random.choice(np.argwhere(is_open))
        is_free = random.random(net.warehouses) < random.choice([0.2, 1.0])
        is_free |= is_open.any(axis=1)
        allowed[is_free[houses]] = lawful[is_free[houses]]
        reach = int(net.periods ** random.uniform(0.3, 1.3))
        window = slice(max(period - reach, 0), period + reach)
        if random.random() < 0.7:
            allowed[: net.offers][net.offer_warehouse == changed, window] = False
        else:
            allowed[net.offers + changed, window] = False
        point = self._dual.climb(allowed, best.multipliers, 2 * BLEND, STEPS)
        if np.isfinite(point.bound):
            self.round(point)

    def add(self, takes: Mask | None, multipliers: Floats) -> bool:
        """Rank a design; return whether it is new."""
        if takes is None or takes.tobytes() in self._seen:
            return False
        self._seen.add(takes.tobytes())
        point = self._dual.settle(only_design(self._net, takes), multipliers, BLEND, STEPS)
        if -inf < point.bound < self._search.cost:
            self._candidates.append(Candidate(point.bound, takes, point.multipliers))
            self._candidates = sorted(self._candidates)[:MOST_CANDIDATES]
        return True
