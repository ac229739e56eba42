"""Coordinates that are valid, and yet put a site on another continent."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import median_low
from typing import NamedTuple

from entrepot.io.formats.grid import Notes, Sheet, some
from entrepot.problem.expansion.distances import Place, great_circle_km
from entrepot.problem.sites import SITE_TABLES
from entrepot.problem.wording import quote

Point = tuple[float, float]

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


def located(tables: Mapping[str, Sheet]) -> list[_Site]:
    """The sites that have both coordinates."""
    return [
        _Site(name, row, point)
        for name, sheet in tables.items()
        if name in SITE_TABLES
        for row, point in enumerate(zip(*map(sheet.cells, ("latitude", "longitude")), strict=True))
        if None not in point and math.isfinite(sum(point))
    ]


def check_coordinates(tables: Mapping[str, Sheet], notes: Notes) -> None:
    """Warn of a site at 0, 0, and of one that a lost sign or a swap has taken far from the rest."""
    sites = located(tables)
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
    return great_circle_km(Place(*first), Place(*second))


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
    fixed = {slip: fix(*point) for slip, fix in _SLIPS.items()}
    near = {slip: distance(p, centre) for slip, p in fixed.items() if abs(p[0]) <= 90}
    slip = min(near, key=near.__getitem__)
    if near[slip] < min(far / 2.5, 2 * reach):
        return slip
    return _UNLIKELY if 0 in point or point[0] == point[1] else ""


def _name(site: _Site, tables: Mapping[str, Sheet]) -> str:
    return quote(tables[site.table].columns[SITE_TABLES[site.table]][site.row] or "")
