"""The sites of a problem, and which of them a lane joins."""

from itertools import compress, count
from operator import is_
from typing import TypeAlias

from entrepot.problem.columns import Columns
from entrepot.problem.versions import needed_version
from entrepot.v1 import problem_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

SiteType: TypeAlias = problem_pb2.SiteType.ValueType
Site = tuple[SiteType, str]
Pair = tuple[Site, Site]
LaneKind = tuple[SiteType, SiteType]

SITE_TABLES = {"plants": "plant", "warehouses": "warehouse", "customers": "customer"}
NOWHERE: Site = (problem_pb2.SITE_TYPE_UNSPECIFIED, "")
_ENDS = ("origin", "destination")


def has_free_sources(problem: problem_pb2.Problem) -> bool:
    """Whether each open warehouse is a free source of every product, for want of plants.

    In format version 1, a problem with initial stock and no plants has only that stock.
    """
    if problem.plants or problem.production:
        return False
    return not problem.initial_stock or needed_version(problem) > 1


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
            SITE_TYPE_PLANT: self.plants,
        }

    def kinds(self, lane: problem_pb2.Lane) -> list[LaneKind]:
        """Every (origin type, destination type) that the row could mean: one, if it is valid."""
        return [
            (start, end)
            for start in self._starts(lane.origin, lane.origin_type)
            for end in self._ends(lane.destination, lane.destination_type)
            if (start, lane.origin) != (end, lane.destination)
        ]

    def ends(self, columns: Columns) -> tuple[list[Site], list[Site]]:
        """The origin and the destination of each row of lanes: NOWHERE, unless it has one kind."""
        found: dict[Site, Site] = {}
        origins, destinations = (self._side(columns, end, found) for end in _ENDS)
        # What one end leaves open, the other may settle, as no lane joins a site to itself.
        unsettled = set(compress(count(), map(is_, origins, destinations)))
        for side in (origins, destinations) if NOWHERE in found else ():
            unsettled.update(index for index, site in enumerate(side) if site is NOWHERE)
        for index in unsettled:
            lane = columns.problem.lanes[index]
            origins[index] = destinations[index] = NOWHERE
            if len(kinds := self.kinds(lane)) == 1:
                origins[index] = kinds[0][0], lane.origin
                destinations[index] = kinds[0][1], lane.destination
        return origins, destinations

    def _starts(self, name: str, stated: int) -> list[SiteType]:
        return [k for k, names in self.origins.items() if name in names and stated in (0, k)]

    def _ends(self, name: str, stated: int) -> list[SiteType]:
        kinds = [k for k, names in self.destinations.items() if name in names and stated in (0, k)]
        return [kind for kind in kinds if kind != SITE_TYPE_PLANT] or kinds

    def _side(self, columns: Columns, end: str, found: dict[Site, Site]) -> list[Site]:
        """`found` keeps one object for each site, at whichever end."""

        def site(name: str, stated: int = 0) -> Site:
            kinds = (self._starts if end == "origin" else self._ends)(name, stated)
            meant = (kinds[0], name) if len(kinds) == 1 else NOWHERE
            return found.setdefault(meant, meant)

        names = columns.of("lanes", end)
        if not columns.count("lanes", f"{end}_type"):
            is_full = columns.count("lanes", end) == len(names)
            distinct = columns.distinct("lanes", end) if is_full else set(names)
            return list(map({name: site(name) for name in distinct}.__getitem__, names))
        sites = {cells: site(*cells) for cells in set(columns.rows("lanes", end, f"{end}_type"))}
        return list(map(sites.__getitem__, columns.rows("lanes", end, f"{end}_type")))
