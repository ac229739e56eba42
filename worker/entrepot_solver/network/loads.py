"""Loads: the arcs that share the vehicles of a *leg*, which is a lane in a period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entrepot.problem.staircase import MAX_STEPS, Cards, Staircases
from entrepot_solver.network.arcs import Arcs
from entrepot_solver.network.arrays import Floats, Ints, Mask, sum_by
from entrepot_solver.network.lanes import Lanes


@dataclass
class Loads:
    """Parallel arrays by leg, for the lanes and periods with vehicles or a rate card on offer."""

    lane: Ints
    period: Ints
    lanes: Lanes
    discount: Floats
    site_limit: Floats  # the most that the leg's origin can ship
    upper_bound: Floats  # a load that some optimal plan does not exceed

    def __len__(self) -> int:
        return len(self.lane)

    @property
    def vehicle_capacity(self) -> Floats:
        return self.lanes.vehicle_capacity

    @property
    def modes(self) -> int:
        return len(self.vehicle_capacity)

    @cached_property
    def vehicle_cost(self) -> Floats:
        """By leg and mode; infinite if not on offer."""
        return self.lanes.vehicle_cost[self.lane, self.period] * self.discount[:, None]

    @cached_property
    def weight_cost(self) -> Floats:
        return self.lanes.weight_cost[self.lane, self.period] * self.discount

    @cached_property
    def has_card(self) -> Mask:
        return self.lanes.cards.position[self.lane] >= 0

    def cards(self, legs: Ints) -> Cards:
        """The rows of some legs that have a card, at discounted prices."""
        rows = self.lanes.cards.rows.at(self.lanes.cards.position[self.lane[legs]])
        scaled = Cards(*(column * self.discount[legs, None] for column in rows))
        return scaled._replace(max_weight=rows.max_weight)

    @cached_property
    def loose_rate(self) -> Floats:
        """The lowest price by weight of anything that goes in no vehicle.

        A card's row is cheapest by weight on the heaviest shipment that it can have.
        """
        rate, legs = self.weight_cost.copy(), np.flatnonzero(self.has_card)
        rows, load = self.cards(legs), self.upper_bound[legs, None]
        heaviest = np.maximum(np.minimum(rows.max_weight, np.where(load > 0, load, 1e12)), 1e-300)
        lowest = (rows.price(heaviest) / heaviest).min(axis=1, initial=np.inf)
        rate[legs] = np.minimum(rate[legs], lowest)
        return rate

    @cached_property
    def best_rate(self) -> Floats:
        """The lowest price by weight: that of full vehicles, or the `loose_rate`."""
        full = (self.vehicle_cost / self.vehicle_capacity).min(axis=1, initial=np.inf)
        return np.asarray(np.minimum(full, self.loose_rate))

    @cached_property
    def staircases(self) -> Staircases:
        return self.list_staircases(MAX_STEPS)

    def list_staircases(self, max_steps: int) -> Staircases:
        lanes, at = self.lanes, (self.lane, self.period)
        prices = lanes.vehicle_capacity, lanes.vehicle_cost[at], lanes.weight_cost[at]
        cards = lanes.cards.rows, lanes.cards.position[self.lane]
        return Staircases(*prices, self.upper_bound, max_steps, scale=self.discount, cards=cards)

    def carbon(self, load: Floats, vehicles: Ints) -> float:
        """The part of the cost of some loads, in their vehicles, that is for carbon."""
        rest = np.maximum(load - vehicles @ self.vehicle_capacity, 0.0)
        by_leg = (vehicles * self.lanes.vehicle_carbon[self.lane]).sum(axis=1)
        return float((by_leg + rest * self.lanes.loose_carbon[self.lane]) @ self.discount)

    def max_load_on(self, arcs: Arcs) -> Floats:
        """The most that some of the arcs can carry together."""
        return np.minimum(sum_by(arcs.upper_bound, arcs.leg, len(self)), self.site_limit)
