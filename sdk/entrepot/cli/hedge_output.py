"""Writes a hedge: the design and what it is worth, and a folder for each scenario's plan."""

import contextlib
from pathlib import Path

from entrepot.analysis.stochastic.scenarios import list_futures
from entrepot.cli import output
from entrepot.cli.batch_output import PLANS, check_plan_folders, folder_names
from entrepot.cli.flags import OutputFlags
from entrepot.cli.status import Status, misuse
from entrepot.io.ownership import replaceable_files
from entrepot.report.briefs import brief_of
from entrepot.report.view import View
from entrepot.v1 import hedge_pb2, job_pb2, plan_pb2, problem_pb2


def check_hedge_destination(out: Path, flags: OutputFlags) -> None:
    """Refuse a place that cannot be written, or where the hedge could replace the user's files."""
    if out.suffix.lower() == ".xlsx":
        raise misuse(f"A hedge is written to a folder, which {out} is not.")
    output.check_destination(out, flags)
    check_plan_folders(out, flags)


def deliver_hedge(
    job: job_pb2.Job,
    problem: problem_pb2.Problem,
    result: plan_pb2.Result,
    out: Path,
    flags: OutputFlags,
    futures: hedge_pb2.Futures | None = None,
) -> Status:
    """Write all that the hedge has found. With its `futures`, each plan gets a report too."""
    status, view = output.conclude(job, result), View(problem, result, title=job.name)
    parts = result.plan.scenarios
    folders = folder_names(part.name for part in parts)
    by_name = {future.name: future for future in list_futures(futures)} if futures else {}

    def write(place: Path) -> None:
        _remove_earlier_plans(place / PLANS)
        for part, folder in zip(parts, folders, strict=True):
            own = by_name[part.name].problem(problem)[0] if by_name else None
            alone = plan_pb2.Result(
                outcome=plan_pb2.OUTCOME_FEASIBLE,
                stop_reason=result.stop_reason,
                seconds=result.seconds,
                plan=part.plan,
            )
            page = View(own, alone, title=part.name, within=flags.within or ())
            output.write_plan(page, place / PLANS / folder, workbook=flags.workbook)
            if own is not None:
                output.write_report(page, place / PLANS / folder)
        output.write_plan(view, place, workbook=flags.workbook)

    output.write_or_rescue(out, write)
    report = output.write_report(view, out) if flags.report else None
    output.announce(brief_of(view), out, report)
    return status


def _remove_earlier_plans(plans: Path) -> None:
    """They are of another design. Whatever else the user keeps in their folders stays."""
    for folder in filter(Path.is_dir, list(plans.glob("*"))):
        if files := replaceable_files(folder):
            for path in files:
                path.unlink()
            with contextlib.suppress(OSError):
                folder.rmdir()
