"""Write out what a problem leaves implicit, so that its readers need no defaults of their own."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from entrepot.expansion.lanes import generate_lanes, type_lanes
from entrepot.expansion.periods import in_order
from entrepot.expansion.safety_stock import derive_curves
from entrepot.v1.problem_pb2 import Problem

__all__ = ["expand"]


def expand(problem: Problem) -> Problem:
    """Return a copy of a valid problem with nothing implicit. Expanding it again changes nothing.

    Periods are listed in order, and every product and site has a row without a period. Every lane
    has both its site types. Generated lanes and derived safety stock curves become rows, and the
    columns that described them are emptied. Rows with a period stay overrides.
    """
    full = Problem()
    full.CopyFrom(problem)
    if not full.periods:
        _list(full.periods, "period", in_order(row.period for row in full.demand))
    naming_products: Iterable[Any] = chain(
        full.production, full.demand, full.safety_stock, full.initial_stock
    )
    _list(full.products, "product", (row.product for row in naming_products))
    _list(full.customers, "customer", (row.customer for row in full.demand))
    plants = [row.plant for row in full.plants] + [row.plant for row in full.production]
    _list(full.plants, "plant", plants)
    _list(full.warehouses, "warehouse", [row.warehouse for row in full.warehouses])
    type_lanes(full)
    generate_lanes(full)
    derive_curves(full)
    return full


def _list(table: Any, column: str, names: Iterable[str]) -> None:
    """Give each name a row of its own, if it has none or only overrides."""
    listed = {
        getattr(row, column)
        for row in table
        if column == "period" or not getattr(row, "period", "")
    }
    for name in dict.fromkeys(names):
        if name not in listed:
            table.add(**{column: name})
