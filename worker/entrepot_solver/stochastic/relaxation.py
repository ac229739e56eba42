"""The Lagrangian bound on the expected cost, by dual decomposition over the scenarios.

Each scenario's multipliers give a cut: a bound that is linear in the design. The cuts are averaged
before each site's shortest path is found, so all scenarios take the same design. In a round, every
scenario improves its own multipliers with its rents changed to the mean of all the cuts' prices.
These changes have a mean of zero, as multipliers of non-anticipativity do. The shortest path at a
mean of prices costs at least the mean of the shortest paths, so the scenarios can all move at once
and keep their gains.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from entrepot_solver.network.arrays import Floats, finite
from entrepot_solver.search.lagrangian.contract_graph import ContractGraph, shortest_paths
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import ROUNDING
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.state import Hedge


@dataclass(frozen=True)
class Prices:
    """Where a round ended."""

    bound: float  # on the expected cost of some designs
    multipliers: list[Floats]  # by scenario
    price: Floats  # scenario, whether the site is idle, size, period
    size_share: Floats  # size, period: the fractional design
    reduced_costs: Floats  # state, period: what the bound gains if the site must be in that state

    @property
    def nbytes(self) -> int:
        return self.price.nbytes + sum(each.nbytes for each in self.multipliers)


class StochasticRelaxation:
    """Of all scenarios together."""

    def __init__(self, hedge: Hedge) -> None:
        self._hedge, terms, sites = hedge, hedge.terms, hedge.first_stage.sites
        allowed = np.logical_and.reduce([each.allowed for each in terms])
        self.all = DesignSet(allowed, np.zeros(sites.periods), np.full(sites.periods, inf))
        # A site that delivers in any scenario is open in the periods that all of them would need.
        committed = np.logical_and.reduce([each.committed for each in terms])
        self._if_busy = np.vstack([np.ones_like(sites.may_choose), ~committed])
        self._state_site = sites.state_site
        self.usual_cost = hedge.expected(np.array([each.usual_cost for each in terms])) or 1.0
        self.start = Prices(
            -inf,
            [each.multipliers for each in terms],
            np.array([each.price for each in terms]),
            0 * sites.fixed_cost,
            0.0 * allowed,
        )
        # Scenarios with the same contract terms share a contract graph, at their mean edge costs.
        alike: dict[bytes, list[int]] = {}
        for scenario, each in enumerate(terms):
            key = each.contract_graph.tobytes() + each.start_vertex.tobytes()
            alike.setdefault(key, []).append(scenario)
        self._contract_graphs = [self._contract_graph(scenarios) for scenarios in alike.values()]

    def ascend(
        self,
        designs: DesignSet,
        at: Prices,
        smoothing: float,
        steps: int,
        drift: Floats | float = 0.0,
    ) -> Prices | None:
        """Run one round, with the prices extrapolated by `drift`. Returns None if time ends."""
        hedge, expected = self._hedge, at.price + drift
        mean = np.tensordot(hedge.probability, expected, 1)
        if self._shortest_paths(designs, mean)[0] == inf:
            return Prices(inf, at.multipliers, at.price, at.size_share, at.reduced_costs)
        cuts: list[tasks.Cut] | None = hedge.ask_all(
            [
                tasks.Ascend(
                    scenario,
                    hedge.shared_plants,
                    allowed=designs.allowed,
                    counts=np.array([designs.min_open, designs.max_open]),
                    rent_change=mean - expected[scenario],
                    multipliers=at.multipliers[scenario],
                    usual_cost=self.usual_cost,
                    smoothing=smoothing,
                    steps=steps,
                )
                for scenario in range(len(hedge))
            ]
        )
        if cuts is None:
            return None
        constants, price = np.array([c.constant for c in cuts]), np.array([c.price for c in cuts])
        sequences, reduced_costs = self._shortest_paths(
            designs, np.tensordot(hedge.probability, price, 1)
        )
        bound = -inf
        if (constants > -inf).all():
            size = hedge.expected(np.abs(np.nan_to_num(constants, posinf=0))) + abs(sequences)
            bound = hedge.expected(constants) + sequences - ROUNDING * size
        size_share = np.tensordot(hedge.probability, np.array([cut.size_share for cut in cuts]), 1)
        return Prices(bound, [cut.multipliers for cut in cuts], price, size_share, reduced_costs)

    def _shortest_paths(self, designs: DesignSet, price: Floats) -> tuple[float, Floats]:
        """The expected cost of the cheapest sequences, and the reduced costs."""
        cost, reduced_costs = 0.0, np.zeros(designs.allowed.shape)
        for share, contract_graph in self._contract_graphs:
            cold, if_busy = np.zeros(len(contract_graph.start)), designs.allowed & self._if_busy
            busy = shortest_paths(contract_graph, if_busy, price[0], cold)
            idle = shortest_paths(contract_graph, designs.allowed, price[1], cold)
            if np.isinf(least := np.minimum(busy.cost, idle.cost)).any():
                return inf, reduced_costs
            extra_cost = np.minimum(
                *(
                    (each.cost - least)[contract_graph.site, None] + each.reduced_costs
                    for each in (busy, idle)
                )
            )
            cost += share * least.sum()
            reduced_costs += np.where(np.isinf(extra_cost), inf, share * finite(extra_cost))
        return cost, reduced_costs

    def _contract_graph(self, scenarios: list[int]) -> tuple[float, ContractGraph]:
        terms, weights = self._hedge.terms, self._hedge.probability[scenarios]
        share, first = float(weights.sum()), terms[scenarios[0]]
        cost = weights @ np.array([terms[scenario].edge_cost for scenario in scenarios])
        tail, head, state, begin, end = map(np.ascontiguousarray, first.contract_graph)
        start, site = first.start_vertex, self._state_site
        return share, ContractGraph(
            tail, head, state, begin, end, cost / (share or 1.0), start, site
        )
