"""One future's relaxation, with tolls on its contracts."""

from dataclasses import replace
from typing import cast

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.network.network import Network
from entrepot_solver.search.bound.calendar import walk
from entrepot_solver.search.bound.designs import Designs
from entrepot_solver.search.bound.dual import ROUNDING, Dual
from entrepot_solver.search.bound.point import Point
from entrepot_solver.search.bound.root import STAGES, ascend_in_stages, try_commodities
from entrepot_solver.search.state import Search


class PricedDual(Dual):
    """Its bound is a constant, plus each site's cheapest sequence at a price for each contract."""

    def __init__(self, net: Network, search: Search) -> None:
        super().__init__(net, search)
        self.split_at: Floats = np.zeros(0)  # the multipliers by which commodities were told apart
        self._forget_commitments()

    def _forget_commitments(self) -> None:
        whole = self.layout.whole
        # With commitments a site has two prices, which could not be summed over the futures.
        self._plain = whole._replace(committed=whole.committed[:0])
        self.charge(np.zeros(self.net.sites.may_take.shape))

    def with_commodities(self, multipliers: Floats) -> "PricedDual":
        other = cast(PricedDual, super().with_commodities(multipliers))
        other.split_at = multipliers
        other._forget_commitments()
        return other

    def pack(self, multipliers: Floats) -> Floats:
        """Multipliers, with all that another worker needs to build the relaxation they are of."""
        return np.concatenate([[len(self.split_at)], self.split_at, multipliers])

    def serving(self, search: Search) -> "PricedDual":
        """Take the tolls off, and stop with another search from now on."""
        self._search = search
        self.charge(0 * self._toll)
        return self

    def charge(self, toll: Floats) -> None:
        """Add to the rents, by size and period."""
        contracts = self._plain.contracts
        contracts = contracts._replace(cost=contracts.cost + toll.ravel())
        self._toll = toll
        self.layout = replace(self.layout, whole=self._plain._replace(contracts=contracts))

    def cut(self, designs: Designs, point: Point, shared: Ints) -> tuple[float, Floats]:
        """A point's bound without the `shared` sites' sequences, and the prices without tolls."""
        whole = self._within(designs)
        self._evaluate(whole, point.multipliers)
        price = self._work.contract_price
        if not (np.isfinite(point.bound) and np.isfinite(price).all()):
            return np.inf if point.bound == np.inf else -np.inf, self.net.sites.fixed_cost
        cold = np.zeros(len(self.net.sites))
        sequences = walk(whole.calendar, designs.allowed, price, cold).cost[shared]
        rounding = ROUNDING * np.abs(sequences).sum()
        return float(point.bound - sequences.sum() - rounding), price - self._toll


def unpack(packed: Floats) -> tuple[Floats, Floats]:
    """The `split_at` of a relaxation, and its multipliers. Both are empty if `packed` is."""
    end = 1 + int(packed[:1].sum())
    return packed[1:end], packed[end:]


def first_point(dual: PricedDual, search: Search) -> tuple[PricedDual, Point]:
    """Find the scale, and tell commodities apart if that stops much rent being evaded upstream."""
    plain = next(ascend_in_stages(dual, search))
    return [(dual, plain), *try_commodities(dual, plain, STAGES[:2])][-1]
