"""Results for people: pages that work offline, each a single file, and workbooks."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

from entrepot.io.formats.saving import replacing
from entrepot.io.ownership import check_workbook
from entrepot.report import page
from entrepot.report.briefs import brief_of
from entrepot.report.comparison import Compared
from entrepot.report.comparisons import comparison_page, comparison_workbook
from entrepot.report.hedge import Hedged
from entrepot.report.remedies import describe_remedy
from entrepot.report.result import describe_plan
from entrepot.report.view import View
from entrepot.v1.batch_pb2 import Comparison
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.study_pb2 import Study

__all__ = ["write_comparison", "write_report"]


def write_report(
    problem: Problem,
    result: Result,
    path: str | PathLike[str],
    *,
    title: str = "",
    study: Study | None = None,
    within: Sequence[float] = (),
) -> None:
    """Write the page of a problem's result: its plan, or why there is none.

    A `study` of which it is the base adds its answers. `within` are the kilometres for which the
    share of the demand is given.
    """
    _write(path, render_page(View(problem, result, title=title, study=study, within=within)))


def render_page(view: View) -> bytes:
    """The page that `write_report` writes."""
    brief = brief_of(view)
    if view.plan.scenarios:
        return page.render("hedge.html", brief, data=Hedged(view).charts())
    if view.result.HasField("plan"):
        return page.render("plan.html", brief, units=view.units, **describe_plan(view))
    causes = [(c.message, list(map(describe_remedy, c.remedy))) for c in view.result.causes]
    return page.render("no_plan.html", brief, causes=causes)


def write_comparison(
    comparison: Comparison,
    path: str | PathLike[str],
    *,
    title: str = "",
    problem: Problem | None = None,
    warnings: Iterable[str] = (),
) -> None:
    """Set a batch's scenarios beside its base: on a page, or for a .xlsx path in a workbook.

    The base `problem` gives the names of the units.
    """
    compared = Compared(comparison, problem, title, warnings)
    if Path(path).suffix.lower() == ".xlsx":
        check_workbook(Path(path))
        _write(path, comparison_workbook(comparison, compared.brief()))
    else:
        _write(path, comparison_page(compared))


def _write(path: str | PathLike[str], data: bytes) -> None:
    with replacing(Path(path)) as draft:
        draft.write_bytes(data)
