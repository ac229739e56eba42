"""Coordinates that are valid, and yet put a site on another continent."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import median_low
from typing import NamedTuple

from entrepot.io.formats.grid import Notes, Sheet, some
from entrepot.problem.wording import quote

SITE_TABLES = {"plants": "plant", "warehouses": "warehouse", "customers": "customer"}

Point = tuple[float, float]

_EARTH_KM = 6371.0
# A site is doubted only this far from the others, and only if a slip would explain it.
_FAR_KM = 1500.0
_UNLIKELY = "unlikely"
_SLIPS: dict[str, Callable[[float, float], Point]] = {
    "the sign of the longitude changed": lambda north, east: (north, -east),
    "the sign of the latitude changed": lambda north, east: (-north, east),
    "both signs changed": lambda north, east: (-north, -east),
    "latitude and longitude swapped": lambda north, east: (east, north),
}


class _Site(NamedTuple):
    table: str
    row: int
    point: Point


def check_coordinates(tables: Mapping[str, Sheet], notes: Notes) -> None:
    """Warn of a site at 0, 0, and of one that a lost sign or a swap has taken far from the rest."""
    sites = []
    for table in SITE_TABLES:
        columns = tables[table].columns if table in tables else {}
        points = zip(columns.get("latitude", ()), columns.get("longitude", ()), strict=False)
        sites += [
            _Site(table, row, p)
            for row, p in enumerate(points)
            if None not in p and math.isfinite(sum(p))
        ]
    for site in [site for site in sites if abs(site.point[0]) > 90 >= abs(site.point[1])][:1]:
        message = f"{_name(site, tables)} seems to have its latitude and longitude swapped"
        notes.cell("OUT_OF_RANGE", message, tables[site.table], site.row, "latitude")
    placed = [site for site in sites if site.point != (0, 0)]
    if not placed or notes.has_errors:
        return
    doubts = _doubts(placed)
    if distance((0, 0), centre_of([site.point for site in placed])) > _FAR_KM / 2:
        doubts |= {site: "" for site in sites if site.point == (0, 0)}
    # Nobody ships to the poles, whatever the rest of the network says.
    doubts = {site: _UNLIKELY for site in placed if not -60 < site.point[0] < 80} | doubts
    groups: dict[tuple[str, str], list[_Site]] = {}
    for site, slip in doubts.items():
        groups.setdefault((site.table, slip), []).append(site)
    for (table, slip), group in groups.items():
        sheet = tables[table]
        names = some(sheet.columns[SITE_TABLES[table]][site.row] or "" for site in group)
        message = f"the coordinates 0, 0 put {names} in the Atlantic; leave unknown ones empty"
        if slip == _UNLIKELY:
            message = f"the coordinates of {names} are unlikely: one missing, or the two swapped?"
        elif slip:
            message = f"the coordinates put {names} far from the other sites, but near with {slip}"
        notes.cell("ODD_COORDINATES", message, sheet, group[0].row, "longitude", warning=True)


def _doubts(sites: list[_Site]) -> dict[_Site, str]:
    """The slip that would explain each site that is far from the rest."""
    # A whole table may be wrong in one way, and outnumber the sites that are right.
    for table in reversed(SITE_TABLES):
        own = [site for site in sites if site.table == table]
        others = [site.point for site in sites if site.table != table]
        if own and others:
            centre = centre_of(others)
            reach = _reach(centre, others)
            slips = {site: _slip(site.point, centre, reach) for site in own}
            if len(own) > 1 and all(slips.values()):
                return slips
    points = [site.point for site in sites]
    centre = centre_of(points)
    reach = _reach(centre, points)
    return {site: slip for site in sites if (slip := _slip(site.point, centre, reach))}


def distance(first: Point, second: Point) -> float:
    """Along the great circle, in km."""
    north, other = math.radians(first[0]), math.radians(second[0])
    east = math.radians(first[1] - second[1])
    cosine = math.sin(north) * math.sin(other) + math.cos(north) * math.cos(other) * math.cos(east)
    return _EARTH_KM * math.acos(max(-1.0, min(1.0, cosine)))


def centre_of(points: Sequence[Point]) -> Point:
    """The point nearest to most others, which a few wrong ones do not move."""
    sample = points[:: 1 + len(points) // 50]
    return min(sample, key=lambda point: sum(distance(point, other) for other in sample))


def _reach(centre: Point, points: Sequence[Point]) -> float:
    """How far from the centre a site may be without standing out."""
    return max(
        _FAR_KM,
        3 * median_low(distance(centre, point) for point in points[:: 1 + len(points) // 500]),
    )


def _slip(point: Point, centre: Point, reach: float) -> str:
    far = distance(point, centre)
    if far <= reach:
        return ""
    mended = {slip: mend(*point) for slip, mend in _SLIPS.items()}
    near = {slip: distance(p, centre) for slip, p in mended.items() if abs(p[0]) <= 90}
    slip = min(near, key=near.__getitem__)
    if near[slip] < min(far / 2.5, 2 * reach):
        return slip
    return _UNLIKELY if 0 in point or point[0] == point[1] else ""


def _name(site: _Site, tables: Mapping[str, Sheet]) -> str:
    return quote(tables[site.table].columns[SITE_TABLES[site.table]][site.row] or "")
