"""Bounds on sets of designs, from the Lagrangian relaxation."""

from copy import copy
from typing import Self

import numpy as np

from entrepot_solver import work
from entrepot_solver.network.arrays import Floats, Ints, spread, sum_by
from entrepot_solver.network.network import Network
from entrepot_solver.search.lagrangian.ascent import Ascent, Effort, ascend
from entrepot_solver.search.lagrangian.commodities import split_commodities
from entrepot_solver.search.lagrangian.contract_graph import shortest_paths
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.layout import Layout, lay_out, usual_weights
from entrepot_solver.search.lagrangian.network_form import NetworkForm, network_form
from entrepot_solver.search.lagrangian.orders import SmallOrders, no_small_orders, with_uses
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.lagrangian.rates import lowest_rates, part_loads
from entrepot_solver.search.lagrangian.subproblems import Relaxation
from entrepot_solver.search.lagrangian.working_set import WorkingSet, select
from entrepot_solver.search.runtime.state import Search

ROUNDING = 1e-12


class Dual:
    """The Lagrangian dual of one network. It has scratch space, so each job needs a copy."""

    def __init__(self, net: Network, search: Search) -> None:
        self.net, self.search = net, search
        self.rate, is_known = lowest_rates(net)
        self._parts, self._site_weight = part_loads(net, self.rate, is_known), usual_weights(net)
        self._small = no_small_orders(net)
        self.lay_out(network_form(net, self.rate, self._site_weight))
        self._no_ascent = Ascent.of(*np.zeros((3, 0)))
        self.usual_cost = 1.0  # by weight, of all that decisions can change
        self.rescale(net.cost_scale)

    @property
    def start(self) -> Floats:
        return np.zeros(len(self.layout.stride))

    def with_own_workspace(self) -> "Dual":
        other = copy(self)
        other.workspace = self.layout.workspace()
        return other

    def rescale(self, bound: float) -> None:
        """Take the usual cost from an estimate of the optimum."""
        net = self.net
        avoidable = max(bound - net.unavoidable_cost, 1e-7 * bound)
        if np.isfinite(avoidable) and avoidable > 0:
            self.usual_cost = float(avoidable / net.demand.weight.sum())

    def with_commodities(self, multipliers: Floats) -> Self:
        """A stronger and slower relaxation. Its multipliers begin with this one's."""
        other, layout = copy(self), self.layout
        self.bound_at(DesignSet.all(self.net.sites), multipliers)
        cost = np.full(len(layout.form.deliveries) + 1, np.inf)
        cost[layout.delivery_link] = self.workspace.cost
        other.lay_out(split_commodities(self.net, layout.form, cost[:-1]))
        return other

    def with_splits(self, small: SmallOrders) -> Self:
        """A stronger and slower relaxation, with multipliers of its own."""
        other = copy(self)
        other._small, other._parts = small, with_uses(self.net, self._parts, small)
        other.lay_out(self.layout.form)
        return other

    def multipliers_for(self, splits: "Dual", multipliers: Floats) -> Floats:
        """Those of the relaxation `with_splits` that pay each site what some of this one's do."""
        old, new, links = self.layout, splits.layout, len(self.layout.form.deliveries)
        self.bound_at(DesignSet.all(self.net.sites), multipliers)

        def key(layout: Layout) -> Ints:
            """A part load is known by its leg."""
            link = layout.delivery_link
            return np.where(link >= 0, link, links + layout.delivery_leg)

        gain = np.maximum(self.workspace.gain, 0.0) * old.whole.deliveries.weight
        paid = sum_by(gain, key(old), links + len(self.net.loads))
        return np.append(paid[key(new)] / new.whole.deliveries.weight, multipliers[old.own :])

    def bounds_by_site(self, point: Point) -> Floats:
        """By site, the bounds if it is ever open, never open and always open.

        `point` is for all designs, and the last that this has given.
        """
        sites, w, contract_graph = self.net.sites, self.workspace, self.layout.whole.contract_graph
        allowed, is_size = (
            DesignSet.all(sites).allowed,
            np.arange(len(contract_graph.site)) < sites.sizes,
        )
        never, always = (
            shortest_paths(
                contract_graph, allowed & kept[:, None], w.contract_price, 0 * w.site_cost
            ).cost
            for kept in (~is_size, is_size)
        )
        ever = point.reduced_cost_of_opening(sites)
        extra_cost = np.column_stack([ever, never - w.site_cost, always - w.site_cost])
        return point.bound + np.maximum(extra_cost, 0.0) * (1 - 1e-9)

    def bound_at(self, designs: DesignSet, multipliers: Floats) -> float:
        """With no ascent, and no allowance for rounding."""
        return self._evaluate(self._within(designs), multipliers)

    def settle(
        self, designs: DesignSet, multipliers: Floats, smoothing: float, steps: int
    ) -> Point:
        """Ascend; if the top is still far off, go most of the way in longer, coarser strides."""
        point = self.ascend(designs, multipliers, smoothing, steps)
        if point.is_rising:
            for coarser in (10, 3, 1):
                point = self.ascend(designs, point.multipliers, coarser * smoothing, 5 * steps)
        return point

    def ascend(
        self,
        designs: DesignSet,
        multipliers: Floats,
        smoothing: float,
        steps: int,
        enough: float = np.inf,
    ) -> Point:
        """Improve some multipliers. `smoothing` is a share of the usual cost by weight.

        It ends early at a bound that is `enough`, or that no better plan can have.
        """
        layout, w, search = self.layout, self.workspace, self.search
        parameters, whole, x = search.parameters, self._within(designs), self.start
        x[: len(multipliers)] = multipliers[: len(x)]
        x[layout.own :][np.isinf(whole.upper)] = 0.0
        x[layout.own :] = np.minimum(x[layout.own :], layout.ceiling)
        width = smoothing * self.usual_cost
        margin = parameters.working_margin * self.usual_cost + parameters.working_widths * width
        least_gain = parameters.level * width * self.net.demand.weight.sum()

        bound, gained = self._evaluate(whole, x), 0.0
        while True:
            if np.isinf(bound):
                return self.empty_point(bound, x)
            work.WORKING_SET.count(len(w.cost) + len(w.flow))
            if (working := select(layout, whole, x, w, margin, parameters)) is None:
                return self.empty_point(np.inf, x)
            ascent = Ascent.of(working.lower, working.upper, layout.stride[working.multipliers])
            # While the box is what holds the ascent back, it need not level off inside it.
            level = max(least_gain, 0.03 * gained)
            effort = self._effort(working.relaxation, min(steps, parameters.steps_at_once), level)
            value, pace, done = ascend(working.relaxation, working.x, width, effort, ascent, w)
            arcs, flow = self._fractional_flow(working)
            held = self._held_back(working, ascent) * margin
            self._adopt(working, x)
            before, bound, steps = bound, self._evaluate(whole, x), steps - max(done, 5)
            gained = max(bound - before, 0.0) if held > parameters.steep * least_gain else 0.0
            is_level = (
                pace < least_gain and held < 4 * least_gain and bound > value - 20 * least_gain
            )
            if is_level or steps <= 0 or bound >= min(search.cost, enough) or search.pause():
                break
            if held > parameters.steep * max(pace, least_gain):
                margin *= 4 if 2 * len(working.deliveries) > len(w.cost) else 2

        # Give up what rounding could have added to a sum of such large terms.
        bound -= ROUNDING * float(np.abs(x) @ layout.mass)
        if not np.isfinite(bound):
            return self.empty_point(np.inf if bound > 0 else -np.inf, x)
        is_rising = max(pace, held) > parameters.steep * least_gain and bound < search.cost
        return Point(
            bound,
            x,
            w.size_share.copy(),
            arcs,
            flow,
            w.reduced_costs.copy(),
            self._limit_prices(x),
            is_rising,
        )

    def lay_out(self, form: NetworkForm) -> None:
        work.LAYOUT.count(max(len(self.net.arcs), 3 * len(form.deliveries)))
        self.layout = lay_out(
            self.net, form, self.rate, self._parts, self._site_weight, self._small
        )
        self.workspace = self.layout.workspace()

    def _within(self, designs: DesignSet) -> Relaxation:
        whole, first = self.layout.whole, len(self.net.limits)
        upper = whole.upper.copy()
        min_open = np.where(designs.min_open > 0, -designs.min_open, np.inf)
        upper[first : first + 2 * self.net.periods] = np.append(min_open, designs.max_open)
        may_open = np.append(designs.may_open(self.net.sites), True)
        return whole._replace(allowed=designs.allowed, may_open=may_open, upper=upper)

    def _effort(self, relaxation: Relaxation, steps: int, least_gain: float) -> Effort:
        each = work.of_evaluation(*sizes_of(relaxation), is_smooth=steps > 0)
        search = self.search
        enough = min(search.cost, 1e30)
        return Effort(steps, least_gain, enough, search.halt, work.current_meter(), each)

    def _evaluate(self, whole: Relaxation, x: Floats) -> float:
        """The bound at some multipliers, with nothing smoothed or left out."""
        rest = self._effort(whole, 0, 0.0)
        priced = whole._replace(upper=np.where(np.isinf(whole.upper), 0.0, whole.upper))
        return ascend(priced, x, 0.0, rest, self._no_ascent, self.workspace)[0]

    def _adopt(self, working: WorkingSet, x: Floats) -> None:
        """Write the working multipliers into `x`, with the anchors' unsmoothed costs added."""
        x[working.multipliers] = working.x
        if not self.layout.has_groups:
            self._evaluate(working.relaxation, working.x)
            x[: self.layout.own] = self.workspace.offered

    def _held_back(self, working: WorkingSet, ascent: Ascent) -> float:
        """The weight that presses on the sides of the box."""
        x, gradient = working.x, ascent.gradient
        is_held = np.where(gradient > 0, x >= ascent.upper, (x <= ascent.lower) & (x != 0))
        at = working.multipliers[is_held] - self.layout.own
        row, layout = np.maximum(at, 0), self.layout
        reach = np.where(
            at >= 0, np.where(x[is_held] < layout.ceiling[row], layout.reach[row], 0), 1.0
        )
        return float(np.abs(gradient[is_held]) @ reach)

    def _fractional_flow(self, working: WorkingSet) -> tuple[Ints, Floats]:
        layout, w, weight = self.layout, self.workspace, working.relaxation.deliveries.weight
        share = (w.wanted if layout.has_groups else w.service.share[0])[: len(weight)]
        arcs = np.append(layout.supply_arc[working.supply], layout.delivery_arc[working.deliveries])
        flow = np.append(w.flow[: len(working.supply)], share * weight)
        is_used = (arcs >= 0) & (flow > 1e-6 * weight.min(initial=1.0))
        return arcs[is_used], flow[is_used]

    def _limit_prices(self, x: Floats) -> Floats:
        """A row's multiplier, and the price that its knapsack puts on it in the likeliest size."""
        layout, sites, w = self.layout, self.net.sites, self.workspace
        knapsack, contract = sites.contracts_of(layout.whole.knapsacks.slot)
        nth = spread(np.bincount(knapsack))[1]
        probability = w.size_share.ravel()[contract] + 1e-9
        probability /= np.bincount(knapsack, probability)[knapsack]
        capacity_price = probability * w.service.capacity_price[knapsack, nth]
        rows = len(self.net.limits)
        return x[layout.own :][:rows] + sum_by(capacity_price, layout.knapsack_row[knapsack], rows)

    def empty_point(self, bound: float, x: Floats) -> Point:
        """A point with no fractional plan."""
        allowed, none = self.layout.whole.allowed, np.zeros(0, dtype=np.int64)
        return Point(
            bound,
            x,
            0 * self.workspace.size_share,
            none,
            none * 1.0,
            allowed * 0.0,
            self._limit_prices(x),
        )


def sizes_of(r: Relaxation) -> tuple[int, ...]:
    """The sizes of the parts whose subproblems an evaluation solves."""
    parts = r.deliveries.demand, r.supply.head, r.contract_graph.tail, r.pools.slot
    in_knapsacks = len(r.deliveries.demand) * len(r.knapsacks.pools) // max(len(r.pools.slot), 1)
    by_capacity = in_knapsacks * r.knapsacks.capacity.shape[1]
    return *map(len, parts), by_capacity, len(r.choices.forgone), int(r.orders.row[-1])
