"""The sites of a problem, and which of them a lane joins."""

from entrepot.v1 import problem_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

LaneKind = tuple[problem_pb2.SiteType.ValueType, problem_pb2.SiteType.ValueType]


class Sites:
    """The names of each kind of site, in order, whether listed or only used by other tables."""

    def __init__(self, problem: problem_pb2.Problem) -> None:
        self.plants = dict.fromkeys(row.plant for row in problem.plants or problem.production)
        self.warehouses = dict.fromkeys(row.warehouse for row in problem.warehouses)
        self.customers = dict.fromkeys(row.customer for row in problem.customers or problem.demand)
        self.origins = {SITE_TYPE_PLANT: self.plants, SITE_TYPE_WAREHOUSE: self.warehouses}
        self.destinations = {
            SITE_TYPE_WAREHOUSE: self.warehouses,
            SITE_TYPE_CUSTOMER: self.customers,
        }

    def kinds(self, lane: problem_pb2.Lane) -> list[LaneKind]:
        """Every (origin type, destination type) that the row could mean: one, if it is valid."""
        origin, destination = lane.origin, lane.destination
        return [
            (start, end)
            for start, origins in self.origins.items()
            if origin in origins and lane.origin_type in (0, start)
            for end, destinations in self.destinations.items()
            if destination in destinations and lane.destination_type in (0, end)
            if (start, origin) != (end, destination)
        ]
