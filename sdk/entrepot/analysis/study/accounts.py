"""A plan followed through its network, whether or not it keeps the rules."""

from collections import defaultdict
from functools import cached_property

from entrepot.analysis.study.service import Service
from entrepot.audit import work_out
from entrepot.audit.lanes import with_lanes_in_use
from entrepot.audit.network import IndexedProblem
from entrepot.audit.tolerance import Floors
from entrepot.problem.expansion import Distances
from entrepot.problem.expansion.lanes import generate_lanes
from entrepot.problem.sites import Pair, Sites
from entrepot.v1.plan_pb2 import Plan
from entrepot.v1.problem_pb2 import Lane, Problem


class Accounts:
    """The network, the ledger and the service of one plan of a valid problem."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self.network, _ = network_for(with_lanes_in_use(problem, plan), plan)
        self.ledger = work_out(self.network, Floors(self.network), plan)

    @cached_property
    def service(self) -> Service:
        """What the customers get, and from where."""
        return Service(self.network, self.ledger)


def network_for(problem: Problem, plan: Plan) -> tuple[IndexedProblem, dict[Pair, str]]:
    """The network, with any lane that only the plan has, as today's shipments may.

    Those lanes are returned too, each with what prices it: the modes' tariffs, which do so past
    their `max_distance`, or the rate cards. A lane that neither can price is free, and has "".
    """
    network = IndexedProblem(problem)
    used = {(f.origin, f.destination, f.origin_type, f.destination_type) for f in plan.flows}
    missing = [
        ((start, origin), (end, destination))
        for origin, destination, start, end in sorted(used)
        if start and end and network.lanes.find(origin, destination, start, end) is None
    ]
    if not missing:
        return network, {}
    priced = _priced_by_tariffs(problem, missing)
    for pair in missing:
        network.problem.lanes.extend(priced.get(pair) or [_lane(pair, unit_cost=0)])
    network = IndexedProblem(network.problem, is_expanded=True)
    lanes = {(a, b): network.lanes.find(a[1], b[1], a[0], b[0]) for a, b in missing}
    by_cards = {pair: "the rate cards" * bool(it and it.cards) for pair, it in lanes.items()}
    return network, by_cards | dict.fromkeys(priced, "the modes' tariffs")


def _priced_by_tariffs(problem: Problem, pairs: list[Pair]) -> dict[Pair, list[Lane]]:
    distances, tariffs = Distances(problem), Problem(modes=problem.modes)
    sites = Sites(problem)
    for kind in ("plant", "warehouse", "customer"):
        for name in getattr(sites, f"{kind}s"):
            getattr(tariffs, f"{kind}s").add(**{kind: name})
    for mode in tariffs.modes:
        mode.ClearField("max_distance")
    for pair in pairs:
        if (distance := distances.between(*pair)) is not None:
            tariffs.lanes.append(_lane(pair, distance=distance))
    generate_lanes(tariffs)
    rows = defaultdict(list)
    for row in tariffs.lanes:
        if row.HasField("vehicle_cost") or row.HasField("weight_cost"):
            rows[(row.origin_type, row.origin), (row.destination_type, row.destination)].append(row)
    return rows


def _lane(pair: Pair, *, unit_cost: float | None = None, distance: float | None = None) -> Lane:
    lane = Lane(unit_cost=unit_cost, distance=distance)
    (lane.origin_type, lane.origin), (lane.destination_type, lane.destination) = pair
    return lane
