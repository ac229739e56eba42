"""Write out what a problem leaves implicit, so that its readers need no defaults of their own."""

from entrepot.expansion.lanes import generate_lanes, type_lanes
from entrepot.expansion.names import list_names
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
    list_names(full)
    type_lanes(full)
    generate_lanes(full)
    derive_curves(full)
    return full
