"""What a bound proves, in the terms in which people are told."""

from entrepot.v1.plan_pb2 import Progress, Result

# Costs are audited to a millionth, so a smaller part of what the design decides is no gap.
_PRECISION = 1e-6
_ROUNDING = 1e-12


def most_saved(cost: float, bound: float, unavoidable_cost: float = 0.0) -> float:
    """The most money that another plan could save: 0 if this one is the best."""
    margin = cost - bound
    is_nothing = margin <= max(_PRECISION * (cost - unavoidable_cost), _ROUNDING * cost)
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
