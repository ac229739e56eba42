"""Loads: the arcs that share the vehicles of a *leg*, which is a lane in a period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entrepot.problem.staircase import MAX_STEPS, Staircases
from entrepot_solver.network.arcs import Arcs
from entrepot_solver.network.arrays import Floats, Ints, sum_by


@dataclass
class Loads:
    """Parallel arrays by leg, for the lanes and periods in which some vehicle is on offer."""

    lane: Ints
    period: Ints
    vehicle_capacity: Floats  # mode
    vehicle_cost: Floats  # leg, mode; infinite if not on offer
    weight_cost: Floats
    site_limit: Floats  # the most that the leg's origin can ship
    upper_bound: Floats  # a load that some optimal plan does not exceed

    def __len__(self) -> int:
        return len(self.lane)

    @property
    def modes(self) -> int:
        return len(self.vehicle_capacity)

    @cached_property
    def best_rate(self) -> Floats:
        """The lowest price by weight: that of full vehicles, or the rate by weight."""
        full = (self.vehicle_cost / self.vehicle_capacity).min(axis=1, initial=np.inf)
        return np.asarray(np.minimum(full, self.weight_cost))

    @cached_property
    def staircases(self) -> Staircases:
        return self.list_staircases(MAX_STEPS)

    def list_staircases(self, max_steps: int) -> Staircases:
        prices = self.vehicle_capacity, self.vehicle_cost, self.weight_cost
        return Staircases(*prices, self.upper_bound, max_steps)

    def max_load_on(self, arcs: Arcs) -> Floats:
        """The most that some of the arcs can carry together."""
        return np.minimum(sum_by(arcs.upper_bound, arcs.leg, len(self)), self.site_limit)
