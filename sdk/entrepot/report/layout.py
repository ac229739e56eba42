"""The sites and flows of a plan, placed on a map or in layers."""

from collections import defaultdict
from typing import Any

from entrepot.audit.ledger import Ledger
from entrepot.audit.network import IndexedProblem
from entrepot.problem.expansion.distances import Place, places
from entrepot.problem.sites import Site
from entrepot.report.view import View
from entrepot.v1.plan_pb2 import Plan
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

_KINDS = {
    SITE_TYPE_PLANT: "plant",
    SITE_TYPE_WAREHOUSE: "warehouse",
    SITE_TYPE_CUSTOMER: "customer",
}
# A map may leave out a few of the sites in use, and says so; with more it would mislead.
_LEAST_SHARE_ON_MAP = 0.8
# Narrower maps need the finer outlines, which are slower to draw.
_REGIONAL_DEGREES = 25

Loads = dict[tuple[Site, Site], list[float]]


def lay_out(view: View, network: IndexedProblem, loads: Loads) -> dict[str, Any]:
    """What the network chart draws: `sites` with x and y, and `lanes` with a load a period."""
    problem, design = network.problem, view.design
    listed: list[Site] = [
        *((SITE_TYPE_PLANT, row.plant) for row in problem.plants if not row.period),
        *((SITE_TYPE_WAREHOUSE, name) for name in network.warehouses.names),
        *((SITE_TYPE_CUSTOMER, row.customer) for row in problem.customers),
    ]
    used = dict.fromkeys(site for lane in loads for site in lane).keys()
    sites = dict.fromkeys([*listed, *used])  # A hedge's scenarios may add customers.
    opened = {site for site in design if site[0] == SITE_TYPE_WAREHOUSE}
    closing = {site for site, row in view.changes.items() if row.change == "closes"}

    def is_open(site: Site, period: str) -> bool:
        is_unstated = site[0] == SITE_TYPE_PLANT and not view.plan.plants
        return is_unstated or period in design.get(site, {})

    located = places(problem)
    on_map = bool(located) and len(used & located.keys()) >= _LEAST_SHARE_ON_MAP * len(used)
    frame = _frame(list(located.values())) if on_map else None
    points = (
        {site: (place.longitude, place.latitude) for site, place in located.items()}
        if on_map
        else _layers([site for site in sites if site in used or site in opened], loads)
    )
    index = {site: n for n, site in enumerate(points)}
    return {
        "map": frame,
        "left_out": sorted(site[1] for site in used - points.keys()),
        "sites": [
            {
                "name": name,
                "kind": _KINDS[kind],
                "x": x,
                "y": y,
                "open": None
                if kind == SITE_TYPE_CUSTOMER
                else [int(is_open((kind, name), t)) for t in network.periods],
                "closes": (kind, name) in closing,
            }
            for (kind, name), (x, y) in points.items()
        ],
        "lanes": [
            {"from": index[a], "to": index[b], "loads": [float(f"{w:.5g}") for w in weights]}
            for (a, b), weights in loads.items()
            if a in index and b in index
        ],
    }


def expected_loads(network: IndexedProblem, plan: Plan) -> Loads:
    """As `loads_of`, for a hedge: the mean over its scenarios, by their probabilities."""
    loads: Loads = defaultdict(lambda: [0.0] * len(network.periods))
    for part in plan.scenarios:
        for flow in part.plan.flows if part.probability else ():
            lane = (flow.origin_type, flow.origin), (flow.destination_type, flow.destination)
            weight = flow.quantity * network.weight.get(flow.product, 1.0)
            loads[lane][network.position[flow.period]] += part.probability * weight
    return loads


def loads_of(network: IndexedProblem, ledger: Ledger) -> Loads:
    """The weight on each lane in use, by period."""
    position = {period: t for t, period in enumerate(network.periods)}
    loads: Loads = defaultdict(lambda: [0.0] * len(position))
    for (lane, period), cargo in ledger.cargo.items():
        loads[lane.origin, lane.destination][position[period]] = network.load(cargo)
    return loads


def _frame(located: list[Place]) -> dict[str, Any]:
    """The part of the globe to show: all but the widest empty stretch of longitude."""
    east = sorted(place.longitude for place in located)
    stretches = zip([east[-1] - 360, *east], east, strict=False)
    last, first = max(stretches, key=lambda stretch: stretch[1] - stretch[0])
    south, north = min(p.latitude for p in located), max(p.latitude for p in located)
    span = max(last + 360 - first, north - south)
    return {
        "longitudes": [first, last + 360],
        "resolution": 50 if span < _REGIONAL_DEGREES else 110,
    }


def _layers(sites: list[Site], loads: Loads) -> dict[Site, tuple[float, float]]:
    """Plants, warehouses and customers in columns, each level with its main source if it can be."""
    main_source = {end: start for start, end in sorted(loads, key=lambda lane: sum(loads[lane]))}
    points: dict[Site, tuple[float, float]] = {}
    for x, kind in enumerate(_KINDS):
        layer = [site for site in sites if site[0] == kind]
        level = {end: points[start][1] for end, start in main_source.items() if start in points}
        layer = sorted(layer, key=(dict.fromkeys(layer, 1.0) | level).__getitem__)
        points |= {site: (x, (n + 0.5) / len(layer)) for n, site in enumerate(layer)}
    return points
