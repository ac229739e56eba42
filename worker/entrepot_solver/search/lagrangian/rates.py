"""Linear lower bounds on the cost of freight, which the relaxation uses in its place."""

from typing import NamedTuple

import numpy as np

from entrepot.problem.staircase import Staircases
from entrepot_solver.network.arrays import (
    Floats,
    Ints,
    Mask,
    count_by,
    number,
    spread,
    sum_by,
    take,
)
from entrepot_solver.network.network import Network

MAX_VEHICLES = 20  # from a plant in a period; with more, the last one's room is not worth a row


class PartLoads(NamedTuple):
    legs: Ints
    part: Ints  # by leg, the part load that it can carry
    cost: Floats  # by leg, for each weight of it
    weight: Floats  # by part load


def lowest_rates(net: Network) -> tuple[Floats, Mask]:
    """By leg, the lowest price by weight of any load it can have, and whether that load is known.

    A leg whose greatest load cannot fill a large vehicle never gets that vehicle's rate. One that
    carries all of a customer's demand or nothing has just one price.
    """
    loads, stairs = net.loads, net.loads.staircases
    rate, is_known = loads.best_rate.copy(), np.zeros(len(loads), dtype=bool)
    legs = np.flatnonzero(
        (loads.upper_bound > 0) & (loads.upper_bound < stairs.best_capacity[stairs.tariff])
    )
    capacity = np.minimum(loads.vehicle_capacity, loads.upper_bound[legs, None])
    trimmed = (loads.vehicle_cost[legs] / capacity).min(axis=1, initial=np.inf)
    rate[legs] = np.minimum(trimmed, loads.loose_rate[legs])

    if net.demand.ships_whole_orders:
        legs, load, _ = firm_loads(net)
        cost = stairs.cheapest(legs, load)[0]
        exact = stairs.is_exact(legs, load) & np.isfinite(cost)
        rate[legs[exact]], is_known[legs[exact]] = (cost / load)[exact], True
    return rate, is_known


def part_loads(net: Network, rate: Floats, is_known: Mask) -> PartLoads:
    """What small and part-filled vehicles must add to the rates of a customer's lanes in a period.

    However the demand D is split, let j be the lane in use with the lowest rate r. Empty room on
    any lane in use costs at least r, and a vehicle costs its capacity at its lane's rate plus a
    premium, at least the least premium among the lanes whose rate is r or more. So the excess is at
    least the cost of D on one lane with rate r and those premiums, less r × D. Some open lane must
    pay its excess: that is one more demand, and the legs are the ways to meet it.
    """
    loads, (legs, load, cell) = net.loads, firm_loads(net)
    # A rate trimmed to less than D would make a premium negative.
    is_plain = (rate[legs] <= loads.best_rate[legs]) | (
        loads.upper_bound[legs] >= load * (1 - 1e-12)
    )
    kept = np.flatnonzero(
        ~np.isin(cell, cell[~is_plain | is_known[legs]]) & all_by_vehicle(net)[cell]
    )
    kept = kept[np.lexsort((-rate[legs[kept]], cell[kept]))]
    legs, load, part = legs[kept], load[kept], np.unique(cell[kept], return_inverse=True)[1]

    price = np.column_stack([loads.vehicle_cost, loads.loose_rate])
    size = np.column_stack([np.minimum(loads.vehicle_capacity, load[:, None]), np.ones(len(legs))])
    at_rate = rate[legs, None] * size
    premium = np.maximum(price[legs] - at_rate, 0.0)
    rank = spread(np.bincount(part))[1]
    for position in range(1, rank.max(initial=0) + 1):
        rows = np.flatnonzero(rank == position)
        premium[rows] = np.minimum(premium[rows], premium[rows - 1])

    order = np.argsort(legs)  # a lane's periods side by side, to share their staircase
    legs, load, part, least = legs[order], load[order], part[order], (at_rate + premium)[order]
    floor, rows = (
        Staircases(loads.vehicle_capacity, least[:, :-1], least[:, -1], load),
        np.arange(len(legs)),
    )
    excess = np.maximum(floor.cheapest(rows, load)[0] - rate[legs] * load, 0.0)
    excess[~floor.is_exact(rows, load)] = 0.0
    # The weight only scales the multipliers: it is the empty room that would cost as much.
    parts = part.max(initial=-1) + 1
    weight = sum_by(excess, part, parts) / np.maximum(sum_by(rate[legs], part, parts), 1e-300)
    counts = (weight > 1e-6) & (weight < 1e12)
    is_way, weight = counts[part], weight[counts]
    part = number(counts)[part[is_way]]
    return PartLoads(legs[is_way], part, excess[is_way] / weight[part], weight)


def full_vehicles(net: Network, rate: Floats) -> tuple[Floats, Floats]:
    """The most that a plant ships in full vehicles in a period, and a leg's premium beyond it.

    Write the plant's whole capacity as k × d + r, d being the largest vehicle. Let the *odd part*
    of a load x be x mod d up to r, and from there fall straight to 0 at d. The rest of x is a
    superadditive function, so over the plant's legs it sums to at most k × d. The odd part is
    subadditive, so each weight of it is paid for by a small vehicle, by empty room or by the rate
    by weight: the premium is the cheapest of those. This is mixed-integer rounding.
    """
    loads, size = net.loads, net.loads.vehicle_capacity
    plant = plant_period(net)
    largest = (
        size[np.isfinite(loads.vehicle_cost[plant >= 0]).any(axis=0)].max(initial=0.0) or np.inf
    )
    size, premium = np.minimum(size, largest), np.zeros(len(loads))
    capacity = net.max_production.sum(axis=1).ravel()
    np.minimum.at(capacity, plant[plant >= 0], loads.site_limit[plant >= 0])
    capacity[(capacity <= largest) | (capacity > MAX_VEHICLES * largest)] = 0.0
    rest = np.fmod(capacity, largest)
    rest[(rest < 1e-6 * largest) | (rest > (1 - 1e-6) * largest)] = 0.0

    legs = np.flatnonzero((take(rest, plant) > 0) & (rate <= loads.best_rate))
    r = rest[plant[legs], None]
    odd = np.minimum(size, r * (largest - size) / (largest - r))
    extra_cost = loads.vehicle_cost[legs] - rate[legs, None] * size
    small = np.divide(np.maximum(extra_cost, 0), odd, out=np.full(odd.shape, np.inf), where=odd > 0)
    empty = rate[legs] * (largest / r[:, 0] - 1)
    by_weight = loads.loose_rate[legs] - rate[legs]
    premium[legs] = np.minimum.reduce([small.min(axis=1, initial=np.inf), empty, by_weight])
    return np.where(rest > 0, capacity - rest, np.inf), premium


def plant_period(net: Network) -> Ints:
    """By leg, the (plant, period) that it leaves, or −1."""
    plant = net.lanes.origin[net.loads.lane] - net.nodes.warehouses
    return np.where(plant >= 0, plant * net.periods + net.loads.period, -1)


def firm_loads(net: Network) -> tuple[Ints, Floats, Ints]:
    """The legs to customers none of whose demand on arrival may fall short.

    Also returns that whole demand, and its (customer, period).
    """
    demand, loads, lanes = net.demand, net.loads, net.lanes
    of_demand = demand.customer * net.periods + demand.period
    is_merged = ~net.is_shipped_apart
    total = sum_by(demand.weight * is_merged, of_demand, net.tables.count("customer") * net.periods)
    total[of_demand[is_merged & ~demand.is_firm]] = 0.0
    legs = np.flatnonzero((lanes.customer[loads.lane] >= 0) & (loads.upper_bound > 0))
    lane = loads.lane[legs]
    cell = lanes.customer[lane] * net.periods + loads.period[legs] + lanes.lead_time[lane]
    is_firm = total[cell] > 0
    return legs[is_firm], total[cell[is_firm]], cell[is_firm]


def all_by_vehicle(net: Network) -> Mask:
    """By (customer, period), whether every arc to it is on a leg that can carry something."""
    arcs, demand = net.arcs, net.demand
    other = arcs.demand[(arcs.demand >= 0) & (take(net.loads.upper_bound, arcs.leg) == 0)]
    cell = (demand.customer * net.periods + demand.period)[other]
    return count_by(cell, net.tables.count("customer") * net.periods) < 1
