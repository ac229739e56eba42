"""A set of designs, which is what a node of the tree or a step of a dive stands for."""

from dataclasses import dataclass, replace

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.network.sites import Sites


@dataclass(frozen=True)
class Designs:
    """The designs that keep to some states, and to a range of the number of open warehouses."""

    allowed: Mask  # state, period: the sizes, then each site's state of being closed
    fewest: Floats  # period
    most: Floats

    @staticmethod
    def all(sites: Sites) -> "Designs":
        allowed = np.vstack([sites.may_take, ~sites.must_open])
        return Designs(allowed, np.zeros(sites.periods), np.full(sites.periods, np.inf))

    @staticmethod
    def only(sites: Sites, takes: Mask) -> "Designs":
        return Designs.all(sites).within(np.vstack([takes, ~sites.any_size(takes)]))

    def within(self, allowed: Mask) -> "Designs":
        return replace(self, allowed=self.allowed & allowed)

    def may_open(self, sites: Sites) -> Mask:
        """By site and period."""
        return sites.any_size(self.allowed[: sites.sizes])
