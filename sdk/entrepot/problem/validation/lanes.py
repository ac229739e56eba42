"""Checks of the sites that lanes join, and of the coordinates and modes that generate them."""

from collections.abc import Mapping
from itertools import chain

from entrepot.problem.expansion.lanes import has_tariff
from entrepot.problem.schema import TABLES, listed
from entrepot.problem.sites import NOWHERE, SITE_TABLES, LaneKind
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.validation.names import has_repeats, report_duplicates
from entrepot.problem.wording import quote
from entrepot.v1 import problem_pb2

_WORDS = {number: word for word, number in TABLES["lanes"].columns["origin_type"].choices.items()}
_KEY = TABLES["lanes"].key[:-2]  # The site types come last.


def check_lanes(inspection: Inspection) -> None:
    """Each lane joins two known sites in a direction that goods travel, and says nothing twice."""
    origins, destinations = inspection.ends
    for index, origin in enumerate(origins if NOWHERE in inspection.onward else ()):
        if origin == NOWHERE:
            lane = inspection.problem.lanes[index]
            _explain_ends(inspection, index, lane, inspection.sites.kinds(lane))
    pairs = sum(map(len, inspection.onward.values()))
    if pairs < len(origins) and has_repeats(inspection, "lanes", _KEY):
        stated = inspection.rows("lanes", *TABLES["lanes"].key)
        keys = [
            row if origin == NOWHERE else (*row[:-2], origin[0], destination[0])
            for row, origin, destination in zip(stated, origins, destinations, strict=True)
        ]
        report_duplicates(inspection, "lanes", keys)
    _check_modes(inspection)
    for table, kind_of_site in SITE_TABLES.items():
        _check_coordinates(inspection, table, kind_of_site)


def _explain_ends(
    inspection: Inspection, index: int, lane: problem_pb2.Lane, kinds: list[LaneKind]
) -> None:
    sites = inspection.sites
    ends = {"origin": sites.origins, "destination": sites.destinations}
    if not kinds:
        fit = [_end_fits(inspection, index, lane, end, allowed) for end, allowed in ends.items()]
        if all(fit):
            message = f"the lane goes from {quote(lane.origin)} to itself"
            inspection.error("CONTRADICTION", "lanes", index, "destination", message)
    for side, end in enumerate(ends):
        words = [_WORDS[number] for number in sorted({kind[side] for kind in kinds})]
        if len(words) > 1:
            name = quote(getattr(lane, end))
            message = f"{name} is both a {words[0]} and a {words[1]}; say which in {end}_type"
            inspection.error("AMBIGUOUS_NAME", "lanes", index, end, message)


def _end_fits(
    inspection: Inspection,
    index: int,
    lane: problem_pb2.Lane,
    end: str,
    allowed: Mapping[problem_pb2.SiteType.ValueType, Mapping[str, None]],
) -> bool:
    name, stated = getattr(lane, end), getattr(lane, f"{end}_type")
    if not name or (stated and stated not in _WORDS):
        return False  # Reported with the cells.
    possible = listed([_WORDS[kind] for kind in allowed])
    if stated and stated not in allowed:
        message = f"a lane's {end} is a {possible}, not a {_WORDS[stated]}"
        inspection.error("CONTRADICTION", "lanes", index, f"{end}_type", message)
        return False
    candidates = [names for kind, names in allowed.items() if stated in (0, kind)]
    if any(name in names for names in candidates):
        return True
    wanted = _WORDS[stated] if stated else possible
    everything = inspection.sites.origins | inspection.sites.destinations
    if actual := [_WORDS[kind] for kind, names in everything.items() if name in names]:
        message = f"{quote(name)} is a {actual[0]}, but this {end} must be a {wanted}"
        inspection.error("CONTRADICTION", "lanes", index, end, message)
    else:
        hint = inspection.suggest(wanted, name, chain(*candidates))
        message = f"there is no {wanted} {quote(name)}{hint}"
        inspection.error("UNKNOWN_NAME", "lanes", index, end, message)
    return False


def _check_modes(inspection: Inspection) -> None:
    for index, mode in enumerate(inspection.problem.modes):
        filled = [field.name for field, _ in mode.ListFields()]
        unused = {}
        if "capacity" in filled and "weight_km_cost" in filled:
            unused["weight_km_cost"] = "the mode has a capacity; give it a mode of its own"
        elif "capacity" not in filled and "weight_km_cost" not in filled:
            message = "a mode needs a capacity, or in its place a weight_km_cost"
            inspection.error("MISSING_VALUE", "modes", index, "capacity", message)
        elif "capacity" not in filled and ("trip_cost" in filled or "km_cost" in filled):
            message = "trip_cost and km_cost are paid for a vehicle, which needs a capacity"
            inspection.error("MISSING_VALUE", "modes", index, "capacity", message)
        if not has_tariff(mode):
            reason = "the mode has no trip_cost or km_cost"
            unused |= {c: reason for c in ("road_factor", "max_distance") if c in filled}
        for column, reason in unused.items():
            inspection.warn("UNUSED", "modes", index, column, f"this has no effect, as {reason}")


def _check_coordinates(inspection: Inspection, table: str, kind: str) -> None:
    placed = set()
    for index, site in enumerate(getattr(inspection.problem, table)):
        filled = [column for column in ("latitude", "longitude") if site.HasField(column)]
        if filled:
            placed.add(getattr(site, kind))
        if len(filled) == 1 and not getattr(site, "period", ""):
            missing = "longitude" if filled == ["latitude"] else "latitude"
            message = f"a row with a {filled[0]} needs a {missing}"
            inspection.error("MISSING_VALUE", table, index, missing, message)
    unplaced = [name for name in getattr(inspection.sites, table) if name and name not in placed]
    # Tariffs may be there for listed distances alone.
    has_map = any(inspection.count(sites, "latitude") for sites in SITE_TABLES)
    is_wanted = has_map or not inspection.count("lanes", "distance")
    if inspection.generates_lanes and is_wanted and unplaced:
        rows = zip(*inspection.ends, inspection.column("lanes", "distance"), strict=True)
        measured = {(_WORDS.get(k), n) for *ends, km in rows if km is not None for k, n in ends}
        for name in (name for name in unplaced if (kind, name) not in measured):
            message = f"{quote(name)} has no coordinates, so no lanes are generated for it"
            inspection.warn("NO_COORDINATES", table, None, "latitude", message)
