"""Checks of what is said about plants and warehouses: their periods, sizes, history and number.

Rows that contradict each other outright are errors. Rules that merely leave no plan, such as a
contract too long for the periods a warehouse may be open, are the solver's to explain.
"""

from collections import Counter
from typing import Any

from entrepot.problem.expansion.sizes import sizes_by_site
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import quote
from entrepot.v1.problem_pb2 import WAREHOUSE_STATUS_CLOSED, WAREHOUSE_STATUS_OPEN

Sizes = dict[str, dict[str, Any]]


def check_contracts(inspection: Inspection) -> None:
    """Sites, their sizes, their fixed contracts and the limits on their number agree."""
    _check_overrides(inspection)
    for kind in ("plant", "warehouse"):
        sizes = sizes_by_site(inspection.problem, kind)
        for index, row in enumerate(getattr(inspection.problem, f"{kind}s")):
            _check_history(inspection, kind, index, row, sizes)
        _check_fixed_contracts(inspection, kind, sizes)
    for index, (warehouse, plant) in enumerate(
        inspection.rows("fixed_contracts", "warehouse", "plant")
    ):
        if bool(warehouse) == bool(plant):
            code, column = ("CONTRADICTION", "plant") if plant else ("MISSING_VALUE", "warehouse")
            message = "a row names either a warehouse or a plant"
            inspection.error(code, "fixed_contracts", index, column, message)
    _check_open_limits(inspection)


def _check_overrides(inspection: Inspection) -> None:
    """A warehouse known from a few periods only is a misspelling, or free in the others."""
    rows = list(inspection.rows("warehouses", "warehouse", "period"))
    general = dict.fromkeys(name for name, period in rows if not period)
    counts = Counter(name for name, _ in rows)
    if all(name in general for name in counts):
        return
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


def _check_history(inspection: Inspection, kind: str, index: int, row: Any, sizes: Sizes) -> None:
    def error(code: str, column: str, message: str) -> None:
        inspection.error(code, f"{kind}s", index, column, message)

    name, state = getattr(row, kind), ("open_for", "closed_for", "initial_size")
    filled = [field.name for field, _ in row.ListFields() if field.name in state]
    if row.period:
        return
    if "open_for" not in filled:
        if row.initial_size:
            error("CONTRADICTION", "initial_size", f"only a {kind} with open_for has one")
    elif "closed_for" in filled:
        error("CONTRADICTION", "closed_for", f"a {kind} has open_for or closed_for, not both")
    elif row.initial_size:
        if message := _unknown_size(inspection, kind, name, row.initial_size, sizes):
            error("UNKNOWN_NAME", "initial_size", message)
    elif sizes.get(name):
        error("MISSING_VALUE", "initial_size", f"an open {kind} that offers sizes needs one")


def _check_fixed_contracts(inspection: Inspection, kind: str, sizes: Sizes) -> None:
    status = {(name, t): s for name, t, s in inspection.rows(f"{kind}s", kind, "period", "status")}
    known = getattr(inspection.sites, f"{kind}s")
    rows = inspection.rows("fixed_contracts", kind, "period", "open", "size")
    for index, (name, period, is_open, size) in enumerate(rows):
        if is_open is None or not name or name not in known:
            continue
        stated = status.get((name, period)) or status.get((name, ""))
        if stated == (WAREHOUSE_STATUS_CLOSED if is_open else WAREHOUSE_STATUS_OPEN):
            word = "closed" if is_open else "open"
            message = f"the status of {quote(name)} in {quote(period)} is {word}"
            inspection.error("CONTRADICTION", "fixed_contracts", index, "open", message)
        if size and not is_open:
            message = f"a closed {kind} has no size"
            inspection.error("CONTRADICTION", "fixed_contracts", index, "size", message)
        elif size and (message := _unknown_size(inspection, kind, name, size, sizes)):
            inspection.error("UNKNOWN_NAME", "fixed_contracts", index, "size", message)


def _unknown_size(inspection: Inspection, kind: str, name: str, size: str, sizes: Sizes) -> str:
    offered = sizes.get(name, {})
    if size in offered:
        return ""
    hint = inspection.suggest(f"size of {kind} {name}", size, offered)
    return f"{quote(name)} has no size {quote(size)} in {kind}_sizes{hint}"


def _check_open_limits(inspection: Inspection) -> None:
    groups = inspection.names("plants", "group") | inspection.names("warehouses", "group")
    rows = list(inspection.rows("open_limits", "group", "period", "min_open", "max_open"))
    usual = {group: (least, most) for group, period, least, most in reversed(rows) if not period}
    for index, (group, _, own_least, own_most) in enumerate(rows):
        if group and group not in groups:
            hint = inspection.suggest("group", group, groups)
            message = f"no plant or warehouse is in the group {quote(group)}{hint}"
            inspection.error("UNKNOWN_NAME", "open_limits", index, "group", message)
        usual_least, usual_most = usual.get(group, (None, None))
        least = usual_least if own_least is None else own_least
        most = usual_most if own_most is None else own_most
        if least is not None and most is not None and least > most >= 0:
            column = "max_open" if own_least is None else "min_open"
            message = f"min_open is {least}, which is above max_open, {most}"
            inspection.error("CONTRADICTION", "open_limits", index, column, message)
