"""Every step of some legs' cost staircases, up to each leg's greatest load."""

from dataclasses import dataclass

import numpy as np

from entrepot.errors import TooLargeError
from entrepot_solver.network.arrays import Floats, Ints, Mask, spread
from entrepot_solver.network.loads import Loads
from entrepot_solver.network.network import Network
from entrepot_solver.network.staircase import LOAD_TOLERANCE, MOST_STEPS, Staircases

MOST_LISTED = 1_000_000
LONGEST_TABLE = 16 * MOST_STEPS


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
    most = np.minimum(net.loads.most[legs], _goods_at_hand(net)[net.loads.period[legs]])
    stairs = _exact_staircases(net.loads, legs, most)
    tariff = stairs.tariff[legs]
    in_table, in_cycle, cycles = _count(stairs, legs, most)
    leg, rank = spread((in_table + in_cycle * cycles).astype(np.int64))
    # Past its table, a staircase repeats the table's last steps with one more of the best vehicle.
    added = np.maximum((rank - in_table[leg]) // in_cycle[leg] + 1, 0)
    at = tariff[leg], rank - added * in_cycle[leg]
    high = stairs.capacity[at] + added * stairs.best_capacity[at[0]]
    cost = stairs.cost[at] + added * stairs.best_cost[at[0]]
    low = np.where(rank > 0, np.roll(high, 1), 0.0)
    kept = (low < most[leg] * (1 - LOAD_TOLERANCE)) | (rank == 0)
    return Steps(*(a[kept] for a in (leg, rank, low, np.minimum(high, most[leg]), cost)))


def _goods_at_hand(net: Network) -> Floats:
    """By period, the most that can have been made and not yet delivered: no load need be more."""
    demand, most = net.demand, net.amounts.through.max(axis=0)
    if net.production.is_free:
        return np.asarray(most.sum(axis=0))
    due = demand.total(net.products, net.periods, demand.is_firm)
    supply = (net.most_made.sum(axis=0) + net.nodes.supply.sum(axis=0)).cumsum(axis=1)
    return np.asarray(np.clip(supply - (due.cumsum(axis=1) - due), 0, most).sum(axis=0))


def _exact_staircases(loads: Loads, legs: Ints, most: Floats) -> Staircases:
    """Lengthen the network's tables if need be, so that plans are priced on the same steps."""
    length = MOST_STEPS
    while True:
        in_table, in_cycle, cycles = _count(loads.staircases, legs, most)
        if (size := float((in_table + in_cycle * cycles).sum())) > MOST_LISTED:
            raise TooLargeError(
                f"The lanes' cost staircases have about {size:,.0f} steps, past the limit of "
                f"{MOST_LISTED:,}; integer freight has the same optimum and needs none."
            )
        if loads.staircases.is_exact(legs, most).all():
            return loads.staircases
        if length >= LONGEST_TABLE:
            raise TooLargeError(
                f"A lane's cost staircase has over {LONGEST_TABLE:,} steps with no pattern, which "
                "is the limit; integer freight has the same optimum and needs none."
            )
        length *= 4
        loads.staircases = loads.list_staircases(length)


def _count(stairs: Staircases, legs: Ints, most: Floats) -> tuple[Ints, Ints, Floats]:
    """By leg: the steps taken from its table, those in one cycle, and the cycles that follow."""
    tariff, top = stairs.tariff[legs], stairs.capacity[:, -1]
    is_listed = np.arange(stairs.capacity.shape[1]) <= stairs.last_step[:, None]
    cycle_start = top * (1 + 1e-12) - stairs.best_capacity
    in_cycle = (is_listed & (stairs.capacity > cycle_start[:, None])).sum(axis=1)
    cycles = np.ceil(np.maximum(most - top[tariff], 0) / stairs.best_capacity[tariff])
    return stairs.last_step[tariff] + 1, np.maximum(in_cycle, 1)[tariff], cycles
