"""One scenario's relaxation, with changes to the rents of its contracts."""

from dataclasses import replace
from typing import Self

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.network.network import Network
from entrepot_solver.network.sites import Sites
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import ROUNDING, Dual
from entrepot_solver.search.lagrangian.groups import committed_periods
from entrepot_solver.search.lagrangian.network_form import NetworkForm
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.lagrangian.root import ascend_in_stages, try_commodities
from entrepot_solver.search.runtime.state import Search


class PricedDual(Dual):
    """Its bound is a constant, plus each site's cheapest sequence at a price for each contract.

    Prices and rent changes come in pairs: for a site that delivers, and for one that never does.
    """

    def __init__(self, net: Network, search: Search) -> None:
        super().__init__(net, search)
        self.split_at: Floats = np.zeros(0)  # the multipliers by which commodities were told apart
        self._rent_change: Floats = 0 * rents_of(net.sites)

    def with_commodities(self, multipliers: Floats) -> Self:
        other = super().with_commodities(multipliers)
        other.split_at, other._rent_change = multipliers, 0 * self._rent_change
        return other

    def pack(self, multipliers: Floats) -> Floats:
        """Multipliers, with all that another worker needs to build the relaxation they are of."""
        return np.concatenate([[len(self.split_at)], self.split_at, multipliers])

    def serving(self, search: Search) -> Self:
        """Restore the rents, and stop with another search from now on."""
        self.search = search
        self.charge(0 * self._rent_change)
        return self

    def charge(self, rent_change: Floats) -> None:
        """Add to the rents, by size and period."""
        whole, (busy, idle), self._rent_change = self.layout.whole, rent_change, rent_change
        contracts = whole.contracts._replace(cost=(self.net.sites.fixed_cost + busy).ravel())
        whole = whole._replace(contracts=contracts, idle_rent_change=idle - busy)
        self.layout = replace(self.layout, whole=whole)

    def lay_out(self, form: NetworkForm) -> None:
        """Commitments that gain this scenario nothing may still bind a site that others need."""
        super().lay_out(form)
        if (committed := committed_periods(self.net)).any():
            self.layout = replace(
                self.layout, whole=self.layout.whole._replace(committed=committed)
            )

    def cut(self, designs: DesignSet, point: Point, shared: Ints) -> tuple[float, Floats]:
        """A point's bound without the `shared` sites' paths, and the prices at true rents."""
        self.bound_at(designs, point.multipliers)
        w = self.workspace
        price, sequences = np.array([w.contract_price, w.contract_cost]), w.site_cost[shared]
        if not (np.isfinite(point.bound) and np.isfinite(price).all()):
            return np.inf if point.bound == np.inf else -np.inf, rents_of(self.net.sites)
        rounding = ROUNDING * np.abs(sequences).sum()
        return float(point.bound - sequences.sum() - rounding), price - self._rent_change[0]


def rents_of(sites: Sites) -> Floats:
    """The two prices of contracts that earn nothing."""
    return np.array([sites.fixed_cost] * 2)


def unpack(packed: Floats) -> tuple[Floats, Floats]:
    """The `split_at` of a relaxation, and its multipliers. Both are empty if `packed` is."""
    end = 1 + int(packed[:1].sum())
    return packed[1:end], packed[end:]


def first_point(dual: PricedDual) -> tuple[PricedDual, Point]:
    """Find the scale, and tell commodities apart if that stops much rent being evaded upstream."""
    plain = next(ascend_in_stages(dual))
    return [(dual, plain), *try_commodities(dual, plain, 2)][-1]
