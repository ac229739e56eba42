"""Write out what a problem leaves implicit, so that its readers need no defaults of their own."""

from entrepot.problem.columns import Columns
from entrepot.problem.expansion.distances import Distances
from entrepot.problem.expansion.dust import find_dust
from entrepot.problem.expansion.lanes import (
    generate_lanes,
    list_card_lanes,
    measure_deliveries,
    type_lanes,
)
from entrepot.problem.expansion.money import derive_discount_factors
from entrepot.problem.expansion.names import list_names, name_demand
from entrepot.problem.expansion.safety_stock import derive_curves
from entrepot.problem.expansion.sizes import place_sizes
from entrepot.v1.problem_pb2 import Problem

__all__ = ["Distances", "expand"]


def expand(problem: Problem) -> Problem:
    """Return a copy of a valid problem with nothing implicit. Expanding it again changes nothing.

    Periods are listed in order, and every product and site has a row without a period. Demand names
    its product and period, and a quantity that is only rounding error is zero. Every lane has both
    its site types. Tariffs and derived safety stock curves become rows; the columns that described
    them are emptied, and modes that are no vehicle go. If there are service rules, each lane to a
    customer has a distance in one of its rows. Rows with a period or a product stay overrides.

    Each lane that a rate card creates has a row, which needs no price. Sizes and changes of size
    name their sites, and a discount rate becomes the periods' factors.
    """
    full = Problem()
    full.CopyFrom(problem)
    columns = Columns(problem)
    for table, rows in find_dust(columns).items():
        for index in rows:
            getattr(full, table)[index].quantity = 0
    name_demand(full)
    list_names(full)
    type_lanes(full, columns)
    generate_lanes(full)
    list_card_lanes(full)
    place_sizes(full)
    derive_discount_factors(full)
    if full.service_rules:
        measure_deliveries(full)
    derive_curves(full)
    return full
