"""Every comparison of a bound with a cost, and the tolerances that they take.

A bound and a plan of the same problem must agree to within the solver's tolerances. Plans of
different problems are told apart only by more than the precision to which costs are audited.
"""

from entrepot.v1.plan_pb2 import Progress, Result

# All three are shares of the cost.
AUDIT_PRECISION = 1e-6
_SOLVER_TOLERANCE = 1e-7
_ROUNDING = 1e-12


def relative_gap(cost: float, bound: float) -> float:
    """(cost − bound) / cost, and 0 for a plan that costs nothing."""
    return max(0.0, (cost - bound) / cost) if cost > 0 else 0.0


def is_refuted(bound: float, cost: float) -> bool:
    """Whether an audited plan of this cost shows a bound on the same problem to be false."""
    return bound > cost * (1 + _SOLVER_TOLERANCE)


def is_proven_above(bound: float, cost: float) -> bool:
    """Whether a bound on one problem shows that all its plans cost more than another's plan."""
    return bound > cost * (1 + AUDIT_PRECISION)


def is_within_gaps(cost: float, bound: float, other_cost: float, other_bound: float) -> bool:
    """Whether the optima of two problems could be equal, each between its bound and its cost."""
    return not (is_proven_above(bound, other_cost) or is_proven_above(other_bound, cost))


def most_saved(cost: float, bound: float, unavoidable_cost: float = 0.0) -> float:
    """The most money that another plan could save: 0 if this one is the best."""
    margin = cost - bound
    is_nothing = margin <= max(AUDIT_PRECISION * (cost - unavoidable_cost), _ROUNDING * cost)
    return 0.0 if is_nothing else margin


def margin(known: Result | Progress) -> float | None:
    """`most_saved` for a result's or a search's best plan, or None without a plan or a bound."""
    if isinstance(known, Result):
        cost = known.plan.cost if known.HasField("plan") else None
    else:
        cost = known.cost if known.HasField("cost") else None
    if cost is None or not known.HasField("bound"):
        return None
    return most_saved(cost, known.bound, known.unavoidable_cost)
