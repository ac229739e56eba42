"""Every step of some legs' cost staircases, up to each leg's greatest load."""

from dataclasses import dataclass

import numpy as np

from entrepot.errors import TooLargeError
from entrepot.problem.staircase import LOAD_TOLERANCE, LONGEST_TABLE, MAX_STEPS, Staircases
from entrepot_solver.network.arrays import Floats, Ints, Mask, finite, spread
from entrepot_solver.network.loads import Loads
from entrepot_solver.network.network import Network

MAX_LISTED = 1_000_000


@dataclass(frozen=True)
class Steps:
    """Parallel arrays, by leg and rising load. A leg's first step is no vehicle and no load."""

    leg: Ints  # position among the legs asked for
    rank: Ints
    low: Floats
    high: Floats
    cost: Floats

    def holding(self, load: Floats) -> Mask:
        """By step, whether it is the lowest of its leg that holds the leg's load."""
        fits = load[self.leg] * (1 - LOAD_TOLERANCE)
        return np.asarray((fits <= self.high) & ((fits > self.low) | (self.rank == 0)))


def list_steps(net: Network, legs: Ints) -> Steps:
    """The steps of legs that have vehicles. Raises TooLargeError before listing too many."""
    upper_bound = np.minimum(
        net.loads.upper_bound[legs], _goods_at_hand(net)[net.loads.period[legs]]
    )
    stairs = _exact_staircases(net.loads, legs, upper_bound)
    tariff = stairs.tariff[legs]
    in_table, in_cycle, cycles = stairs.count_steps(legs, upper_bound)
    leg, rank = spread((in_table + in_cycle * cycles).astype(np.int64))
    # Past its table, a staircase repeats the table's last steps with one more of the best vehicle.
    added = np.maximum((rank - in_table[leg]) // in_cycle[leg] + 1, 0)
    at = tariff[leg], rank - added * in_cycle[leg]
    high = stairs.capacity[at] + added * stairs.best_capacity[at[0]]
    cost = stairs.cost[at] + added * finite(stairs.best_cost)[at[0]]
    cost *= stairs.scale[legs[leg]]
    low = np.where(rank > 0, np.roll(high, 1), 0.0)
    kept = (low < upper_bound[leg] * (1 - LOAD_TOLERANCE)) | (rank == 0)
    return Steps(*(a[kept] for a in (leg, rank, low, np.minimum(high, upper_bound[leg]), cost)))


def _goods_at_hand(net: Network) -> Floats:
    """By period, the most that can have been made and not yet delivered: no load need be more."""
    demand, upper_bound = net.demand, net.amounts.through.max(axis=0)
    if net.production.is_free:
        return np.asarray(upper_bound.sum(axis=0))
    due = demand.total(net.products, net.periods, demand.is_firm)
    supply = (net.max_production.sum(axis=0) + net.nodes.supply.sum(axis=0)).cumsum(axis=1)
    return np.asarray(np.clip(supply - (due.cumsum(axis=1) - due), 0, upper_bound).sum(axis=0))


def _exact_staircases(loads: Loads, legs: Ints, upper_bound: Floats) -> Staircases:
    """Lengthen the network's tables if need be, so that plans are priced on the same steps."""
    length = MAX_STEPS
    while True:
        in_table, in_cycle, cycles = loads.staircases.count_steps(legs, upper_bound)
        if (size := float((in_table + in_cycle * cycles).sum())) > MAX_LISTED:
            raise TooLargeError(
                f"The lanes' cost staircases have about {size:,.0f} steps, past the limit of "
                f"{MAX_LISTED:,}; integer freight has the same optimum and needs none."
            )
        if loads.staircases.is_exact(legs, upper_bound).all():
            return loads.staircases
        if length >= LONGEST_TABLE:
            raise TooLargeError(
                f"A lane's cost staircase has over {LONGEST_TABLE:,} steps with no pattern, which "
                "is the limit; integer freight has the same optimum and needs none."
            )
        length *= 4
        loads.staircases = loads.list_staircases(length)
