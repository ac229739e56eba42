"""Solve options and their defaults."""

from entrepot.v1 import plan_pb2

DEFAULT_GAP = 0.005
DEFAULT_TIME_LIMIT = 600.0


def with_defaults(options: plan_pb2.SolveOptions | None) -> plan_pb2.SolveOptions:
    """Return a copy with every field set, but for `threads`, which depends on the machine."""
    filled = plan_pb2.SolveOptions(
        gap=DEFAULT_GAP,
        time_limit=DEFAULT_TIME_LIMIT,
        sourcing=plan_pb2.SOURCING_MULTI,
        method=plan_pb2.METHOD_AUTO,
        freight=plan_pb2.FREIGHT_INTEGER,
        tighten=False,
    )
    if options is not None:
        filled.MergeFrom(options)
    return filled


def relative_gap(cost: float, bound: float) -> float:
    """(cost − bound) / cost, and 0 for a plan that costs nothing."""
    return max(0.0, (cost - bound) / cost) if cost > 0 else 0.0
