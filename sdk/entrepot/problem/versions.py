"""Which format version a problem needs.

A release ignores fields that it does not know, so it would solve a problem without the rules that
came after it. It does refuse a later version, which is why such a problem must state one.
"""

from entrepot.problem.columns import Columns
from entrepot.v1.problem_pb2 import Problem

_TABLES_OF_VERSION_2 = (
    "plant_sizes",
    "warehouse_products",
    "flow_limits",
    "service_rules",
    "bills_of_material",
)
_COLUMNS_OF_VERSION_2 = {
    "plants": "fixed_cost opening_cost closing_cost status min_contract min_wait open_for"
    " closed_for initial_size group",
    "production": "fixed_cost capacity_use",
    "warehouses": "group min_delivered",
    "modes": "weight_km_cost",
    "lanes": "product unit_cost distance lead_time",
    "initial_stock": "period",
    "open_limits": "group",
    "fixed_contracts": "plant",
}


def needed_version(problem: Problem) -> int:
    """The earliest format version in which the problem means what it does."""
    if any(getattr(problem, table) for table in _TABLES_OF_VERSION_2):
        return 2
    if problem.demand:
        # Without plants, version 1 has only its initial stock, where version 2 has free sources.
        is_free = problem.format_version > 1 or not problem.initial_stock
        first, has_plants = problem.demand[0], bool(problem.plants or problem.production)
        if (is_free and not has_plants) or not first.product or not first.period:
            return 2
    columns = Columns(problem)
    uses_new_column = any(
        columns.count(table, column)
        for table, names in _COLUMNS_OF_VERSION_2.items()
        for column in names.split()
    )
    return 2 if uses_new_column else 1


def stamp(problem: Problem) -> None:
    """Raise the problem's `format_version` to the one that it needs, if that is not the first."""
    if problem.format_version in (0, 1) and (needed := needed_version(problem)) > 1:
        problem.format_version = needed
