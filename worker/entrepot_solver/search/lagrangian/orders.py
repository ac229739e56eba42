"""Which orders are small enough to be split at true costs, and the table that this needs."""

from typing import NamedTuple

import numpy as np

from entrepot.problem.staircase import Staircases
from entrepot_solver.network.arrays import Floats, Ints, count_by, number, rank_by, sum_by, take
from entrepot_solver.network.network import Network
from entrepot_solver.search.lagrangian.deliveries import Choices, Deliveries
from entrepot_solver.search.lagrangian.rates import PartLoads, all_by_vehicle, firm_loads
from entrepot_solver.search.lagrangian.splits import Orders

MAX_VEHICLES = 3.0  # of the largest; of a heavier order, its part load says more
MAX_STEPS = 100
MUCH = 0.3  # of the demand
USE = 0.25  # of an order: the weight that scales the multiplier of a leg's use
SLACK = 1e-7  # a load may pass a step by this share, which is more than a plan's may


class SmallOrders(NamedTuple):
    """Those of several products, all firm, and all going by vehicles with no rate by weight."""

    of_demand: Ints  # −1 for the rest, as in
    of_leg: Ints
    tariff: Ints  # by leg
    capacity: Floats  # tariff, step: as far as any order needs
    cost: Floats

    @property
    def orders(self) -> int:
        return int(self.of_demand.max(initial=-1)) + 1


def worth_splitting(net: Network) -> SmallOrders | None:
    """The small orders, if they are free to be split and are much of the demand."""
    if net.demand.is_single_sourced or not len(net.loads):
        return None
    small, weight = find_small_orders(net), net.demand.weight
    return small if weight[small.of_demand >= 0].sum() > MUCH * weight.sum() else None


def find_small_orders(net: Network) -> SmallOrders:
    demand, loads = net.demand, net.loads
    legs, load, cell = firm_loads(net)
    of_demand = demand.customer * net.periods + demand.period
    cells = net.tables.count("customer") * net.periods
    is_small = (count_by(cell, cells) > 0) & (count_by(of_demand, cells) > 1) & all_by_vehicle(net)
    is_heavy = load > MAX_VEHICLES * loads.vehicle_capacity.max(initial=0)
    is_small[cell[is_heavy | np.isfinite(loads.loose_rate[legs])]] = False
    at = is_small[cell]
    legs, load, cell = legs[at], load[at], cell[at]
    prices = loads.vehicle_capacity, loads.vehicle_cost[legs], loads.weight_cost[legs]
    stairs = Staircases(*prices, load, MAX_STEPS, lists_repeats=True)
    is_small[cell[stairs.capacity[stairs.tariff, -1] < load]] = False
    order, (of_leg, tariff) = number(is_small), np.full((2, len(loads)), -1)
    of_leg[legs], tariff[legs] = order[cell], stairs.tariff
    return SmallOrders(order[of_demand], of_leg, tariff, stairs.capacity * (1 + SLACK), stairs.cost)


def no_small_orders(net: Network) -> SmallOrders:
    none = np.full(len(net.loads), -1)
    return SmallOrders(np.full(len(net.demand), -1), none, none, *np.zeros((2, 0, 0)))


def with_uses(net: Network, parts: PartLoads, small: SmallOrders) -> PartLoads:
    """In place of a small order's part load, one that costs nothing and marks each leg's use."""
    legs, is_kept = np.flatnonzero(small.of_leg >= 0), small.of_leg[parts.legs] < 0
    kept, part = np.unique(parts.part[is_kept], return_inverse=True)
    weight = USE * sum_by(net.demand.weight, small.of_demand, small.orders)
    return PartLoads(
        legs=np.append(parts.legs[is_kept], legs),
        part=np.append(part, len(kept) + small.of_leg[legs]),
        cost=np.append(parts.cost[is_kept], np.zeros(len(legs))),
        weight=np.append(parts.weight[kept], weight),
    )


def group_by_order(small: SmallOrders, demands: int) -> Ints:
    """By demand, part loads included: the small orders come last, and all else is alone."""
    others = np.full(demands - len(small.of_demand) - small.orders, -1)
    order = np.concatenate([small.of_demand, others, np.arange(small.orders)])
    return np.where(order < 0, number(order < 0), (order < 0).sum() + order)


def list_orders(
    small: SmallOrders,
    rate: Floats,
    group: Ints,
    weight: Floats,
    choices: Choices,
    deliveries: Deliveries,
    leg: Ints,
) -> Orders:
    """`rate` is by leg, `group` and `weight` by demand, and `leg` by delivery."""
    first, column = len(choices.forgone) - small.orders, np.full(len(weight), -1)
    members = np.flatnonzero(group >= first)
    members = members[np.argsort(group[members], kind="stable")]
    column[members] = rank_by(members * 1.0, group[members])
    columns = count_by(group[members], len(choices.forgone))
    of_choice, at = np.full(len(choices.left_out), -1), column[deliveries.demand] >= 0
    of_choice[deliveries.choice[at]] = leg[at]
    return Orders(
        choices=choices.start[first:],
        start=np.append(0, np.cumsum(columns[first:])),
        weight=weight[members],
        column=column,
        row=np.append(0, np.cumsum(np.repeat(columns, np.diff(choices.start)))),
        rate=take(rate, of_choice),
        tariff=take(small.tariff, of_choice, -1),
        capacity=np.ascontiguousarray(small.capacity),
        cost=np.ascontiguousarray(small.cost),
    )
