"""Bounds on sets of designs, from the Lagrangian relaxation."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from entrepot_solver.data.arrays import Floats, Mask, min_by, sum_by
from entrepot_solver.data.network import Network
from entrepot_solver.search import Search
from entrepot_solver.tuned.bound.ascent import Climber, Effort, ascend
from entrepot_solver.tuned.bound.calendar import regrets, walk
from entrepot_solver.tuned.bound.rates import lowest_rates
from entrepot_solver.tuned.bound.relaxation import (
    FEWEST,
    STORAGE,
    Relaxation,
    make_primal,
    make_relaxation,
)
from entrepot_solver.tuned.plan.guide import Guide, guide_from_prices

ROUNDING = 1e-12
# A climb ends when a stretch of steps gains less than LEVEL times the blend, as a share of cost,
# and is far from the top if the last gained STEEP times that.
LEVEL, STEEP = 0.008, 10


@dataclass(frozen=True)
class Point:
    """Where a climb ended."""

    bound: float  # on every plan with an allowed design; infinite if there is none
    multipliers: Floats
    taken: Floats  # offer, period: the blended design
    needs: Floats  # storage and throughput, by period: what the blended plan uses of them
    regret: Floats  # row, period: what the bound gains if the warehouse must be in that row then
    is_rising: bool


class Dual:
    """The relaxation of one network. It has scratch space: give each thread its own `twin`."""

    def __init__(self, net: Network, search: Search) -> None:
        self.net, self._search = net, search
        self._rate, is_known = lowest_rates(net)
        self._whole, self._lower, self._weight, self._mass = make_relaxation(
            net, self._rate, is_known
        )
        self._make_scratch()

        r, self.start = self._whole, np.zeros(len(self._weight))
        cheapest = self._cheapest_ways(r.within(net, r.allowed), self.start)
        cheapest[np.isinf(cheapest)] = 0.0
        rent = np.sum(net.fixed_cost + net.opening_cost) / max(net.offers, 1)
        total = np.abs(cheapest) @ r.ways.demand_weight + rent
        self._usual_cost = float(total / net.demand_weight.sum()) or 1.0

    def twin(self) -> "Dual":
        other = copy(self)
        other._make_scratch()
        return other

    def settle(self, allowed: Mask, multipliers: Floats, blend: float, steps: int) -> Point:
        """Climb; if the top is still far off, go most of the way in longer, coarser strides."""
        point = self.climb(allowed, multipliers, blend, steps)
        if point.is_rising:
            for coarser in (10, 3, 1):
                point = self.climb(allowed, point.multipliers, coarser * blend, 5 * steps)
        return point

    def climb(self, allowed: Mask, multipliers: Floats, blend: float, steps: int) -> Point:
        """Improve some multipliers, blending choices within a share of the usual cost by weight."""
        net, primal, search = self.net, self._primal, self._search
        r, x = self._whole.within(net, allowed), multipliers.astype(np.float64)
        cheapest = self._cheapest_ways(r, x)
        if np.isinf(cheapest).any():
            return self._point(np.inf, x, allowed * 0.0)
        is_free, offers = not len(r.choices.forgone), slice(len(cheapest))
        if is_free:  # to offer less than every way costs only loses bound
            x[offers] = np.maximum(x[offers] - cheapest, 0.0)
            ways = np.flatnonzero(primal.way_cost == cheapest[r.ways.demand])
            r = r._replace(anchor=r.anchor.copy())
            r.anchor[r.ways.demand[ways]] = ways

        width = blend * self._usual_cost
        least_gain = LEVEL * width * net.demand_weight.sum()
        effort = Effort(steps, least_gain, min(search.cost, 1e30), search.halt)
        pace = ascend(r, x, width, effort, self._climber, primal)[1]
        self._share = (primal.share if is_free else primal.wanted).copy()
        bound = self._value(r, x)
        if is_free:
            x[offers] += primal.way_cost[r.anchor]
        # Give up what rounding could have added to a sum of such large terms.
        bound -= ROUNDING * float((np.abs(x) * self._mass).sum())
        if not np.isfinite(bound):
            return self._point(np.inf if bound > 0 else -np.inf, x, allowed * 0.0)
        by_edge = walk(r.calendar, allowed, primal.offer_price, 0.0)[1]
        regret = regrets(r.calendar, by_edge, net.periods)
        return self._point(bound, x, regret, is_rising=pace > STEEP * least_gain)

    def guide(self, takes: Mask) -> Guide:
        """What the last climb, which allowed only this design, says of its flows."""
        net, primal, ways = self.net, self._primal, self._whole.ways
        price = primal.price[: net.nodes].reshape(primal.local.shape).transpose(2, 0, 1)
        toll = primal.price[len(ways.start) - 1 :][: net.production_cost.size]
        flow = sum_by(self._share * ways.weight, ways.arc, len(net.arcs))
        return guide_from_prices(net, takes, self._rate, price, toll, flow)

    def _point(self, bound: float, x: Floats, regret: Floats, is_rising: bool = False) -> Point:
        taken, starts = self._primal.taken.copy(), self._whole.tolls.starts
        overuse = (
            self._primal.used[starts[STORAGE] : starts[FEWEST]]
            .reshape(2, -1, self.net.periods)
            .sum(axis=1)
        )
        needs = (self.net.room * taken).sum(axis=1) + np.minimum(overuse, 0.0)
        return Point(bound, x, taken, needs, regret, is_rising)

    def _cheapest_ways(self, r: Relaxation, x: Floats) -> Floats:
        self._value(r, x)
        return min_by(self._primal.way_cost, r.ways.demand, len(r.ways.demand_weight))

    def _value(self, r: Relaxation, x: Floats) -> float:
        rest = Effort(0, 0.0, np.inf, self._search.halt)
        return ascend(r, x, 0.0, rest, self._climber, self._primal)[0]

    def _make_scratch(self) -> None:
        self._primal, self._climber = (
            make_primal(self._whole),
            Climber.of(self._lower, self._weight),
        )
