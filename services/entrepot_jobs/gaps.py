"""The gaps between a plan and a bound that come from different attempts or different jobs."""

from entrepot.bounds import is_refuted, relative_gap
from entrepot.v1 import plan_pb2

Figures = plan_pb2.Progress | plan_pb2.Result

_FIGURES = ("bound", "gap", "unavoidable_cost", "avoidable_gap")


def settle(progress: plan_pb2.Progress, cost: float) -> None:
    """Work out the gaps to a plan of this cost. A bound that it contradicts is dropped."""
    progress.ClearField("gap")
    progress.ClearField("avoidable_gap")
    if is_refuted(progress.bound, cost):
        progress.ClearField("bound")
    if not progress.HasField("bound"):
        return
    progress.bound = min(progress.bound, cost)
    progress.gap = relative_gap(cost, progress.bound)
    if progress.HasField("unavoidable_cost"):
        floor = progress.unavoidable_cost
        progress.avoidable_gap = relative_gap(cost - floor, progress.bound - floor)


def outcome(progress: plan_pb2.Progress, gap_asked: float) -> plan_pb2.Outcome.ValueType:
    """Return the outcome of a search that has a plan."""
    is_proven = progress.HasField("gap") and progress.gap <= gap_asked
    return plan_pb2.OUTCOME_OPTIMAL if is_proven else plan_pb2.OUTCOME_FEASIBLE


def copy(source: Figures, target: Figures) -> None:
    """Copy the bound, the unavoidable cost and the gaps, and which of them are unset."""
    known = {field.name: value for field, value in source.ListFields()}
    for name in _FIGURES:
        if name in known:
            setattr(target, name, known[name])
        else:
            target.ClearField(name)  # type: ignore[arg-type]
