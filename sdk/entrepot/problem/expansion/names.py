"""The tables of names that a problem may leave out."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from entrepot.problem.implied import implied_names
from entrepot.problem.periods import in_order
from entrepot.problem.schema import NAMED_IN
from entrepot.v1.problem_pb2 import Problem

# Each table that defines names, and the column that holds them.
NAME_COLUMNS = {tables[0]: kind for kind, tables in NAMED_IN.items()}
_TAKEN_FROM = {
    "periods": ("demand",),
    "products": ("production", "demand", "safety_stock", "initial_stock", "bills_of_material"),
    "plants": ("plants", "production"),
    "customers": ("demand",),
    "warehouses": ("warehouses",),
}


def name_demand(problem: Problem) -> None:
    """Give demand with no product, or no period, the one that is implied."""
    for kind in ("product", "period"):
        if problem.demand and not getattr(problem.demand[0], kind):
            name = implied_names(problem, kind)[0]
            for row in problem.demand:
                setattr(row, kind, getattr(row, kind) or name)


def list_names(problem: Problem, tables: Iterable[str] = _TAKEN_FROM) -> None:
    """Give a row of its own to each name that these tables lack, or have only overrides for."""
    for table in tables:
        column = NAME_COLUMNS[table]
        rows: Iterable[Any] = chain(*(getattr(problem, source) for source in _TAKEN_FROM[table]))
        names = dict.fromkeys(getattr(row, column) for row in rows)
        if table == "products":
            names |= dict.fromkeys(row.component for row in problem.bills_of_material)
        listed = listed_names(problem, table)
        missing = [name for name in names if name not in listed]
        for name in in_order(missing) if table == "periods" else missing:
            getattr(problem, table).add(**{column: name})


def listed_names(problem: Problem, table: str) -> set[str]:
    """The names that have a row of their own in a table."""
    return {
        getattr(row, NAME_COLUMNS[table])
        for row in getattr(problem, table)
        if table == "periods" or not getattr(row, "period", "")
    }
