"""Bounds on sets of designs, from the Lagrangian relaxation."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from entrepot_solver.data.arrays import Floats, Mask, min_by, sum_by
from entrepot_solver.data.network import Network
from entrepot_solver.search import Search
from entrepot_solver.tuned.bound.ascent import Climber, ascend
from entrepot_solver.tuned.bound.calendar import regrets, walk
from entrepot_solver.tuned.bound.rates import lowest_rates
from entrepot_solver.tuned.bound.relaxation import Relaxation, make_primal, make_relaxation
from entrepot_solver.tuned.plan.guide import Guide, guide_from_prices

ROUNDING = 1e-12


@dataclass(frozen=True)
class Point:
    """Where a climb ended."""

    bound: float  # on every plan with an allowed design; infinite if there is none
    multipliers: Floats
    taken: Floats  # offer, period: the blended design
    needs: Floats  # storage and throughput, by period: what the blended plan uses of them
    regret: Floats  # row, period: what the bound gains if the warehouse must be in that row then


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

    def climb(self, allowed: Mask, multipliers: Floats, blend: float, steps: int) -> Point:
        """Improve some multipliers, blending choices within a share of the usual cost by weight."""
        net, primal = self.net, self._primal
        r, x = self._whole.within(net, allowed), multipliers.astype(np.float64)
        cheapest = self._cheapest_ways(r, x)
        if np.isinf(cheapest).any():
            return self._point(np.inf, x, allowed * 0.0)
        if not len(r.choices.forgone):  # to offer less than any way costs only loses bound
            np.maximum(x[: len(cheapest)], cheapest, out=x[: len(cheapest)])
        # A set of designs with no plan has no top to climb to.
        enough, halt = min(2 * self._search.cost, 1e30), self._search.halt
        ascend(r, x, blend * self._usual_cost, steps, enough, self._climber, primal, halt)
        self._share = (primal.wanted if len(r.choices.forgone) else primal.share).copy()
        bound = self._bound(r, x)
        if not np.isfinite(bound):
            return self._point(np.inf if bound > 0 else -np.inf, x, allowed * 0.0)
        by_edge = walk(r.calendar, allowed, primal.offer_price, 0.0)[1]
        return self._point(bound, x, regrets(r.calendar, by_edge, net.periods))

    def guide(self, takes: Mask) -> Guide:
        """What the last climb, which allowed only this design, says of its flows."""
        net, primal, ways = self.net, self._primal, self._whole.ways
        price = primal.price[: net.nodes].reshape(primal.local.shape).transpose(2, 0, 1)
        toll = primal.price[len(ways.start) - 1 :][: net.production_cost.size]
        flow = sum_by(self._share * ways.weight, ways.arc, len(net.arcs))
        return guide_from_prices(net, takes, self._rate, price, toll, flow)

    def _point(self, bound: float, x: Floats, regret: Floats) -> Point:
        taken, ends = self._primal.taken.copy(), self._whole.tolls.ends
        overuse = self._primal.used[ends[1] : ends[3]].reshape(2, -1, self.net.periods).sum(axis=1)
        needs = (self.net.room * taken).sum(axis=1) + np.minimum(overuse, 0.0)
        return Point(bound, x, taken, needs, regret)

    def _cheapest_ways(self, r: Relaxation, x: Floats) -> Floats:
        self._bound(r, x)
        return min_by(self._primal.way_cost, r.ways.demand, len(r.ways.demand_weight))

    def _bound(self, r: Relaxation, x: Floats) -> float:
        """The unblended value, less what rounding could have added to a sum of such large terms."""
        value = ascend(r, x, 0.0, 0, np.inf, self._climber, self._primal, self._search.halt)
        return value - ROUNDING * float((np.abs(x) * self._mass).sum())

    def _make_scratch(self) -> None:
        self._primal, self._climber = (
            make_primal(self._whole),
            Climber.of(self._lower, self._weight),
        )
