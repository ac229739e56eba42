"""The product and the period of demand that names none."""

from entrepot.problem.columns import Columns
from entrepot.problem.schema import columns_naming
from entrepot.v1.problem_pb2 import Problem

_OTHERWISE = {"product": "product", "period": "1"}


def implied_names(problem: Problem, kind: str) -> list[str]:
    """What an empty "product" or "period" of demand may stand for: in a valid problem, one name."""
    if listed := getattr(problem, f"{kind}s"):
        return list(dict.fromkeys(getattr(row, kind) for row in listed))
    columns = Columns(problem)
    names = [name for place in columns_naming(kind) for name in columns.filled(*place)]
    return list(dict.fromkeys(names)) or [_OTHERWISE[kind]]


def period_names(problem: Problem) -> set[str]:
    """The periods of a problem that need not be valid, in no order."""
    named = {row.period for row in problem.periods or problem.demand} - {""}
    return named or set(implied_names(problem, "period"))
