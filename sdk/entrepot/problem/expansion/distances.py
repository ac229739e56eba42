"""Where sites are, and how far apart."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from entrepot.problem.columns import Columns
from entrepot.problem.schema import TABLES
from entrepot.problem.sites import Pair, Site, Sites
from entrepot.v1.problem_pb2 import (
    SITE_TYPE_CUSTOMER,
    SITE_TYPE_PLANT,
    SITE_TYPE_WAREHOUSE,
    Problem,
)

EARTH_RADIUS_KM = 6371.0088
DEFAULT_ROAD_FACTOR = TABLES["modes"].columns["road_factor"].default or 1.0


class Place(NamedTuple):
    """A point on the globe, in degrees."""

    latitude: float
    longitude: float


def great_circle_km(a: Place, b: Place) -> float:
    """The haversine distance."""
    north_a, north_b = math.radians(a.latitude), math.radians(b.latitude)
    east = math.radians(b.longitude - a.longitude)
    haversine = (
        math.sin((north_b - north_a) / 2) ** 2
        + math.cos(north_a) * math.cos(north_b) * math.sin(east / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


def places(problem: Problem) -> dict[Site, Place]:
    """Where each site that has coordinates is."""
    return {
        site: Place(row.latitude, row.longitude)
        for site, row in _site_rows(problem)
        if row.HasField("latitude") and row.HasField("longitude")
    }


def _site_rows(problem: Problem) -> Iterator[tuple[Site, Any]]:
    yield from (((SITE_TYPE_PLANT, r.plant), r) for r in problem.plants if not r.period)
    yield from (((SITE_TYPE_WAREHOUSE, r.warehouse), r) for r in problem.warehouses if not r.period)
    yield from (((SITE_TYPE_CUSTOMER, r.customer), r) for r in problem.customers)


class Distances:
    """The length of any lane of a valid problem. One from coordinates is worked out when asked."""

    def __init__(self, problem: Problem) -> None:
        self._places = places(problem)
        self.listed: dict[Pair, float] = {}
        columns = Columns(problem)
        if columns.count("lanes", "distance"):
            pairs = zip(*Sites(problem).ends(columns), strict=True)
            rows = zip(pairs, columns.of("lanes", "distance"), strict=True)
            self.listed = {pair: distance for pair, distance in rows if distance is not None}

    def between(
        self, origin: Site, destination: Site, road_factor: float = DEFAULT_ROAD_FACTOR
    ) -> float | None:
        """Kilometres as listed, or else by road from the coordinates, or else None."""
        if (listed := self.listed.get((origin, destination))) is not None:
            return listed
        if origin in self._places and destination in self._places:
            return road_factor * great_circle_km(self._places[origin], self._places[destination])
        return None
