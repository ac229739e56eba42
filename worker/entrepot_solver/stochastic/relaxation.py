"""The bound on the expected cost: the futures' prices are summed before the calendars are walked.

Each future's multipliers give a bound that is linear in the design. In a round, every future
improves its own against the mean of all prices, by paying the difference as a toll. The tolls have
a mean of zero, and the cheapest sequence at a mean of prices costs no less than the mean of the
cheapest sequences, so the futures can all move at once and their gains are kept.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Floats, finite
from entrepot_solver.search.lagrangian.contract_graph import Calendar, walk
from entrepot_solver.search.lagrangian.designs import Designs
from entrepot_solver.search.lagrangian.dual import ROUNDING
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.state import Hedge


@dataclass(frozen=True)
class Prices:
    """Where a round ended."""

    bound: float  # on the expected cost of some designs
    multipliers: list[Floats]  # by future
    price: Floats  # future, whether the site is idle, size, period
    taken: Floats  # size, period: the blended design
    regret: Floats  # state, period: what the bound gains if the site must be in that state then

    @property
    def nbytes(self) -> int:
        return self.price.nbytes + sum(each.nbytes for each in self.multipliers)


class Relaxation:
    """Of all futures together."""

    def __init__(self, hedge: Hedge) -> None:
        self._hedge, terms, sites = hedge, hedge.terms, hedge.frame.sites
        allowed = np.logical_and.reduce([each.allowed for each in terms])
        self.all = Designs(allowed, np.zeros(sites.periods), np.full(sites.periods, inf))
        # A site that delivers in any future is open in the periods that all of them would need.
        committed = np.logical_and.reduce([each.committed for each in terms])
        self._if_busy = np.vstack([np.ones_like(sites.may_take), ~committed])
        self.state_site = np.append(sites.site, np.arange(len(sites)))
        self.usual_cost = hedge.expected(np.array([each.usual_cost for each in terms])) or 1.0
        self.start = Prices(
            -inf,
            [each.multipliers for each in terms],
            np.array([each.price for each in terms]),
            0 * sites.fixed_cost,
            0.0 * allowed,
        )
        # Futures with the same contract terms share a calendar, at their mean costs of changing.
        alike: dict[bytes, list[int]] = {}
        for future, each in enumerate(terms):
            key = each.calendar.tobytes() + each.calendar_start.tobytes()
            alike.setdefault(key, []).append(future)
        self._calendars = [self._calendar(futures) for futures in alike.values()]

    def ascend(
        self,
        designs: Designs,
        at: Prices,
        smoothing: float,
        steps: int,
        drift: Floats | float = 0.0,
    ) -> Prices | None:
        """One round, with tolls for prices that have moved on by `drift`. None if time ends."""
        hedge, expected = self._hedge, at.price + drift
        mean = np.tensordot(hedge.probability, expected, 1)
        if self._walk(designs, mean)[0] == inf:
            return Prices(inf, at.multipliers, at.price, at.taken, at.regret)
        cuts: list[tasks.Cut] | None = hedge.ask_all(
            [
                tasks.Ascend(
                    future,
                    hedge.shared_plants,
                    allowed=designs.allowed,
                    counts=np.array([designs.fewest, designs.most]),
                    toll=mean - expected[future],
                    multipliers=at.multipliers[future],
                    usual_cost=self.usual_cost,
                    smoothing=smoothing,
                    steps=steps,
                )
                for future in range(len(hedge))
            ]
        )
        if cuts is None:
            return None
        constants, price = np.array([c.constant for c in cuts]), np.array([c.price for c in cuts])
        sequences, regret = self._walk(designs, np.tensordot(hedge.probability, price, 1))
        bound = -inf
        if (constants > -inf).all():
            size = hedge.expected(np.abs(np.nan_to_num(constants, posinf=0))) + abs(sequences)
            bound = hedge.expected(constants) + sequences - ROUNDING * size
        taken = np.tensordot(hedge.probability, np.array([cut.taken for cut in cuts]), 1)
        return Prices(bound, [cut.multipliers for cut in cuts], price, taken, regret)

    def _walk(self, designs: Designs, price: Floats) -> tuple[float, Floats]:
        """The expected cost of the cheapest sequences, and the regrets."""
        cost, regret = 0.0, np.zeros(designs.allowed.shape)
        for share, calendar in self._calendars:
            cold, if_busy = np.zeros(len(calendar.start)), designs.allowed & self._if_busy
            busy = walk(calendar, if_busy, price[0], cold)
            idle = walk(calendar, designs.allowed, price[1], cold)
            if np.isinf(least := np.minimum(busy.cost, idle.cost)).any():
                return inf, regret
            dearer = np.minimum(
                *((each.cost - least)[calendar.site, None] + each.regret for each in (busy, idle))
            )
            cost += share * least.sum()
            regret += np.where(np.isinf(dearer), inf, share * finite(dearer))
        return cost, regret

    def _calendar(self, futures: list[int]) -> tuple[float, Calendar]:
        terms, weights = self._hedge.terms, self._hedge.probability[futures]
        share, first = float(weights.sum()), terms[futures[0]]
        cost = weights @ np.array([terms[future].calendar_cost for future in futures])
        tail, head, state, begin, end = map(np.ascontiguousarray, first.calendar)
        start, site = first.calendar_start, self.state_site
        return share, Calendar(tail, head, state, begin, end, cost / (share or 1.0), start, site)
