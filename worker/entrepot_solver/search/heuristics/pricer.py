"""A design's guide, from its prices and fractional flows in the relaxation."""

from dataclasses import replace
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Ints, Mask, sum_by, take
from entrepot_solver.network.network import Network
from entrepot_solver.parameters import Parameters
from entrepot_solver.search.heuristics.guide import Guide, make_guide
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.orders import worth_splitting
from entrepot_solver.search.lagrangian.point import Point


class Pricer:
    """Where orders are small, it splits them at true costs first. Each job needs its own."""

    def __init__(self, net: Network) -> None:
        self._net, self._small = net, worth_splitting(net)
        self._splits: Dual | None = None

    def guide(self, dual: Dual, size_chosen: Mask, point: Point) -> Guide:
        """`point` is that design's."""
        parameters = dual.search.parameters
        if self._small and -inf < point.bound < inf:
            if self._splits is None or self._splits.layout.form is not dual.layout.form:
                self._splits = dual.with_splits(self._small)
            start = dual.multipliers_for(self._splits, point.multipliers)
            split = self._splits.ascend(
                DesignSet.only(self._net.sites, size_chosen), start, *parameters.split_stage
            )
            if point.bound < split.bound < inf:
                return _on_used_legs(
                    self._follow(dual, size_chosen, split), self._small.of_leg, parameters
                )
        return self._follow(dual, size_chosen, point)

    def _follow(self, dual: Dual, size_chosen: Mask, point: Point) -> Guide:
        flow = sum_by(point.flow, point.arcs, len(self._net.arcs))
        return make_guide(self._net, size_chosen, dual.rate, point.limit_prices, flow)


def _on_used_legs(guide: Guide, order: Ints, parameters: Parameters) -> Guide:
    """Keep each small order to the legs that it uses. Any product may go there, however expensive.

    `order` is by leg, or −1.
    """
    arcs, load = guide.arcs, sum_by(guide.flow, guide.arcs.leg, len(order))
    whole = take(sum_by(load, order, order.max() + 1), order)
    is_small, is_unused = (
        take(legs, arcs.leg, False) for legs in (order >= 0, load < parameters.used_share * whole)
    )
    detour = np.where(is_unused, 1.0, 0.01 * (1 - guide.flow / arcs.upper_bound)) * guide.usual_cost
    flow = np.where(is_unused, 0.0, guide.flow)
    return replace(guide, detour=np.where(is_small, detour, guide.detour), flow=flow)
