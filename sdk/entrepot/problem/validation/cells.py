"""Checks of each table and each cell on its own."""

import math
import re
from typing import Any

from entrepot.problem.schema import TABLES, Column, Kind, listed
from entrepot.problem.schema.columns import LARGEST
from entrepot.problem.sites import has_free_sources
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import quote

LONGEST_NAME = 250
# Terminals obey these and workbooks cannot hold them. Tabs and line feeds are harmless.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


def check_tables(inspection: Inspection) -> None:
    """There is something to deliver, somewhere it comes from, and a way for it to travel."""
    problem = inspection.problem
    if not problem.demand:
        inspection.error("EMPTY_TABLE", "demand", None, "", "the table has no rows")
    if problem.plants and not problem.production and not problem.initial_stock:
        message = "the table has no rows, so the plants make nothing"
        inspection.error("EMPTY_TABLE", "production", None, "", message)
    if not problem.plants and not problem.production and not has_free_sources(problem):
        message = (
            "the table has no rows, so there is only the initial stock; for warehouses as free "
            "sources, leave the table out of the files, or set format_version to 2"
        )
        inspection.warn("NO_PRODUCTION", "production", None, "", message)
    if not (problem.lanes or inspection.generates_lanes or problem.rate_cards):
        message = "there are no lanes: list them, or give a mode a trip_cost or a km_cost"
        inspection.error("EMPTY_TABLE", "lanes", None, "", message)
    for name, table in TABLES.items():
        if table.is_one_row and len(getattr(problem, name)) > 1:
            message = f"row {inspection.row_number(name, 0)} already has the {name}"
            inspection.error("DUPLICATE", name, 1, "", message)


def check_cells(inspection: Inspection) -> None:
    """Required cells are filled, numbers are in range and names can be shown."""
    for table in TABLES.values():
        for column in table.columns.values():
            if not column.required and not inspection.count(table.name, column.name):
                continue
            values = inspection.column(table.name, column.name)
            if table.has_overrides and not column.by_period:
                for index, period in enumerate(inspection.column(table.name, "period")):
                    if period and values[index] not in (None, ""):
                        message = "this cannot vary by period: it belongs in the row with no period"
                        inspection.error("CONTRADICTION", table.name, index, column.name, message)
            suspects = _suspects(inspection, table.name, column)
            faults = {v: fault for v in suspects if (fault := _fault(column, v))}
            dust = set(inspection.dust.get(table.name, ()) if column.name == "quantity" else ())
            for index, value in enumerate(values if faults or dust else ()):
                if index in dust:
                    message = f"{value:.3g} is only rounding error, and is taken as 0"
                    inspection.warn("ROUNDING_ERROR", table.name, index, column.name, message)
                elif value in faults:  # NaN is found too, as it is the very same object.
                    code, message = faults[value]
                    inspection.error(code, table.name, index, column.name, message)


def _suspects(inspection: Inspection, table: str, column: Column) -> list[Any]:
    values = inspection.column(table, column.name)
    is_full = inspection.count(table, column.name) == len(values) > 0
    if is_full and column.kind is Kind.NAME:
        return inspection.columns.distinct(table, column.name)
    if column.kind not in (Kind.NUMBER, Kind.INTEGER):
        return list(set(values))
    low, high = column.low, column.high
    if is_full and not math.isnan(sum(values)) and low <= min(values) and max(values) <= high:
        return []
    return [value for value in set(values) if value is None or not low <= value <= high]


def _fault(column: Column, value: Any) -> tuple[str, str] | None:
    if value is None or value == "":
        return ("MISSING_VALUE", "the cell must be filled") if column.required else None
    if column.kind is Kind.NAME:
        return _name_fault(value)
    if column.kind is Kind.CHOICE and value and value not in column.choices.values():
        return "INVALID_VALUE", f"{value} does not stand for {listed(list(column.choices))}"
    if column.kind in (Kind.NUMBER, Kind.INTEGER):
        return _number_fault(column, value)
    return None


def _name_fault(name: str) -> tuple[str, str] | None:
    if len(name) > LONGEST_NAME:
        return "INVALID_NAME", f"{quote(name)} is longer than {LONGEST_NAME} characters"
    if _UNPRINTABLE.search(name):
        return "INVALID_NAME", f"{quote(name)} has a control character in it"
    if name != name.strip():
        return "INVALID_NAME", f"{quote(name)} starts or ends with a space"
    return None


def _number_fault(column: Column, value: float) -> tuple[str, str]:
    is_limit = column.name.endswith("capacity") or column.name.startswith("max_")
    hint = "; leave the cell empty for no limit" if is_limit and value > 0 else ""
    if not math.isfinite(value):
        return "NOT_FINITE", f"{value} is not a finite number{hint}"
    shown = f"{value:.12g}"
    if column.name == "service_level":
        message = f"{shown} is not from 0.5 to below 1; write 95% as 0.95"
    elif column.name in ("min_share", "discount_rate"):
        message = f"{shown} is not from 0 to 1; write 95% as 0.95"
    elif value > LARGEST:
        message = f"{shown} is too large to be meant (the most is {column.high:g}){hint}"
    elif value < 0 <= column.low:
        message = f"{shown} is negative"
    elif column.high == LARGEST:
        message = f"{shown} is too small: it must be above 0 (at least {column.low:g})"
    else:
        message = f"{shown} is not from {column.low:,} to {column.high:,}{hint}"
    return "OUT_OF_RANGE", message
