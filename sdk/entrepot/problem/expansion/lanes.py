"""Lanes: the kinds of site at their ends, and the prices that follow from the modes' tariffs."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Final

from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.columns import Columns
from entrepot.problem.expansion.distances import (
    DEFAULT_ROAD_FACTOR,
    Distances,
    great_circle_km,
    places,
)
from entrepot.problem.groups import Groups
from entrepot.problem.rate_cards import RateCards, fits_ends
from entrepot.problem.sites import NOWHERE, LaneKind, Pair, Site, Sites
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER as CUSTOMER
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT as PLANT
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE as WAREHOUSE
from entrepot.v1.problem_pb2 import Lane, Mode, Problem

TARIFF_COLUMNS: Final = (
    "trip_cost",
    "km_cost",
    "weight_km_cost",
    "road_factor",
    "max_distance",
    "origin_type",
    "destination_type",
)
PRICE_COLUMNS: Final = ("vehicle_cost", "weight_cost", "unit_cost")
GENERATED_KINDS = ((PLANT, WAREHOUSE), (WAREHOUSE, WAREHOUSE), (WAREHOUSE, CUSTOMER))


def type_lanes(problem: Problem, columns: Columns | None = None) -> None:
    """Fill in each lane's site types. `columns` may be those of a problem with the same lanes."""
    columns = columns or Columns(problem)
    ends = ("origin_type", "destination_type")
    if all(columns.count("lanes", end) == len(problem.lanes) for end in ends):
        return
    sites = Sites(problem)
    origins, destinations = sites.ends(columns)
    if NOWHERE in origins:
        lane = problem.lanes[index := origins.index(NOWHERE)]
        code = "AMBIGUOUS_NAME" if sites.kinds(lane) else "UNKNOWN_NAME"
        message = f"{lane.origin!r} to {lane.destination!r} does not name one pair of sites"
        raise InvalidInputError([Finding(code, message, "lanes", index)])
    for lane, (start, _), (end, _) in zip(problem.lanes, origins, destinations, strict=True):
        lane.origin_type = start
        lane.destination_type = end


def has_tariff(mode: Mode) -> bool:
    """Whether a mode prices the lanes that have a distance and no price of their own."""
    if mode.HasField("capacity"):
        return mode.HasField("trip_cost") or mode.HasField("km_cost")
    return mode.HasField("weight_km_cost")


def generate_lanes(problem: Problem) -> None:
    """Write the prices of the modes' tariffs as rows of typed lanes, and take the tariffs away."""
    modes = list(filter(has_tariff, problem.modes))
    if not modes:
        return
    # A rate by weight joins the pair's row for all products and periods, if it has one.
    plain = {
        _pair(row): row for row in problem.lanes if not (row.mode or row.product or row.period)
    }
    tariffs = [
        (
            mode.mode if mode.HasField("capacity") else "",
            mode.trip_cost if mode.HasField("capacity") else 0.0,
            mode.km_cost if mode.HasField("capacity") else mode.weight_km_cost,
            mode.road_factor or DEFAULT_ROAD_FACTOR,
            mode.max_distance if mode.HasField("max_distance") else float("inf"),
        )
        for mode in modes
    ]
    fitting: dict[LaneKind, list[tuple[str, float, float, float, float]]] = {}
    for pair, distance, is_by_road in list(_unpriced(problem)):
        rates = []
        if (kinds := (pair[0][0], pair[1][0])) not in fitting:
            fitting[kinds] = [t for m, t in zip(modes, tariffs, strict=True) if fits_ends(m, pair)]
        for name, trip_cost, km_cost, road_factor, max_distance in fitting[kinds]:
            road_km = distance if is_by_road else distance * road_factor
            if road_km <= max_distance and name:
                row = _add(problem, pair)
                row.mode, row.vehicle_cost = name, trip_cost + km_cost * road_km
            elif road_km <= max_distance:
                rates.append(km_cost * road_km)
        if rates:
            (plain.get(pair) or _add(problem, pair)).weight_cost = min(rates)
    for index, mode in reversed(list(enumerate(problem.modes))):
        for column in TARIFF_COLUMNS:
            mode.ClearField(column)
        if not mode.HasField("capacity"):
            del problem.modes[index]


def list_card_lanes(problem: Problem) -> None:
    """Give a row to each lane that the rate cards create, if it has none."""
    if problem.rate_cards:
        cards, distances = RateCards(problem), Distances(problem)
        listed = set(map(_pair, problem.lanes))
        for pair in _named_by_cards(problem):
            if pair not in listed and cards.matching(pair, distances.between(*pair)):
                listed.add(pair)
                _add(problem, pair)


def _named_by_cards(problem: Problem) -> Iterator[Pair]:
    """The pairs of sites that some row names both ends of, or else that have coordinates."""
    sites, groups, located = Sites(problem), Groups(problem), places(problem)
    named = {(row.origin, row.destination) for row in problem.rate_cards}
    meant: dict[str, list[Site]] = defaultdict(list)
    for kind, names in sites.destinations.items():
        for site in ((kind, name) for name in names):
            for name in groups.names_of(site):
                meant[name].append(site)
    for origin, destination in sorted(named):
        starts = [site for site in meant[origin] if site[0] != CUSTOMER]
        # A lane into a plant is of use only to bring it components.
        ends = [s for s in meant[destination] if s[0] != PLANT or problem.bills_of_material]
        if not (origin and destination):
            starts, ends = ([site for site in side if site in located] for side in (starts, ends))
        for start, end in product(starts, ends):
            if start != end and ((origin and destination) or (start[0], end[0]) in GENERATED_KINDS):
                yield start, end


def measure_deliveries(problem: Problem) -> None:
    """Write the distance from coordinates in a row of each typed lane to a customer with none."""
    distances = Distances(problem)
    known = set(distances.listed)
    for row in problem.lanes:
        if row.destination_type == CUSTOMER and (pair := _pair(row)) not in known:
            known.add(pair)
            if (distance := distances.between(*pair)) is not None:
                row.distance = distance


def _unpriced(problem: Problem) -> Iterator[tuple[Pair, float, bool]]:
    """Each pair that tariffs price, its distance, and whether that is by road already.

    A listed lane keeps exactly the prices listed, or an estimate could undercut a real quote. One
    that is priced for single periods only is still generated, and those rows override it.
    """
    priced = [row for row in problem.lanes if any(row.HasField(c) for c in PRICE_COLUMNS)]
    done = {_pair(row) for row in priced if not row.period}
    listed, located = Distances(problem).listed, places(problem)
    for start, end in GENERATED_KINDS:
        origins = [site for site in located if site[0] == start]
        destinations = [site for site in located if site[0] == end]
        for pair in product(origins, destinations):
            if pair[0] == pair[1] or pair in done:
                continue
            if pair in listed:
                yield pair, listed.pop(pair), True
            else:
                yield pair, great_circle_km(located[pair[0]], located[pair[1]]), False
    done.update(map(_pair, priced))
    yield from ((pair, distance, True) for pair, distance in listed.items() if pair not in done)


def _pair(row: Lane) -> Pair:
    return (row.origin_type, row.origin), (row.destination_type, row.destination)


def _add(problem: Problem, pair: Pair) -> Lane:
    row = problem.lanes.add()
    (row.origin_type, row.origin), (row.destination_type, row.destination) = pair
    return row
