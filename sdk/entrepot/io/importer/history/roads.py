"""The lengths of a history's lanes, and the places that no road reaches."""

from collections.abc import Sequence

import numpy as np

from entrepot.io.formats.grid import Notes, some
from entrepot.io.importer.history.rows import Floats, Ints
from entrepot.io.importer.history.shipments import Shipments
from entrepot.io.importer.history.sites import Place
from entrepot.io.importer.places.coordinates import Point, distance
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.problem.expansion.distances import DEFAULT_ROAD_FACTOR

# Islands with no bridge or tunnel: their least and greatest latitude, and likewise longitude.
_ISLANDS = {
    "Hawaii": (18.5, 22.5, -160.6, -154.5),
    "Puerto Rico": (17.8, 18.6, -68.0, -65.2),
    "the Virgin Islands": (17.6, 18.8, -65.1, -64.2),
    "the Mariana Islands": (13.2, 15.4, 144.5, 146.0),
    "Samoa": (-14.6, -13.3, -172.9, -169.3),
    "the Alaska Panhandle": (54.7, 58.9, -136.5, -131.0),
    "Newfoundland": (46.5, 51.3, -59.5, -52.5),
    "Iceland": (63.2, 66.7, -24.6, -13.4),
    "Ireland": (51.3, 55.25, -10.7, -5.85),
    "the Azores": (36.8, 39.8, -31.4, -24.9),
    "Madeira": (32.3, 33.2, -17.4, -16.2),
    "the Canary Islands": (27.5, 29.5, -18.3, -13.3),
    "the Balearic Islands": (38.6, 40.2, 1.1, 4.4),
    "Corsica": (41.35, 43.1, 8.5, 9.6),
    "Sardinia": (38.8, 41.3, 8.1, 9.9),
    "Sicily": (36.6, 38.35, 12.3, 15.6),
    "Malta": (35.7, 36.1, 14.1, 14.6),
    "Crete": (34.8, 35.8, 23.4, 26.4),
    "Cyprus": (34.5, 35.8, 32.2, 34.7),
    "Tasmania": (-43.7, -39.5, 143.7, 148.6),
}
# Over shorter lanes, where in its town each end lies matters more than the roads do.
_LONG_KM = 100.0
# The bills' detours count as the usual ones if they are within this share of them.
_SAME_FACTOR = 0.02
# A billed distance is a slip if it is off by this factor, and by more than a town is wide.
_ODD_FACTOR, _TOWN_KM = 2.5, 60.0


def straight_km(places: Sequence[Place], starts: Ints, stops: Ints) -> Floats:
    ends = (
        (places[a].point, places[b].point)
        for a, b in zip(starts.tolist(), stops.tolist(), strict=True)
    )
    return np.array([distance(a, b) if a and b else np.nan for a, b in ends], dtype=float)


def measure_lanes(sent: Shipments, places: Sequence[Place], notes: Notes) -> float:
    """Give each lane the median distance of its bills, if it has any. Returns the road factor."""
    straight = straight_km(places, sent.starts, sent.stops)
    expected, billed = straight[sent.lane] * DEFAULT_ROAD_FACTOR, sent.billed_km
    is_odd = (billed > _ODD_FACTOR * expected + _TOWN_KM) | (
        _ODD_FACTOR * billed + _TOWN_KM < expected
    )
    is_odd &= billed > 0
    if is_odd.any():
        names = some(places[at].name for at in np.unique(sent.destination[is_odd]).tolist())
        message = (
            f"the distance of {is_odd.sum():,} of the rows is far from that between their places, "
            f"and is ignored; check where these are: {names}"
        )
        notes.warn("ODD_DISTANCE", message, HISTORY)
    rows = np.flatnonzero((billed > 0) & ~is_odd)
    rows = rows[np.lexsort((billed[rows], sent.lane[rows]))]
    lanes, first, count = np.unique(sent.lane[rows], return_index=True, return_counts=True)
    sent.km[lanes] = billed[rows[first + count // 2]]
    is_long = np.isfinite(sent.km) & (straight > _LONG_KM)
    factor = float(np.median(sent.km[is_long] / straight[is_long])) if is_long.any() else 0.0
    if not factor or abs(factor / DEFAULT_ROAD_FACTOR - 1) <= _SAME_FACTOR:
        return DEFAULT_ROAD_FACTOR
    message = (
        f"the bills' distances are {factor:.2f} times the straight line, and so are taken to be "
        f"those between all the sites; a site that is added later gets {DEFAULT_ROAD_FACTOR}"
    )
    if factor < 1:
        message += ". No road is that short: if they are in miles, say so in their heading"
    (notes.warn if factor >= 0.9 else notes.give_up)("ROAD_FACTOR", message, HISTORY)
    return factor


def check_roads(sent: Shipments, places: Sequence[Place], notes: Notes) -> None:
    islands = np.array([_island(place.point) for place in places], dtype=object)
    is_cut_off = (islands[sent.starts] != islands[sent.stops])[sent.lane]
    if is_cut_off.any():
        ends = np.union1d(sent.origin[is_cut_off], sent.destination[is_cut_off])
        message = (
            f"no road joins the ends of {is_cut_off.sum():,} of the rows, with "
            f"{sent.weight[is_cut_off].sum() / sent.weight.sum():.2%} of the weight, to or from "
            f"{some(filter(None, islands[ends]))}; they are priced as if one did, so give their "
            "lanes prices, or filter them out in the mapping"
        )
        notes.warn("NO_ROAD", message, HISTORY)


def _island(point: Point | None) -> str:
    north, east = point or (0.0, 0.0)
    for name, (south_edge, north_edge, west_edge, east_edge) in _ISLANDS.items():
        if south_edge <= north <= north_edge and west_edge <= east <= east_edge:
            return name
    return ""
