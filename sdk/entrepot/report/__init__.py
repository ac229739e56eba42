"""Results as pages that work offline, each a single file."""

from collections.abc import Iterable
from os import PathLike

from entrepot.report import page
from entrepot.report.comparison import describe_comparison
from entrepot.report.result import describe_plan, describe_remedy
from entrepot.v1.batch_pb2 import Comparison
from entrepot.v1.plan_pb2 import OUTCOME_INFEASIBLE, Result
from entrepot.v1.problem_pb2 import Problem

__all__ = ["write_comparison", "write_report"]


def write_report(
    problem: Problem, result: Result, path: str | PathLike[str], *, title: str = ""
) -> None:
    """Write the page of a problem's result: its plan, or why there is none."""
    title = title or "Network design"
    if result.HasField("plan"):
        page.write(path, "plan.html", title=title, result=result, **describe_plan(problem, result))
        return
    page.write(
        path,
        "no_plan.html",
        title=title,
        result=result,
        infeasible=result.outcome == OUTCOME_INFEASIBLE,
        causes=[(c.message, list(map(describe_remedy, c.remedy))) for c in result.causes],
    )


def write_comparison(
    comparison: Comparison,
    path: str | PathLike[str],
    *,
    title: str = "",
    warnings: Iterable[str] = (),
) -> None:
    """Write the page that sets a batch's scenarios beside its base."""
    title = title or "Scenarios compared"
    values = describe_comparison(comparison)
    page.write(path, "comparison.html", title=title, warnings=list(warnings), **values)
