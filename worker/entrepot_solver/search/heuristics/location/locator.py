"""Searches the designs of the likely sites, judging each by its cheapest flow."""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import vstack

from entrepot_solver.network.arrays import Floats, Ints, Mask, min_by, sum_by
from entrepot_solver.network.network import Network
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.search.heuristics.guide import make_guide
from entrepot_solver.search.heuristics.location.flow_model import FlowModel, model_flows
from entrepot_solver.search.heuristics.location.min_cost_flow import WORK, Flow
from entrepot_solver.search.heuristics.location.moves import (
    BEST,
    CLOSED,
    CONTRACTS,
    MAX_CHANGED,
    TEMPERATURE,
    ContractTerms,
    DesignState,
    anneal_design,
)
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.random_numbers import make_seed
from entrepot_solver.work import FLOW_MODEL, LOCATION_MOVE


class Found(NamedTuple):
    cost: float  # in the flow model
    size_chosen: Mask


class Locator:
    """It has scratch space, so each job needs its own."""

    def __init__(
        self,
        net: Network,
        rate: Floats,
        point: Point,
        start: Mask,
        seed: int,
        parameters: Parameters = DEFAULTS,
    ) -> None:
        """`point` is the relaxation's for all designs, and `start` a feasible design."""
        self._sites = sites = net.sites
        self._parameters = parameters
        to_open = point.reduced_cost_of_opening(sites)
        is_used = sites.any_size(start | (point.size_share > 0.02)).any(axis=1)
        in_start = sites.any_size(start).sum(axis=0).max(initial=1)
        count = max(parameters.fewest_sites, parameters.sites_for_each_open * is_used.sum())
        is_likely = is_used | (np.argsort(np.argsort(to_open)) < count) & np.isfinite(to_open)
        breadth = min(
            parameters.location_rivals * is_likely.sum() // in_start,
            parameters.location_arcs // len(net.demand),
        )

        flow, size_chosen = (
            sum_by(point.flow, point.arcs, len(net.arcs)),
            is_likely[sites.site, None],
        )
        self.guide = make_guide(net, sites.may_choose & size_chosen, rate, point.limit_prices, flow)
        self.breadth = max(int(breadth), parameters.location_rivals)
        FLOW_MODEL.count(len(self.guide.arcs))
        self._model = model = model_flows(net, self.guide, point, self.breadth)
        self.arcs = len(model.graph.tail)
        is_movable = is_likely & model.is_modelled
        self._terms = _terms(net, model, point, is_movable)
        self._flow = _all_short(model)
        state, trial, best = np.full((3, len(sites), sites.periods), CLOSED)
        self._design = DesignState(
            state,
            trial,
            best,
            use=np.zeros(len(self._terms.upper)),
            figures=np.array([0.0, inf, 1e-3 * self.guide.usual_cost * net.demand.weight.mean()]),
            changed=np.zeros(len(sites) + MAX_CHANGED, dtype=np.int64),
            seed=make_seed(seed),
        )
        self._need = net.covers.need
        self.cost_of(start)

    def require_margin(self, share: float) -> None:
        """From now on, keep to designs with this much more capacity than is needed."""
        upper = self._terms.upper
        upper[len(upper) - len(self._need) :] = -self._need * (1 + share)

    def anneal(self, stage: int, work: int) -> Found:
        """Go on for one stage of cooling, and return the best design met in it."""
        self._design.figures[BEST] = inf
        self._run(work, self._parameters.uphill[stage], -1)
        cost = self._design.figures[BEST] + self._model.constant
        return Found(float(cost), self._size_chosen(self._design.best))

    def step_from(self, size_chosen: Mask, temperature: float, moves: int, work: int) -> Found:
        """A design that is a few moves away, made at a given temperature."""
        design = self._design
        self._aim_at(size_chosen)
        usual, design.figures[TEMPERATURE] = design.figures[TEMPERATURE], temperature
        self._run(work, 0.0, moves)
        design.figures[TEMPERATURE] = usual
        return Found(self._cost(), self._size_chosen(design.state))

    def cost_of(self, size_chosen: Mask) -> float:
        """Go to a design. It may have sites that are not searched, which then serve nobody."""
        self._aim_at(size_chosen)
        self._run(0, 0.0, 0)
        return self._cost()

    def _cost(self) -> float:
        return float(self._flow.total[0] + self._design.figures[CONTRACTS] + self._model.constant)

    def _aim_at(self, size_chosen: Mask) -> None:
        sites, (size, period) = self._sites, np.nonzero(size_chosen)
        self._design.trial[:] = CLOSED
        self._design.trial[sites.site[size], period] = size - sites.first_size[sites.site[size]]

    def _size_chosen(self, state: Ints) -> Mask:
        sites = self._sites
        nth = np.arange(sites.sizes) - sites.first_size[sites.site]
        return np.asarray(state[sites.site] == nth[:, None])

    def _run(self, work: int, uphill: float, moves: int) -> None:
        model, flow = self._model, self._flow
        expected, before = work * (moves < 0), flow.counts[WORK]
        LOCATION_MOVE.count(expected)
        anneal_design(
            model.graph, flow, model.gates, self._terms, self._design, work, uphill, moves
        )
        LOCATION_MOVE.count(max(flow.counts[WORK] - before - expected, 0))


def _terms(net: Network, model: FlowModel, point: Point, is_movable: Mask) -> ContractTerms:
    sites, limits, covers = net.sites, net.limits, net.covers
    priority = 2.0 ** np.ceil(np.log2(10 * covers.need.sum() + 1))  # of a count over all covers
    rows = vstack([priority * limits.size_chosen[limits.is_count], -covers.room], "csc")
    initial = np.full(len(sites), CLOSED)
    running = np.flatnonzero(sites.was_chosen)
    initial[sites.site[running]] = running - sites.first_size[sites.site[running]]
    state_site = sites.state_site
    allowed = DesignSet.all(sites).allowed
    has_choice = sum_by(allowed.sum(axis=1) * 1.0, state_site, len(sites)) > sites.periods
    # A site's doubt is the least that the bound gains if it changes from its best sequence.
    reduced_costs = np.sort(np.where(allowed, point.reduced_costs, inf), axis=1)
    cost_of_change = min_by(
        np.where(reduced_costs > 0, reduced_costs, inf).min(axis=1), state_site, len(sites)
    )
    movable = np.flatnonzero(is_movable & has_choice)
    has_one_source = net.demand.is_single_sourced and "period" not in net.demand.group_dims
    changes = sites.changes
    change_cost = np.full((sites.sizes, sites.size_count.max(initial=1), sites.periods), inf)
    change_cost[changes.before, changes.after - sites.first_size[sites.site[changes.after]]] = (
        changes.cost
    )
    return ContractTerms(
        first_size=np.append(sites.first_size, sites.sizes),
        initial=initial,
        allowed=allowed,
        least_contract=sites.least_contract,
        least_wait=sites.least_wait,
        price=model.contract_price,
        opening_cost=sites.opening_cost,
        closing_cost=sites.closing_cost,
        change_cost=change_cost,
        start=rows.indptr.astype(np.int64),
        row=rows.indices.astype(np.int64),
        value=rows.data.astype(np.float64),
        upper=np.append(priority * limits.upper[limits.is_count], -covers.need),
        movable=movable[np.argsort(cost_of_change[movable])],
        is_movable=is_movable & has_choice,
        whole_share=1.0 if has_one_source else 0.25,
    )


def _all_short(model: FlowModel) -> Flow:
    """The flow with every site closed."""
    g = model.graph
    flow = Flow.empty(len(g.tail), len(g.weight))
    flow.capacity[:] = model.capacity
    flow.price[: g.first_demand] = inf
    sources = np.flatnonzero((g.head < g.first_demand) & np.isinf(model.capacity))
    flow.price[g.tail[sources]] = flow.price[g.head[sources]] = 0.0
    short = np.flatnonzero((g.head >= g.first_demand) & (flow.price[g.tail] == 0))
    flow.amount[short], flow.price[g.head[short]] = g.weight[g.head[short]], g.cost[short]
    flow.amount[sources] = sum_by(flow.amount[short], g.tail[short], g.first_demand)[
        g.head[sources]
    ]
    flow.total[:] = flow.amount @ g.cost
    return flow
