"""An expanded protobuf problem as an xarray dataset.

Every amount becomes a weight, and every price a price by weight, in a unit chosen from the demand.
Products then differ by name only, and tonnes and grams give HiGHS numbers of the same size.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.data.arrays import Floats

Index = dict[Any, int]
Variables = dict[str, tuple[Any, Any]]


def to_dataset(problem: pb.Problem) -> xr.Dataset:
    """Convert a valid, expanded problem. `Network` says what each variable means."""
    names = {
        "period": _index(row.period for row in problem.periods),
        "product": _index(row.product for row in problem.products),
        "plant": _index(row.plant for row in problem.plants),
        "warehouse": _index(row.warehouse for row in problem.warehouses),
        "customer": _index(row.customer for row in problem.customers),
        "mode": _index(row.mode for row in problem.modes),
    }
    weight = np.array([_get(row, "weight", 1.0) for row in problem.products])
    unit = _weight_unit(problem, names["product"], weight)
    weight /= unit
    variables: Variables = {
        "unit_weight": ("product", weight),
        **_demand(problem, names, weight),
        **_plants(problem, names, weight, unit),
        **_warehouses(problem, names, weight, unit),
        **_offers(problem, names, unit),
        **_lanes(problem, names, unit),
        **_curves(problem, names, weight),
    }
    coords = {dim: np.array(list(index), dtype=object) for dim, index in names.items()}
    return xr.Dataset(variables, coords, attrs={"weight_unit": unit})


def _index(keys: Iterable[Any]) -> Index:
    return {key: position for position, key in enumerate(dict.fromkeys(keys))}


def _get(row: Any, column: str, default: float) -> float:
    return float(getattr(row, column)) if row.HasField(column) else default


def _weight_unit(problem: pb.Problem, products: Index, weight: Floats) -> float:
    """A power of two, so that scaling is exact, which centres the demands on about 16."""
    loads = [r.quantity * weight[products[r.product]] for r in problem.demand if r.quantity > 0]
    if not loads:
        return 1.0
    return float(2.0 ** (round((np.log2(min(loads)) + np.log2(max(loads))) / 2) - 4))


def _by_period(
    rows: Sequence[Any],
    column: str,
    default: float,
    shape: tuple[int, ...],
    place: Callable[[Any], tuple[int, ...]],
    periods: Index,
) -> Floats:
    """A column as an array that ends in `period`; rows with a period override those without."""
    values = np.full((*shape, len(periods)), default, dtype=np.float64)
    for row in sorted(rows, key=lambda row: bool(row.period)):
        if getattr(row, column) if column == "status" else row.HasField(column):
            values[(*place(row), periods.get(row.period, slice(None)))] = getattr(row, column)
    return values


def _demand(problem: pb.Problem, names: dict[str, Index], weight: Floats) -> Variables:
    rows = [row for row in problem.demand if row.quantity > 0]
    customer, product, period = (
        np.array([names[dim][getattr(row, dim)] for row in rows], dtype=np.int64)
        for dim in ("customer", "product", "period")
    )
    quantity = np.array([row.quantity for row in rows])
    shortage_cost = np.array([_get(row, "shortage_cost", np.inf) for row in rows])
    order = np.lexsort((customer, period, product))
    return {
        "demand_customer": ("demand", customer[order]),
        "demand_product": ("demand", product[order]),
        "demand_period": ("demand", period[order]),
        "demand_weight": ("demand", (quantity * weight[product])[order]),
        "shortage_cost": ("demand", (shortage_cost / weight[product])[order]),
    }


def _plants(problem: pb.Problem, names: dict[str, Index], weight: Floats, unit: float) -> Variables:
    plants, products, periods = names["plant"], names["product"], names["period"]
    shape = len(plants), len(products)

    def place(row: pb.Production) -> tuple[int, int]:
        return plants[row.plant], products[row.product]

    listed = np.zeros((*shape, len(periods)), dtype=bool)
    for row in problem.production:
        listed[(*place(row), periods.get(row.period, slice(None)))] = True
    cost = _by_period(problem.production, "unit_cost", 0, shape, place, periods)
    most = _by_period(problem.production, "capacity", np.inf, shape, place, periods)
    whole = _by_period(
        problem.plants, "capacity", np.inf, shape[:1], lambda row: (plants[row.plant],), periods
    )
    dims = "plant", "product", "period"
    return {
        "production_cost": (dims, cost / weight[:, None]),
        "production_capacity": (dims, np.where(listed, most * weight[:, None], 0.0)),
        "plant_capacity": (("plant", "period"), whole / unit),
    }


def _warehouse_column(
    problem: pb.Problem, names: dict[str, Index], column: str, default: float
) -> Floats:
    houses = names["warehouse"]
    return _by_period(
        problem.warehouses,
        column,
        default,
        (len(houses),),
        lambda row: (houses[row.warehouse],),
        names["period"],
    )


def _warehouses(
    problem: pb.Problem, names: dict[str, Index], weight: Floats, unit: float
) -> Variables:
    houses, products, periods = names["warehouse"], names["product"], names["period"]

    def column(name: str, default: float) -> Floats:
        return _warehouse_column(problem, names, name, default)

    initial_stock = np.zeros((len(houses), len(products)))
    for row in problem.initial_stock:
        initial_stock[houses[row.warehouse], products[row.product]] = row.quantity
    min_contract, min_wait = column("min_contract", 1), column("min_wait", 1)
    status, elapsed = column("status", 0), np.arange(len(periods))
    must_open = status == pb.WAREHOUSE_STATUS_OPEN
    must_open |= elapsed < min_contract[:, :1] - column("open_for", np.inf)[:, :1]
    must_open[:, :1] |= initial_stock.any(axis=1, keepdims=True)
    must_close = status == pb.WAREHOUSE_STATUS_CLOSED
    must_close |= elapsed < min_wait[:, :1] - column("closed_for", np.inf)[:, :1]
    for state in problem.fixed_contracts:
        forced = must_open if state.open else must_close
        forced[houses[state.warehouse], periods[state.period]] = True

    def limit(name: str, default: float) -> tuple[str, Floats]:
        return "period", _by_period(problem.open_limits, name, default, (), lambda _: (), periods)

    dims = "warehouse", "period"
    return {
        "closing_cost": (dims, column("closing_cost", 0)),
        "holding_cost": (dims, column("holding_cost", 0) * unit),
        "handling_cost": (dims, column("handling_cost", 0) * unit),
        "min_contract": (dims, np.minimum(min_contract, len(periods)).astype(np.int64)),
        "min_wait": (dims, np.minimum(min_wait, len(periods)).astype(np.int64)),
        "must_open": (dims, must_open),
        "must_close": (dims, must_close),
        "initial_stock": (("warehouse", "product"), initial_stock * weight),
        "min_open": limit("min_open", 0),
        "max_open": limit("max_open", np.inf),
    }


def _offers(problem: pb.Problem, names: dict[str, Index], unit: float) -> Variables:
    """Each size of each warehouse; a warehouse without sizes makes one offer, with no name."""
    houses, periods = names["warehouse"], names["period"]
    offers = [
        offer
        for name in houses
        for offer in [size for size in problem.warehouse_sizes if size.warehouse == name]
        or [pb.WarehouseSize(warehouse=name)]
    ]
    house = np.array([houses[offer.warehouse] for offer in offers], dtype=np.int64)
    size = np.array([offer.size for offer in offers], dtype=object)

    def column(name: str, default: float, scale: float = 1.0) -> tuple[Any, Floats]:
        values = _warehouse_column(problem, names, name, default)[house]
        for position, offer in enumerate(offers):
            if offer.HasField(name):  # type: ignore[arg-type]
                values[position] = getattr(offer, name)
        return ("offer", "period"), values / scale

    running = {(row.warehouse, row.initial_size) for row in problem.warehouses if row.open_for}
    on_offer = np.ones((len(offers), len(periods)), dtype=bool)
    for state in problem.fixed_contracts:
        if state.open and state.size:
            other = (house == houses[state.warehouse]) & (size != state.size)
            on_offer[other, periods[state.period]] = False
    return {
        "offer_warehouse": ("offer", house),
        "offer_size": ("offer", size),
        "on_offer": (("offer", "period"), on_offer),
        "was_taken": ("offer", np.array([(o.warehouse, o.size) in running for o in offers], bool)),
        "fixed_cost": column("fixed_cost", 0),
        "opening_cost": column("opening_cost", 0),
        "storage_capacity": column("storage_capacity", np.inf, unit),
        "throughput_capacity": column("throughput_capacity", np.inf, unit),
    }


def _lanes(problem: pb.Problem, names: dict[str, Index], unit: float) -> Variables:
    modes, periods = names["mode"], names["period"]

    def ends(row: pb.Lane) -> tuple[int, int, int, int]:
        from_plant = row.origin_type == pb.SITE_TYPE_PLANT
        to_customer = row.destination_type == pb.SITE_TYPE_CUSTOMER
        origin = names["plant" if from_plant else "warehouse"][row.origin]
        destination = names["customer" if to_customer else "warehouse"][row.destination]
        return to_customer, from_plant, origin, destination

    lanes = _index(sorted(map(ends, problem.lanes)))
    to_customer, from_plant, origin, destination = (
        np.array(list(lanes), dtype=np.int64).reshape(-1, 4).T
    )
    by_vehicle = _by_period(
        [row for row in problem.lanes if row.mode],
        "vehicle_cost",
        np.inf,
        (len(lanes), len(modes)),
        lambda row: (lanes[ends(row)], modes[row.mode]),
        periods,
    )
    by_weight = _by_period(
        [row for row in problem.lanes if not row.mode],
        "weight_cost",
        np.inf,
        (len(lanes),),
        lambda row: (lanes[ends(row)],),
        periods,
    )
    return {
        "lane_plant": ("lane", np.where(from_plant, origin, -1)),
        "lane_origin": ("lane", np.where(from_plant, -1, origin)),
        "lane_destination": ("lane", np.where(to_customer, -1, destination)),
        "lane_customer": ("lane", np.where(to_customer, destination, -1)),
        "vehicle_capacity": ("mode", np.array([row.capacity for row in problem.modes]) / unit),
        "vehicle_cost": (("lane", "period", "mode"), by_vehicle.transpose(0, 2, 1)),
        "weight_cost": (("lane", "period"), by_weight * unit),
    }


def _curves(problem: pb.Problem, names: dict[str, Index], weight: Floats) -> Variables:
    """Breakpoints by warehouse and product, padded to one length along each curve's last slope."""
    listed: dict[tuple[str, str], dict[float, float]] = {}
    for row in problem.safety_stock:
        curve = listed.setdefault((row.warehouse, row.product), {0.0: 0.0})
        curve[row.throughput] = row.safety_stock
    count = max([2, *map(len, listed.values())])
    points = np.empty((len(names["warehouse"]), len(weight), count, 2))
    for warehouse, j in names["warehouse"].items():
        for product, p in names["product"].items():
            curve = listed.get((warehouse, product)) or listed.get(("", product)) or {}
            known = np.array(sorted(curve.items()) if len(curve) > 1 else [(0, 0), (1, 0)])
            further = np.arange(1, count - len(known) + 1)[:, None] * (known[-1] - known[-2])
            points[j, p] = np.vstack([known, known[-1] + further]) * weight[p]
    dims = "warehouse", "product", "breakpoint"
    return {"curve_delivered": (dims, points[..., 0]), "curve_stock": (dims, points[..., 1])}
