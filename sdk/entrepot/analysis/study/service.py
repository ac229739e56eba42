"""How much of the demand a plan delivers, from where and from how far."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from entrepot.audit.ledger import Ledger
from entrepot.audit.network import IndexedProblem
from entrepot.problem.expansion import Distances
from entrepot.problem.sites import Site
from entrepot.v1.breakdown_pb2 import DistanceService, PeriodService
from entrepot.v1.plan_pb2 import Deliveries, Plan
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, Problem

HORIZON = ""


class Spread:
    """Weight by the distance that it travels, which may be unknown."""

    def __init__(self, loads: Iterable[tuple[float | None, float]]) -> None:
        weights: dict[float | None, float] = defaultdict(float)
        for distance, weight in loads:
            weights[distance] += weight
        self.weight = sum(weights.values())
        self.distances = sorted(d for d, weight in weights.items() if d is not None and weight)
        self._totals = [0.0, *accumulate(weights[d] for d in self.distances)]
        self.measured = self._totals[-1]
        travelled = sum(d * weights[d] for d in self.distances)
        self.mean = travelled / self.measured if self.distances else None
        self.longest = self.distances[-1] if self.distances else None

    def within(self, distance: float) -> float:
        """The weight that is known to go no further."""
        return self._totals[bisect_right(self.distances, distance)]

    def reach(self, share: float) -> float | None:
        """The least distance within which a share of the measured weight goes."""
        enough = share * self.measured * (1 - 1e-12)
        return next((d for d in self.distances if self.within(d) >= enough), None)


class Sources:
    """The weight that each customer gets from each site, read straight from a plan's flows.

    This spares expanding the problem, and so the flows must have their site types.
    """

    def __init__(self, problem: Problem, plan: Plan, distances: Distances) -> None:
        self.weights = {row.product: row.weight or 1.0 for row in problem.products}
        self.loads: dict[str, dict[Site, float]] = defaultdict(lambda: defaultdict(float))
        self.units, self._distances = 0.0, distances
        for flow in plan.flows:
            if flow.destination_type == SITE_TYPE_CUSTOMER and flow.quantity:
                weight = flow.quantity * self.weights.get(flow.product, 1.0)
                self.loads[flow.destination][flow.origin_type, flow.origin] += weight
                self.units += flow.quantity

    def spread(self, *customers: str) -> Spread:
        """Some customers' deliveries over the horizon."""
        return Spread(
            (self._distances.between(source, (SITE_TYPE_CUSTOMER, customer)), weight)
            for customer in customers
            for source, weight in self.loads.get(customer, {}).items()
        )


def deliveries_of(problem: Problem, plan: Plan) -> Deliveries:
    """The few figures by which plans are compared."""
    sources = Sources(problem, plan, Distances(problem))
    spread = sources.spread(*sources.loads)
    # Demand that names no product is of the only one.
    weights = sources.weights | {"": next(iter(sources.weights.values()), 1.0)}
    return Deliveries(
        wanted=sum(row.quantity * weights.get(row.product, 1.0) for row in problem.demand),
        delivered=spread.weight,
        measured=spread.measured,
        mean_distance=spread.mean,
        distance_90=spread.reach(0.9),
        max_distance=spread.longest,
        units=sources.units,
    )


class Service:
    """A plan's deliveries, each counted in the period of the demand that it meets."""

    def __init__(self, network: IndexedProblem, ledger: Ledger) -> None:
        self.distance = Distances(network.problem).between
        self.wanted = dict.fromkeys([HORIZON, *network.periods], 0.0)
        for (_, product, period), quantity in network.demand.items():
            for span in (HORIZON, period):
                self.wanted[span] += quantity * network.weight[product]

        # The weight that each customer gets, by source.
        self.sources: dict[str, dict[Site, float]] = defaultdict(lambda: defaultdict(float))
        loads: dict[str, list[tuple[float | None, float]]] = {span: [] for span in self.wanted}
        for (lane, period), cargo in ledger.cargo.items():
            if lane.destination[0] == SITE_TYPE_CUSTOMER and (weight := network.load(cargo)):
                self.sources[lane.destination[1]][lane.origin] += weight
                arrival = network.periods[network.position[period] + lane.lead_time]
                for span in (HORIZON, arrival):
                    loads[span].append((self.distance(lane.origin, lane.destination), weight))
        self.spreads = {span: Spread(its_loads) for span, its_loads in loads.items()}

    def main_source(self, customer: str) -> Site | None:
        """The site that sends the customer the most weight."""
        sources = self.sources.get(customer, {})
        return max(sorted(sources), key=sources.__getitem__, default=None)

    def of_customer(self, customer: str) -> Spread:
        """One customer's deliveries over the horizon."""
        sources, site = self.sources.get(customer, {}), (SITE_TYPE_CUSTOMER, customer)
        return Spread((self.distance(source, site), weight) for source, weight in sources.items())

    def by_period(self) -> Iterator[PeriodService]:
        """The horizon, then each period."""
        for span, spread in self.spreads.items():
            yield PeriodService(
                period=span,
                wanted=self.wanted[span],
                delivered=spread.weight,
                measured=spread.measured,
                mean_distance=spread.mean,
                max_distance=spread.longest,
            )

    def by_distance(self, within: Sequence[float] = ()) -> Iterator[DistanceService]:
        """The share of the demand within these distances, or else at each one where it rises."""
        for span, spread in self.spreads.items():
            if self.wanted[span] and self.spreads[HORIZON].measured:
                for distance in sorted(set(within)) or spread.distances:
                    weight = spread.within(distance)
                    share = weight / self.wanted[span]
                    yield DistanceService(
                        period=span, distance=distance, weight=weight, share=share
                    )
