"""Checks of safety stock curves, costs by product, and weights against vehicles."""

from collections import defaultdict
from itertools import pairwise

from entrepot.problem.schema import listed
from entrepot.problem.schema.columns import LARGEST
from entrepot.problem.validation.inspection import Inspection

_SERVICE_COLUMNS = ("service_level", "demand_cv", "lead_time")
# Vehicles for one row of demand: past the first the units are probably mixed, and past the second
# the solver's tolerances could no longer tell one count from the next.
_MANY_VEHICLES = 1e6
_TOO_MANY_VEHICLES = 1e12


def check_products(inspection: Inspection) -> None:
    """Safety stock is described in full, by curves that never fall, and weights are to scale."""
    _check_service_levels(inspection)
    _check_curves(inspection)
    _check_scale(inspection)
    costs = inspection.rows("warehouse_products", "holding_cost", "handling_cost")
    for index, (holding, handling) in enumerate(costs):
        if holding is None and handling is None:
            message = "the row has no effect, as it has neither a holding_cost nor a handling_cost"
            inspection.warn("UNUSED", "warehouse_products", index, "", message)


def _check_service_levels(inspection: Inspection) -> None:
    curves = set(inspection.rows("safety_stock", "product", "warehouse"))
    for index, product in enumerate(inspection.problem.products):
        filled = [field.name for field, _ in product.ListFields() if field.name in _SERVICE_COLUMNS]
        for column in _SERVICE_COLUMNS:
            if filled and column not in filled:
                message = f"deriving safety stock from {listed(filled, 'and')} needs this too"
                inspection.error("MISSING_VALUE", "products", index, column, message)
        if filled and (product.product, "") in curves:
            message = "this has no effect, as safety_stock lists a curve for the product"
            inspection.warn("UNUSED", "products", index, filled[0], message)


def _check_curves(inspection: Inspection) -> None:
    curves = defaultdict(list)
    points = inspection.rows("safety_stock", "product", "warehouse", "throughput", "safety_stock")
    for index, (product, warehouse, throughput, stock) in enumerate(points):
        if _is_sound(throughput) and _is_sound(stock):
            curves[product, warehouse].append((throughput, stock, index))
            if throughput == 0 and stock > 0:
                message = "a curve starts at (0, 0): no throughput needs no safety stock"
                inspection.error("CONTRADICTION", "safety_stock", index, "safety_stock", message)
    for curve in curves.values():
        for (x0, y0, _), (x1, y1, index) in pairwise([(0, 0, 0), *sorted(curve)]):
            if y1 < y0 and x0 > 0:
                message = f"the curve falls, from {y0:g} at throughput {x0:g} to {y1:g} at {x1:g}"
                inspection.error("CONTRADICTION", "safety_stock", index, "safety_stock", message)
            elif x1 > x0 and y1 - y0 > LARGEST * (x1 - x0):
                message = f"the curve is too steep to be meant between {x0:g} and {x1:g}"
                inspection.error("OUT_OF_RANGE", "safety_stock", index, "throughput", message)


def _check_scale(inspection: Inspection) -> None:
    weights = {p: w for p, w in inspection.rows("products", "product", "weight") if _is_sound(w)}
    rows = inspection.rows("demand", "product", "quantity") if inspection.problem.modes else []
    heaviest = max((q * weights.get(p, 1) for p, q in rows if q and q <= LARGEST), default=0)
    for index, capacity in enumerate(inspection.column("modes", "capacity")):
        count = heaviest / capacity if capacity and capacity > 0 else 0
        if count > _MANY_VEHICLES:
            message = (
                f"the heaviest row of demand would fill {count:.3g} of these vehicles; are "
                "capacities and product weights in the same unit?"
            )
            report = inspection.error if count > _TOO_MANY_VEHICLES else inspection.warn
            report("OUT_OF_SCALE", "modes", index, "capacity", message)


def _is_sound(value: float | None) -> bool:
    return value is not None and 0 <= value <= LARGEST
