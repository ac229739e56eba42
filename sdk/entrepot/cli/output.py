"""Writes a job's result where the user asked, and says what was found."""

import errno
import os
from pathlib import Path

from entrepot.cli.flags import OutputFlags
from entrepot.cli.status import Status
from entrepot.cli.summary import print_summary
from entrepot.cli.terminal import note, say
from entrepot.client.errors import JobFailedError, from_failure
from entrepot.files import check_result_path, write_result
from entrepot.v1 import job_pb2, plan_pb2, problem_pb2

REPORT = "report.html"
_WORKBOOK = "plan.xlsx"


def check_writable(out: Path) -> None:
    """Fail now, rather than after ten minutes of solving."""
    nearest = next(folder for folder in out.absolute().parents if folder.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), str(nearest))
    if not os.access(out if out.exists() else nearest, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(out))


def check_destination(out: Path, flags: OutputFlags) -> None:
    """Refuse a place that cannot be written, or where a plan would replace the user's files."""
    check_writable(out)
    check_result_path(out)
    if flags.workbook and not _is_workbook(out):
        check_result_path(out / _WORKBOOK)


def write_plan(result: plan_pb2.Result, out: Path, *, workbook: bool) -> None:
    """Write the plan's tables."""
    out.parent.mkdir(parents=True, exist_ok=True)
    write_result(result, out)
    if workbook and not _is_workbook(out):
        write_result(result, out / _WORKBOOK)


def write_page(
    problem: problem_pb2.Problem, result: plan_pb2.Result, out: Path, title: str
) -> Path:
    """Write the report in the plan's folder, or beside its workbook."""
    from entrepot.report import write_report

    path = out.with_suffix(".html") if _is_workbook(out) else out / REPORT
    write_report(problem, result, path, title=title)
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
    write_plan(result, out, workbook=flags.workbook)
    report = write_page(problem, result, out, job.name) if flags.report else None
    print_summary(result)
    say()
    say(f"Written to {out}" + (f"; open {report} for the report." if report else "."))
    return status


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
