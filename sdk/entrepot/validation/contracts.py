"""Checks of what is said about warehouses: their periods, sizes, history and number.

Rows that contradict each other outright are errors. Rules that merely leave no plan, such as a
contract too long for the periods a warehouse may be open, are the solver's to explain.
"""

from collections import Counter, defaultdict

from entrepot.v1 import problem_pb2
from entrepot.v1.problem_pb2 import WAREHOUSE_STATUS_CLOSED, WAREHOUSE_STATUS_OPEN
from entrepot.validation.inspection import Inspection
from entrepot.validation.wording import quote

Sizes = dict[str, dict[str, None]]


def check_contracts(inspection: Inspection) -> None:
    """Warehouses, their sizes, their fixed contracts and the limits on their number agree."""
    sizes: Sizes = defaultdict(dict)
    for warehouse, size in inspection.rows("warehouse_sizes", "warehouse", "size"):
        sizes[warehouse][size] = None
    _check_overrides(inspection)
    for index, row in enumerate(inspection.problem.warehouses):
        _check_history(inspection, index, row, sizes)
    _check_fixed_contracts(inspection, sizes)
    _check_open_limits(inspection)


def _check_overrides(inspection: Inspection) -> None:
    """A warehouse known from a few periods only is a misspelling, or free in the others."""
    rows = list(inspection.rows("warehouses", "warehouse", "period"))
    general = dict.fromkeys(name for name, period in rows if not period)
    counts = Counter(name for name, _ in rows)
    on_lanes = inspection.names("lanes", "origin") | inspection.names("lanes", "destination")
    for index, (name, _) in enumerate(rows):
        if name and name not in general and counts[name] < len(inspection.periods):
            message = f"{quote(name)} has no row without a period"
            if name in on_lanes:
                message += ", so in its other periods it costs nothing and has no limits"
                inspection.warn("NO_GENERAL_ROW", "warehouses", index, "period", message)
            else:
                message += " for this one to override" + inspection.suggest("row", name, general)
                inspection.error("UNKNOWN_NAME", "warehouses", index, "warehouse", message)


def _check_history(
    inspection: Inspection, index: int, row: problem_pb2.Warehouse, sizes: Sizes
) -> None:
    def error(code: str, column: str, message: str) -> None:
        inspection.error(code, "warehouses", index, column, message)

    state = "open_for", "closed_for", "initial_size"
    filled = [field.name for field, _ in row.ListFields() if field.name in state]
    if row.period:
        for column in filled:
            error("CONTRADICTION", column, "this belongs in the warehouse's row with no period")
    elif "open_for" not in filled:
        if row.initial_size:
            error("CONTRADICTION", "initial_size", "only a warehouse with open_for has one")
    elif "closed_for" in filled:
        error("CONTRADICTION", "closed_for", "a warehouse has open_for or closed_for, not both")
    elif row.initial_size:
        if message := _unknown_size(inspection, row.warehouse, row.initial_size, sizes):
            error("UNKNOWN_NAME", "initial_size", message)
    elif sizes.get(row.warehouse):
        error("MISSING_VALUE", "initial_size", "an open warehouse that offers sizes needs one")


def _check_fixed_contracts(inspection: Inspection, sizes: Sizes) -> None:
    status = {(row.warehouse, row.period): row.status for row in inspection.problem.warehouses}
    for index, row in enumerate(inspection.problem.fixed_contracts):
        if not row.HasField("open") or row.warehouse not in inspection.sites.warehouses:
            continue
        stated = status.get((row.warehouse, row.period)) or status.get((row.warehouse, ""))
        if stated == (WAREHOUSE_STATUS_CLOSED if row.open else WAREHOUSE_STATUS_OPEN):
            word = "closed" if row.open else "open"
            message = f"the status of {quote(row.warehouse)} in {quote(row.period)} is {word}"
            inspection.error("CONTRADICTION", "fixed_contracts", index, "open", message)
        if row.size and not row.open:
            message = "a closed warehouse has no size"
            inspection.error("CONTRADICTION", "fixed_contracts", index, "size", message)
        elif row.size and (message := _unknown_size(inspection, row.warehouse, row.size, sizes)):
            inspection.error("UNKNOWN_NAME", "fixed_contracts", index, "size", message)


def _unknown_size(inspection: Inspection, warehouse: str, size: str, sizes: Sizes) -> str:
    offered = sizes.get(warehouse, {})
    if size in offered:
        return ""
    hint = inspection.suggest(f"size of {warehouse}", size, offered)
    return f"{quote(warehouse)} has no size {quote(size)} in warehouse_sizes{hint}"


def _check_open_limits(inspection: Inspection) -> None:
    rows = list(inspection.rows("open_limits", "period", "min_open", "max_open"))
    usual_least, usual_most = next((row[1:] for row in rows if not row[0]), (None, None))
    for index, (_, own_least, own_most) in enumerate(rows):
        least = usual_least if own_least is None else own_least
        most = usual_most if own_most is None else own_most
        if least is not None and most is not None and least > most >= 0:
            column = "max_open" if own_least is None else "min_open"
            message = f"min_open is {least}, which is above max_open, {most}"
            inspection.error("CONTRADICTION", "open_limits", index, column, message)
