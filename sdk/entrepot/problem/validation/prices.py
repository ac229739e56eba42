"""Checks of what the rows of lanes say: prices, distances and lead times."""

from collections.abc import Iterable
from itertools import islice, repeat
from operator import is_not

from entrepot.problem.expansion.distances import places
from entrepot.problem.expansion.lanes import GENERATED_KINDS, PRICE_COLUMNS
from entrepot.problem.sites import Pair
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import quote

_NAMES = ("mode", "product")
_CELLS = (*_NAMES, *PRICE_COLUMNS, "distance", "lead_time", "co2")


def check_prices(inspection: Inspection) -> None:
    """The filled cells of each row go together."""
    rows = len(inspection.problem.lanes)
    are_alike = all(inspection.count("lanes", column) in (0, rows) for column in _CELLS)
    faults = {
        pattern: fault
        for pattern in set(islice(_patterns(inspection), 1 if are_alike else None))
        if (fault := _fault({c for c, is_filled in zip(_CELLS, pattern, strict=True) if is_filled}))
        if any(pattern) or not inspection.problem.rate_cards  # A card may price an empty row.
    }
    for index, pattern in enumerate(_patterns(inspection) if faults else ()):
        if pattern in faults:
            code, column, message = faults[pattern]
            inspection.error(code, "lanes", index, column, message)
    tariffs = {
        mode
        for mode, capacity, rate in inspection.rows("modes", "mode", "capacity", "weight_km_cost")
        if mode and capacity is None and rate is not None
    }
    for index, mode in enumerate(inspection.column("lanes", "mode") if tariffs else ()):
        if mode in tariffs:
            message = f"{quote(mode)} has no capacity, so it is no vehicle; leave the mode empty"
            inspection.error("CONTRADICTION", "lanes", index, "mode", message)


def _patterns(inspection: Inspection) -> Iterable[tuple[bool, ...]]:
    """For each row, which of its cells are filled."""

    def are_filled(column: str) -> Iterable[bool]:
        rows, count = len(inspection.problem.lanes), inspection.count("lanes", column)
        if count in (0, rows):
            return repeat(count > 0, rows)
        cells = inspection.column("lanes", column)
        return map(bool, cells) if column in _NAMES else map(is_not, cells, repeat(None))

    return zip(*map(are_filled, _CELLS), strict=True)


def _fault(filled: set[str]) -> tuple[str, str, str] | None:
    if "mode" in filled:
        if "product" in filled:
            message = "vehicles carry all products, so a row with a product has no mode"
            return "CONTRADICTION", "product", message
        for column in filled.intersection(["weight_cost"]) or filled.intersection(["unit_cost"]):
            message = (
                f"a row with a mode is priced by vehicle_cost; give {column} a row with no mode"
            )
            return "CONTRADICTION", column, message
        if "vehicle_cost" not in filled:
            hint = "; for the modes' tariffs, leave the mode empty" if "distance" in filled else ""
            return "MISSING_VALUE", "vehicle_cost", f"a row with a mode needs a vehicle_cost{hint}"
    elif "vehicle_cost" in filled:
        return "MISSING_VALUE", "mode", "a row with a vehicle_cost needs a mode"
    elif filled <= {"product"}:
        message = "the row needs a price: a mode and a vehicle_cost, a weight_cost or a unit_cost"
        return "MISSING_VALUE", "weight_cost", message
    return None


def check_pairs(inspection: Inspection) -> None:
    """The rows of each pair of sites agree, and give it a price. Each row is known to be sound."""
    is_described = any(inspection.count("lanes", c) for c in ("distance", "lead_time", "co2"))
    if is_described or inspection.problem.rate_cards:
        pairs = list(zip(*inspection.ends, strict=True))
        distances = _agreed(inspection, pairs, "distance")
        _agreed(inspection, pairs, "lead_time")
        _agreed(inspection, pairs, "co2")
        _check_priced(inspection, pairs, distances)
        _check_lead_times(inspection)
    if inspection.count("lanes", "product") and inspection.count("lanes", "weight_cost"):
        _check_rates_by_product(inspection)


def _agreed(inspection: Inspection, pairs: list[Pair], column: str) -> dict[Pair, int]:
    """The first row of each pair that fills the column."""
    cells = inspection.column("lanes", column)
    first: dict[Pair, int] = {}
    for index, cell in enumerate(cells):
        if cell is not None and cells[other := first.setdefault(pairs[index], index)] != cell:
            row = inspection.row_number("lanes", other)
            message = (
                f"row {row} gives {cells[other]:.12g} for these two sites, which have only one"
            )
            inspection.error("CONTRADICTION", "lanes", index, column, message)
    return first


def _check_priced(inspection: Inspection, pairs: list[Pair], distances: dict[Pair, int]) -> None:
    prices = inspection.rows("lanes", *PRICE_COLUMNS)
    priced = {pair for pair, row in zip(pairs, prices, strict=True) if row != (None, None, None)}
    located = places(inspection.problem)
    for index, pair in enumerate(pairs):
        if pair in priced or pair in inspection.cards:
            continue
        priced.add(pair)
        origin, destination = pair
        is_generated = (origin[0], destination[0]) in GENERATED_KINDS and located.keys() >= {*pair}
        if not inspection.generates_lanes and inspection.problem.rate_cards:
            if pair in distances:  # A table of distances may reach past the cards' last zone.
                continue
            cure = "no row of rate_cards matches it"
        elif not inspection.generates_lanes:
            cure = "no mode has a trip_cost, km_cost or weight_km_cost to price it by distance"
        elif pair not in distances and not is_generated:
            cure = "it has no distance for the modes' tariffs"
        else:
            continue
        message = f"no row prices the lane from {quote(origin[1])} to {quote(destination[1])}"
        inspection.error("MISSING_VALUE", "lanes", index, "weight_cost", f"{message}, and {cure}")


def _check_lead_times(inspection: Inspection) -> None:
    horizon = len(inspection.periods)
    for index, lead_time in enumerate(inspection.column("lanes", "lead_time")):
        if lead_time and lead_time >= horizon:
            message = (
                f"nothing sent on this lane arrives within the horizon; is {lead_time} a number of "
                "periods?"
            )
            inspection.warn("UNUSED", "lanes", index, "lead_time", message)


def _check_rates_by_product(inspection: Inspection) -> None:
    full = inspection.written_out
    rows = zip(*full.ends, full.column("lanes", "mode"), strict=True)
    with_vehicles = {(origin, destination) for origin, destination, mode in rows if mode}
    with_vehicles.update(full.cards)
    pairs = zip(*inspection.ends, strict=True)
    cells = zip(pairs, inspection.rows("lanes", "product", "weight_cost"), strict=True)
    for index, (pair, (product, rate)) in enumerate(cells):
        if product and rate is not None and pair in with_vehicles:
            message = (
                "products share this lane's vehicles or rate card, so they cannot have rates by "
                "weight of their own; a unit_cost can differ by product"
            )
            inspection.error("CONTRADICTION", "lanes", index, "weight_cost", message)
