"""Writes a job's result where the user asked, and says what was found."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from entrepot.analysis.study.breakdown import check_distances
from entrepot.cli.flags import OutputFlags
from entrepot.cli.status import Status
from entrepot.cli.tables import print_brief
from entrepot.cli.terminal import note, say, warned
from entrepot.client.errors import JobFailedError, from_failure
from entrepot.errors import InvalidInputError
from entrepot.io.ownership import check_report_path
from entrepot.report import write_page
from entrepot.report.briefs import brief_of
from entrepot.report.listing import Brief
from entrepot.report.results import check_result_path, write_view
from entrepot.report.view import View
from entrepot.v1 import job_pb2, plan_pb2, problem_pb2

REPORT = "report.html"
_WORKBOOK = "plan.xlsx"


def check_destination(out: Path, flags: OutputFlags) -> None:
    """Fail now, rather than after ten minutes of solving, if the result cannot go there."""
    check_distances(flags.within or ())
    check_result_path(out)
    if _is_workbook(out):
        if flags.report:
            check_report_path(out.with_suffix(".html"))
    elif flags.workbook:
        check_result_path(out / _WORKBOOK)


def write_or_rescue(out: Path, write: Callable[[Path], object]) -> None:
    """If `out` has become unusable during the solve, save the work elsewhere before failing."""
    try:
        write(out)
    except (OSError, InvalidInputError):
        rescue = Path(tempfile.mkdtemp(prefix="entrepot-rescued-"))
        write(rescue)
        note(f"{out} cannot be written, so the result is in {rescue}.")
        raise


def write_plan(view: View, out: Path, *, workbook: bool) -> None:
    """Write the plan's tables, once the warnings printed so far are added to the result."""
    view.result.warnings[:] = dict.fromkeys([*warned, *view.result.warnings])
    write_view(view, out)
    if workbook and not _is_workbook(out):
        write_view(view, out / _WORKBOOK)


def write_report(view: View, out: Path) -> Path:
    """Write the report in the plan's folder, or beside its workbook."""
    path = out.with_suffix(".html") if _is_workbook(out) else out / REPORT
    write_page(view, path)
    return path


def deliver(
    job: job_pb2.Job,
    problem: problem_pb2.Problem,
    result: plan_pb2.Result,
    out: Path,
    flags: OutputFlags,
) -> Status:
    """Write the files first, so that nothing that goes wrong on the screen can lose them."""
    status = conclude(job, result)
    view = View(problem, result, title=job.name, within=flags.within or ())
    write_or_rescue(out, lambda place: write_plan(view, place, workbook=flags.workbook))
    report = write_report(view, out) if flags.report else None
    announce(brief_of(view), out, report)
    return status


def announce(brief: Brief, out: Path, report: Path | None) -> None:
    """Say what was found, and where it has been written."""
    print_brief(brief)
    say()
    say(f"Written to {out}" + (f"; open {report} for the report." if report else "."))


def conclude(job: job_pb2.Job, result: plan_pb2.Result) -> Status:
    """The exit status of a job. A plan found before a failure is still a plan."""
    if job.state == job_pb2.JOB_STATE_FAILED:
        error = from_failure(job, result)
        if not isinstance(error, JobFailedError):
            raise error
        note(f"error: {error}")
    if result.HasField("plan"):
        return Status.PLAN
    if result.outcome == plan_pb2.OUTCOME_INFEASIBLE:
        return Status.INFEASIBLE
    return Status.FAILURE if job.state == job_pb2.JOB_STATE_FAILED else Status.NO_PLAN


def _is_workbook(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx"
