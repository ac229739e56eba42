"""Linear prices for freight that never exceed the true ones."""

from typing import NamedTuple

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.data.arrays import Floats, Ints, Mask, number, spread, sum_by, take
from entrepot_solver.data.network import Network
from entrepot_solver.data.staircase import Staircases

MOST_VEHICLES = 20  # from a plant in a period; with more, the last one's room is not worth a toll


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
    stairs, legs = net.staircases, np.flatnonzero(net.greatest_load > 0)
    rate, is_known = net.best_rate.copy(), np.zeros(net.legs, dtype=bool)
    legs = legs[net.greatest_load[legs] < stairs.best_capacity[stairs.tariff[legs]]]
    most = net.greatest_load[legs, None]
    price = net.vehicle_cost.reshape(net.legs, net.modes)[legs]
    trimmed = (price / np.minimum(net.vehicle_capacity, most)).min(axis=1, initial=np.inf)
    rate[legs] = np.minimum(trimmed, net.weight_cost.ravel()[legs])

    if net.sourcing in (plan_pb2.SOURCING_JK, plan_pb2.SOURCING_JKT):
        legs, load = _firm_loads(net)
        exact = stairs.is_exact(legs, load)
        legs, load = legs[exact], load[exact]
        rate[legs], is_known[legs] = stairs.cheapest(legs, load)[0] / load, True
    return rate, is_known


def part_loads(net: Network, rate: Floats, is_known: Mask) -> PartLoads:
    """What small and part-filled vehicles must add to the rates of a customer's lanes in a period.

    However the demand D is split, let j be the lane in use with the lowest rate r. Empty room on
    any lane in use costs at least r, and a vehicle costs its capacity at its lane's rate plus a
    premium, at least the least premium among the lanes whose rate is r or more. So the excess is at
    least the cost of D on one lane with rate r and those premiums, less r × D. Some open lane must
    pay its excess: that is one more demand, and the legs are the ways to meet it.
    """
    legs, load = _firm_loads(net)
    cell = net.lane_customer[legs // net.periods] * net.periods + legs % net.periods
    # A rate trimmed to less than D would make a premium negative.
    is_plain = (rate[legs] <= net.best_rate[legs]) | (net.greatest_load[legs] >= load * (1 - 1e-12))
    kept = np.flatnonzero(~np.isin(cell, cell[~is_plain | is_known[legs]]))
    kept = kept[np.lexsort((-rate[legs[kept]], cell[kept]))]
    legs, load, part = legs[kept], load[kept], np.unique(cell[kept], return_inverse=True)[1]

    price = np.column_stack(
        [net.vehicle_cost.reshape(net.legs, net.modes), net.weight_cost.ravel()]
    )
    size = np.column_stack([np.minimum(net.vehicle_capacity, load[:, None]), np.ones(len(legs))])
    at_rate = rate[legs, None] * size
    premium = np.maximum(price[legs] - at_rate, 0.0)
    rank = spread(np.bincount(part))[1]
    for position in range(1, rank.max(initial=0) + 1):
        rows = np.flatnonzero(rank == position)
        premium[rows] = np.minimum(premium[rows], premium[rows - 1])

    order = np.argsort(legs)  # a lane's periods side by side, to share their staircase
    legs, load, part, least = legs[order], load[order], part[order], (at_rate + premium)[order]
    floor, rows = (
        Staircases(net.vehicle_capacity, least[:, :-1], least[:, -1], load),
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
    premium, size = np.zeros(net.legs), net.vehicle_capacity
    largest = size.max(initial=0.0) or np.inf
    capacity = np.minimum(net.production_capacity.sum(axis=1), net.plant_capacity).ravel()
    capacity[(capacity <= largest) | (capacity > MOST_VEHICLES * largest)] = 0.0
    rest = np.fmod(capacity, largest)
    rest[(rest < 1e-6 * largest) | (rest > (1 - 1e-6) * largest)] = 0.0

    legs = np.flatnonzero(np.repeat(net.lane_plant >= 0, net.periods) & np.isfinite(rate))
    plant = net.lane_plant[legs // net.periods] * net.periods + legs % net.periods
    applies = (rest[plant] > 0) & (rate[legs] <= net.best_rate[legs])
    legs, r = legs[applies], rest[plant[applies], None]
    odd = np.minimum(size, r * (largest - size) / (largest - r))
    dearer = net.vehicle_cost.reshape(net.legs, net.modes)[legs] - rate[legs, None] * size
    small = np.divide(np.maximum(dearer, 0), odd, out=np.full(odd.shape, np.inf), where=odd > 0)
    empty = rate[legs] * (largest / r[:, 0] - 1)
    by_weight = net.weight_cost.ravel()[legs] - rate[legs]
    premium[legs] = np.minimum.reduce([small.min(axis=1, initial=np.inf), empty, by_weight])
    return np.where(rest > 0, capacity - rest, np.inf), premium


def _firm_loads(net: Network) -> tuple[Ints, Floats]:
    """The legs to customers none of whose demand then may fall short, and that whole demand."""
    cell = net.demand_customer * net.periods + net.demand_period
    cells = net.customers * net.periods
    demand = sum_by(net.demand_weight, cell, cells)
    demand[cell[np.isfinite(net.shortage_cost)]] = 0.0
    customer = np.repeat(net.lane_customer, net.periods)
    period = np.arange(net.legs) % net.periods
    load = take(demand, np.where(customer >= 0, customer * net.periods + period, -1))
    legs = np.flatnonzero((load > 0) & (net.greatest_load > 0))
    return legs, load[legs]
