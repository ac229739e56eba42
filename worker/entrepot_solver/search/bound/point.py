"""Where an ascent ended: a bound, and the blended plan that goes with it."""

from dataclasses import dataclass

from entrepot_solver.network.arrays import Floats, Ints


@dataclass(frozen=True)
class Point:
    bound: float  # on every plan with one of the designs; infinite if there is none
    multipliers: Floats
    taken: Floats  # size, period: the blended design
    arcs: Ints  # those in use in the blended plan, perhaps more than once each, and
    flow: Floats  # their flows
    regret: Floats  # state, period: what the bound gains if the site must be in that state then
    limit_prices: Floats  # by row of the network's limits
    is_rising: bool = False
