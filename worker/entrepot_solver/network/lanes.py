"""Lanes: the pairs of sites between which goods may travel, and their prices."""

from dataclasses import dataclass

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.network.cards import LaneCards


@dataclass(frozen=True)
class Lanes:
    """Parallel arrays. A price that is not on offer is infinite."""

    origin: Ints  # a place
    destination: Ints  # a place, or −1 for
    customer: Ints  # a customer
    lead_time: Ints
    distance: Floats
    vehicle_capacity: Floats  # mode
    # The prices of whole loads include carbon, and are not discounted.
    vehicle_cost: Floats  # lane, period, mode
    weight_cost: Floats  # lane, period: for what the vehicles leave
    cards: LaneCards
    vehicle_carbon: Floats  # lane, mode: the part of a vehicle's price that is for carbon,
    loose_carbon: Floats  # lane: and the part of the price by weight of what goes in no vehicle
    has_load: Mask  # lane, period: whether goods share vehicles or a card
    # By lane, product and period, the freight and the carbon that are paid in proportion to the
    # weight, whatever else is shipped. They have a single row for all products if those are alike.
    linear_cost: Floats
    linear_carbon: Floats
    is_shipped_apart: (
        Mask  # customer, product, period: whether it comes in shipments of given sizes
    )

    def __len__(self) -> int:
        return len(self.origin)
