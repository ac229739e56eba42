"""Lanes: the kinds of site at their ends, and those that follow from coordinates."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, Final, NamedTuple

from entrepot.errors import Finding, InvalidInputError
from entrepot.sites import Sites
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER as CUSTOMER
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT as PLANT
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE as WAREHOUSE
from entrepot.v1.problem_pb2 import Mode, Problem, SiteType

EARTH_RADIUS_KM = 6371.0088
DEFAULT_ROAD_FACTOR = 1.2
TARIFF_COLUMNS: Final = ("trip_cost", "km_cost", "road_factor", "max_distance")

Site = tuple[SiteType.ValueType, str]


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
    yield from (((PLANT, r.plant), r) for r in problem.plants if not r.period)
    yield from (((WAREHOUSE, r.warehouse), r) for r in problem.warehouses if not r.period)
    yield from (((CUSTOMER, r.customer), r) for r in problem.customers)


def type_lanes(problem: Problem) -> None:
    """Fill in each lane's site types."""
    sites = Sites(problem)
    for index, lane in enumerate(problem.lanes):
        if lane.origin_type and lane.destination_type:
            continue
        readings = sites.kinds(lane)
        if len(readings) != 1:
            code = "AMBIGUOUS_NAME" if readings else "UNKNOWN_NAME"
            message = f"{lane.origin!r} to {lane.destination!r} does not name one pair of sites"
            raise InvalidInputError([Finding(code, message, "lanes", index)])
        lane.origin_type, lane.destination_type = readings[0]


def has_tariff(mode: Mode) -> bool:
    """Whether lanes are generated for a mode."""
    return mode.HasField("trip_cost") or mode.HasField("km_cost")


def generate_lanes(problem: Problem) -> None:
    """Add a price for each mode with a tariff to each lane that is in its range and not listed.

    A listed lane keeps exactly the prices listed, or an estimate could undercut a real quote. One
    that is listed for single periods only is generated, and those rows override it.
    """
    modes = list(filter(has_tariff, problem.modes))
    if not modes:
        return
    listed = {
        ((lane.origin_type, lane.origin), (lane.destination_type, lane.destination))
        for lane in problem.lanes
        if not lane.period
    }
    for origin, destination, distance in _legs(places(problem)):
        if (origin, destination) in listed:
            continue
        for mode in modes:
            road_km = distance * (mode.road_factor or DEFAULT_ROAD_FACTOR)
            if not mode.HasField("max_distance") or road_km <= mode.max_distance:
                problem.lanes.add(
                    origin=origin[1],
                    destination=destination[1],
                    mode=mode.mode,
                    vehicle_cost=mode.trip_cost + mode.km_cost * road_km,
                    origin_type=origin[0],
                    destination_type=destination[0],
                )
    for mode in modes:
        for column in TARIFF_COLUMNS:
            mode.ClearField(column)


def _legs(located: dict[Site, Place]) -> Iterator[tuple[Site, Site, float]]:
    for start, end in ((PLANT, WAREHOUSE), (WAREHOUSE, WAREHOUSE), (WAREHOUSE, CUSTOMER)):
        origins = [site for site in located if site[0] == start]
        destinations = [site for site in located if site[0] == end]
        for origin, destination in product(origins, destinations):
            if origin != destination:
                yield origin, destination, great_circle_km(located[origin], located[destination])
