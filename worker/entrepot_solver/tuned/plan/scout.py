"""Candidate designs: rounded from the relaxation, or varied from the best, and ranked by their bound."""

import heapq
from dataclasses import dataclass, field
from math import inf

import numpy as np

from entrepot_solver.data.arrays import Floats, Mask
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

    def __init__(self, designer: Designer, leads: Leads) -> None:
        self._designer, self._leads, self._net = designer, leads, designer.net
        self._dual = leads.dual.twin()
        self._candidates: list[Candidate] = []
        self._seen: set[bytes] = set()
        self._random = np.random.default_rng(0)

    @property
    def best_bound(self) -> float:
        """Among the candidates not yet taken."""
        return self._candidates[0].bound if self._candidates else inf

    def take(self) -> tuple[Candidate, Guide]:
        """The most promising candidate, and prices to route it by."""
        candidate = heapq.heappop(self._candidates)
        allowed = only_design(self._net, candidate.takes)
        point = self._dual.climb(allowed, candidate.multipliers, BLEND / 2, STEPS)
        self._leads.ceiling = min(self._leads.ceiling, point.bound)
        return Candidate(point.bound, candidate.takes, point.multipliers), self._dual.guide(candidate.takes)

    def round(self, point: Point) -> None:
        """Add the nearest design to a blended one that has not been seen."""
        for threshold in THRESHOLDS:
            if self.add(self._designer.nearest(point.taken, threshold), point.multipliers):
                return

    def vary(self, best: Candidate) -> None:
        """Close a warehouse for a while, or keep one open, and let a few others adapt."""
        net, random = self._net, self._random
        lawful, allowed = all_designs(net), only_design(net, best.takes)
        houses = np.append(net.offer_warehouse, np.arange(net.warehouses))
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
        point = self._dual.climb(only_design(self._net, takes), multipliers, BLEND, STEPS)
        if np.isfinite(point.bound):
            self._candidates.append(Candidate(point.bound, takes, point.multipliers))
            self._candidates = sorted(self._candidates)[:MOST_CANDIDATES]
        return True
