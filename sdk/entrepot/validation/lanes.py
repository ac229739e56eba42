"""Checks of lanes, and of the coordinates and modes that generate them."""

from collections.abc import Mapping
from itertools import chain

from entrepot.schema import TABLES, listed
from entrepot.sites import LaneKind
from entrepot.v1 import problem_pb2
from entrepot.validation.inspection import Inspection
from entrepot.validation.names import report_duplicates
from entrepot.validation.wording import quote

_WORDS = {number: word for word, number in TABLES["lanes"].columns["origin_type"].choices.items()}
_SITE_TABLES = {"plants": "plant", "warehouses": "warehouse", "customers": "customer"}


def check_lanes(inspection: Inspection) -> None:
    """Each lane joins two known sites in a direction that goods travel, and has one price."""
    keys = []
    for index, lane in enumerate(inspection.problem.lanes):
        _check_price(inspection, index, lane)
        kinds = inspection.sites.kinds(lane)
        if len(kinds) != 1:
            _explain_ends(inspection, index, lane, kinds)
        kind = kinds[0] if len(kinds) == 1 else (lane.origin_type, lane.destination_type)
        keys.append((lane.origin, lane.destination, lane.mode, lane.period, *kind))
    report_duplicates(inspection, "lanes", keys)
    _check_modes(inspection)
    for table, kind_of_site in _SITE_TABLES.items():
        _check_coordinates(inspection, table, kind_of_site)


def _check_price(inspection: Inspection, index: int, lane: problem_pb2.Lane) -> None:
    by_vehicle, by_weight = lane.HasField("vehicle_cost"), lane.HasField("weight_cost")
    if lane.mode and by_weight:
        message = "a row with a mode is priced by vehicle_cost; give weight_cost a row with no mode"
        inspection.error("CONTRADICTION", "lanes", index, "weight_cost", message)
    elif lane.mode and not by_vehicle:
        message = "a row with a mode needs a vehicle_cost"
        inspection.error("MISSING_VALUE", "lanes", index, "vehicle_cost", message)
    elif not lane.mode and by_vehicle:
        message = "a row with a vehicle_cost needs a mode"
        inspection.error("MISSING_VALUE", "lanes", index, "mode", message)
    elif not lane.mode and not by_weight:
        message = "the row needs a price: a mode and a vehicle_cost, or a weight_cost"
        inspection.error("MISSING_VALUE", "lanes", index, "weight_cost", message)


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
        if not mode.HasField("trip_cost") and not mode.HasField("km_cost"):
            for field, _ in mode.ListFields():
                if field.name in ("road_factor", "max_distance"):
                    message = "this has no effect, as the mode has no trip_cost or km_cost"
                    inspection.warn("UNUSED", "modes", index, field.name, message)


def _check_coordinates(inspection: Inspection, table: str, kind: str) -> None:
    placed = set()
    for index, site in enumerate(getattr(inspection.problem, table)):
        filled = [column for column in ("latitude", "longitude") if site.HasField(column)]
        if filled:
            placed.add(getattr(site, kind))
        if filled and hasattr(site, "period") and site.period:
            message = "a site cannot move: give its coordinates in its row with no period"
            inspection.error("CONTRADICTION", table, index, filled[0], message)
        elif len(filled) == 1:
            missing = "longitude" if filled == ["latitude"] else "latitude"
            message = f"a row with a {filled[0]} needs a {missing}"
            inspection.error("MISSING_VALUE", table, index, missing, message)
    unplaced = [name for name in getattr(inspection.sites, table) if name and name not in placed]
    if inspection.generates_lanes:
        for name in unplaced:
            message = f"{quote(name)} has no coordinates, so no lanes are generated for it"
            inspection.warn("NO_COORDINATES", table, None, "latitude", message)
