"""A set of designs, which is what a node of the tree or a step of a dive stands for."""

from dataclasses import dataclass, replace

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.network.sites import Sites


@dataclass(frozen=True)
class DesignSet:
    """The designs that keep to some states, and to a range of the number of open warehouses."""

    allowed: Mask  # state, period: the sizes, then each site's state of being closed
    min_open: Floats  # period
    max_open: Floats

    @staticmethod
    def all(sites: Sites) -> "DesignSet":
        allowed = np.vstack([sites.may_choose, ~sites.must_open])
        return DesignSet(allowed, np.zeros(sites.periods), np.full(sites.periods, np.inf))

    @staticmethod
    def only(sites: Sites, size_chosen: Mask) -> "DesignSet":
        return DesignSet.all(sites).within(np.vstack([size_chosen, ~sites.any_size(size_chosen)]))

    def within(self, allowed: Mask) -> "DesignSet":
        return replace(self, allowed=self.allowed & allowed)

    def may_open(self, sites: Sites) -> Mask:
        """By site and period."""
        return sites.any_size(self.allowed[: sites.sizes])
