"""The one source of each group of demands, for any design that some arcs serve.

Limits that count deliveries are kept. Goods cost their price at each site, whatever it delivers.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from entrepot_solver import work
from entrepot_solver.network.arrays import (
    Floats,
    Ints,
    Mask,
    count_by,
    rank_by,
    sum_by,
    take,
)
from entrepot_solver.network.limits import Entries
from entrepot_solver.network.network import Network
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.search.heuristics.flow_graph import Uses
from entrepot_solver.search.heuristics.guide import Guide, safety_stock_costs
from entrepot_solver.search.heuristics.location.shifts import Menu, Sources, anneal_sources
from entrepot_solver.search.lagrangian.groups import cost_left_out
from entrepot_solver.search.random_numbers import make_seed


class Assigned(NamedTuple):
    """`cost` includes the contracts, and is infinite if `chosen` breaks a limit."""

    cost: float
    size_chosen: Mask
    chosen: Ints
    penalty: Floats


class Assignment:
    """It may be shared among jobs."""

    def __init__(
        self,
        net: Network,
        guide: Guide,
        size_share: Floats,
        breadth: int,
        parameters: Parameters = DEFAULTS,
    ) -> None:
        """Each group keeps its `breadth` cheapest lanes among the guide's.

        `size_share` is the design, perhaps fractional, that the guide's flows go with.
        """
        self._net, demand, limits, sites = net, net.demand, net.limits, net.sites
        self._temperatures = parameters.source_temperatures
        work.ASSIGNMENT.count(len(guide.arcs))
        delivers = guide.arcs.delivers
        arcs, weight = guide.arcs[delivers], demand.weight[guide.arcs.demand[delivers]]
        self._rows = rows = _kept_rows(net)
        prices, uses = guide.limit_prices * ~limits.is_count, limits.flow[:, arcs.id]
        slope, standing = safety_stock_costs(net, guide, size_share)
        landed = guide.landed[delivers] + take(slope, net.pool_of(arcs))
        self._first_penalty = _first_penalty(uses[rows], prices[rows], guide.usual_cost)
        with_prices, prices[rows] = landed + uses.T @ prices, 0.0
        self._contract_price = (limits.size_chosen.T @ prices).reshape(sites.fixed_cost.shape)
        self._contract_price += standing[sites.site]
        self._constant = -float(prices @ limits.upper)
        shortage_cost = demand.shortage_cost[arcs.demand]
        cost = np.minimum(landed + uses.T @ prices, shortage_cost)
        amount = weight * (cost < shortage_cost)

        # After the lanes come the groups' choices of having no source.
        of_arc, example = net.choices_of(arcs)
        groups, lanes = demand.group.max() + 1, len(example)
        group = np.append(demand.group[arcs.demand[example]], np.arange(groups))
        site = np.append(arcs.slot[example] // net.periods, np.full(groups, len(sites)))
        left_out = cost_left_out(
            demand.group, demand.shortage_cost, demand.weight, arcs.demand, of_arc, group
        )
        total = left_out + sum_by(cost * weight, of_arc, len(group))
        liking = left_out + sum_by(
            np.minimum(with_prices, shortage_cost) * weight, of_arc, len(group)
        )
        is_used = sum_by(guide.flow[delivers], of_arc, len(group)) > 0
        is_kept = (rank_by(liking, group) < breadth) | is_used | (np.arange(len(group)) >= lanes)
        order = np.lexsort((liking, group))
        self._order = order[(is_kept & np.isfinite(total))[order]]
        self._liking, self._arcs, self._of_arc = liking, arcs.id, of_arc

        by_choice = Entries.of(np.arange(len(arcs)), amount, of_arc).matrix(len(arcs), len(group))
        entries = csc_array(uses[rows] @ by_choice)
        self._needs = Entries.of(of_arc, amount > 0, arcs.slot).matrix(len(group), sites.slots)
        self._menu = Menu(
            group,
            site,
            total,
            *Uses.of(entries),
            np.append(0, np.cumsum(count_by(site, len(sites) + 1))),
        )

    def solve(
        self, size_chosen: Mask, moves: int, seed: int, near: Assigned | None = None
    ) -> Assigned:
        """Anneal for as long as so many simple moves take, from a `near` design's if given."""
        net, menu, groups = self._net, self._menu, self._net.demand.group.max() + 1
        is_shut = self._needs @ (~net.sites.any_size(size_chosen).ravel() * 1.0) > 0
        offered = self._order[~is_shut[self._order]]
        start = np.searchsorted(menu.group[offered], np.arange(groups + 1))
        penalty = (near.penalty if near else self._first_penalty).clip(min=self._first_penalty / 4)
        if not np.diff(start).all():
            return Assigned(np.inf, size_chosen, np.full(groups, -1), penalty)
        chosen = offered[start[:-1]]
        second = offered[np.minimum(start[:-1] + 1, start[1:] - 1)]
        regret = self._liking[second] - self._liking[chosen]
        scale = np.quantile(regret[regret > 0], 0.6) if regret.any() else 1e-9
        if near:
            chosen = np.where(take(is_shut, near.chosen, True), chosen, near.chosen)
        room = net.limits.room(size_chosen)[self._rows]
        sources = Sources(
            start=start,
            offered=offered,
            chosen=chosen,
            best=chosen.copy(),
            excess=-room - 1e-10 * np.abs(room) - 1e-8,
            penalty=penalty,
            members=np.zeros(len(menu.group), dtype=np.int64),
            member_count=np.zeros(len(menu.site_start), dtype=np.int64),
            position=np.zeros(groups, dtype=np.int64),
            chain=np.zeros(16, dtype=np.int64),
            seed=make_seed(seed),
        )
        effort = 0.8 + 0.2 * len(menu.entry_row) / len(menu.cost)  # of a move, against a simple one
        sweeps = max(int(moves / groups / effort), 100)
        work.ASSIGNMENT_MOVE.count(sweeps * groups * effort)
        hot, warm, cold = self._temperatures
        cost = anneal_sources(menu, sources, (warm if near else hot) * scale, cold * scale, sweeps)
        contracts = sum(part.sum() for part in net.sites.cost(size_chosen).values())
        contracts += self._contract_price[size_chosen].sum() + self._constant
        return Assigned(
            cost + contracts, size_chosen, sources.best if cost < np.inf else chosen, penalty
        )

    def arcs_of(self, assigned: Assigned) -> Ints:
        """The ids of the deliveries on the lanes chosen."""
        return self._arcs[np.isin(self._of_arc, assigned.chosen)]


def must_pack(net: Network) -> bool:
    """Whether customers must have one source, and some limit counts their deliveries."""
    return net.demand.is_single_sourced and len(_kept_rows(net)) > 0


def _kept_rows(net: Network) -> Ints:
    """The rows that count deliveries, and in which no other flow makes room."""
    flow = net.limits.flow.tocoo()
    delivers = net.arcs.delivers[flow.col]
    return np.setdiff1d(flow.row[delivers], flow.row[~delivers & (flow.data < 0)]).astype(np.int64)


def _first_penalty(uses: csc_array, prices: Floats, usual_cost: float) -> Floats:
    entries = uses.tocoo()
    size = sum_by(np.abs(entries.data), entries.row, len(prices)) + 1e-9
    return np.asarray(
        prices + 0.1 * usual_cost * (count_by(entries.row, len(prices)) + 1e-9) / size
    )
