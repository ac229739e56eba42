"""Where an ascent ended: a dual bound, its multipliers, and the fractional solution there."""

from dataclasses import dataclass
from typing import Protocol

from entrepot_solver.network.arrays import Floats, Ints, min_by
from entrepot_solver.network.sites import Sites


class Relaxed(Protocol):
    """What branching and diving read from the solution of any relaxation."""

    @property
    def bound(self) -> float: ...
    @property
    def size_share(self) -> Floats: ...
    @property
    def reduced_costs(self) -> Floats: ...


@dataclass(frozen=True)
class Point:
    bound: float  # on every plan with one of the designs; infinite if there is none
    multipliers: Floats
    size_share: Floats  # size, period: the fractional design
    arcs: Ints  # those in use in the fractional plan, perhaps more than once each, and
    flow: Floats  # their flows
    reduced_costs: Floats  # state, period: what the bound gains if the site must be in that state
    limit_prices: Floats  # by row of the network's limits
    is_rising: bool = False

    def reduced_cost_of_opening(self, sites: Sites) -> Floats:
        """By site, the least that the bound gains if it is ever open."""
        return min_by(self.reduced_costs[: sites.sizes].min(axis=1), sites.site, len(sites))
