"""Writes a batch: its comparison, and a folder for each scenario's plan."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from entrepot.cli import output
from entrepot.cli.flags import OutputFlags
from entrepot.cli.status import Status, misuse
from entrepot.cli.terminal import note, warned
from entrepot.client.client import Client
from entrepot.client.errors import from_message
from entrepot.errors import InvalidInputError
from entrepot.io.derived import as_csv
from entrepot.io.ownership import check_report_path
from entrepot.report import write_comparison
from entrepot.report.comparison import Compared
from entrepot.report.comparisons import FIRST_COLUMNS, comparison_columns
from entrepot.report.view import View
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2

_COMPARISON = "comparison.csv"
_WORKBOOK = "comparison.xlsx"
PLANS = "plans"
# Leaves room for a number, in the 255 bytes that a file's name may take.
_NAME_LENGTH = 60


def check_batch_destination(out: Path, flags: OutputFlags) -> None:
    """Refuse a place that cannot be written, or where the batch could replace the user's files."""
    if out.suffix.lower() == ".xlsx":
        raise misuse(f"A batch is written to a folder, which {out} is not.")
    earlier = out / _COMPARISON
    if earlier.exists() and not earlier.read_bytes().startswith(",".join(FIRST_COLUMNS).encode()):
        raise misuse(f"{earlier} is not a batch's comparison, and would be replaced.")
    if flags.report:
        check_report_path(out / output.REPORT)
    check_plan_folders(out, flags)


def check_plan_folders(out: Path, flags: OutputFlags) -> None:
    """Refuse a place whose folders of plans have files of the user's."""
    for folder in {out / PLANS / "base", *filter(Path.is_dir, out.glob(f"{PLANS}/*"))}:
        output.check_destination(folder, flags)


def folder_names(names: Iterable[str]) -> list[str]:
    """Make names safe as folders on any system, and distinct whatever their letter case."""
    folders: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^\w.=+%-]+", "-", unicodedata.normalize("NFC", name))
        stem = folder = safe[:_NAME_LENGTH].strip(".-=+") or "scenario"
        number = 1
        while folder.casefold() in folders:
            number += 1
            folder = f"{stem}-{number}"
        folders[folder.casefold()] = folder
    return list(folders.values())


def deliver_batch(
    client: Client, batch: batch_pb2.Batch, out: Path, flags: OutputFlags, scenario_reports: bool
) -> Status:
    """Write all that the batch has found so far, and say how its plans compare."""
    comparison = client.compare(batch.batch_id)
    base = client.problem(comparison.scenarios[0].job.job_id)

    def write(place: Path) -> None:
        names = folder_names(row.job.name for row in comparison.scenarios)
        folders = [f"{PLANS}/{name}" for name in names]
        for row, folder in zip(comparison.scenarios, folders, strict=True):
            job, result = row.job, client.result(row.job.job_id)
            is_paged = scenario_reports and (result.HasField("plan") or bool(result.causes))
            problem = client.problem(job.job_id) if result.HasField("plan") or is_paged else None
            view = View(problem, result, title=job.name, within=flags.within or ())
            output.write_plan(view, place / folder, workbook=flags.workbook)
            if is_paged:
                output.write_report(view, place / folder)
        (place / _COMPARISON).write_bytes(as_csv(comparison_columns(comparison, folders)))
        if flags.report:
            write_comparison(
                comparison, place / output.REPORT, title=batch.name, problem=base, warnings=warned
            )
        try:
            write_comparison(comparison, place / _WORKBOOK, title=batch.name, problem=base)
        except InvalidInputError:
            note(f"warning: {place / _WORKBOOK} is your own, and is left as it is.")

    output.write_or_rescue(out, write)
    brief = Compared(comparison, base).brief()
    output.announce(brief, out, out / output.REPORT if flags.report else None)
    return conclude_batch(comparison)


def conclude_batch(comparison: batch_pb2.Comparison) -> Status:
    """Name each job that failed. An infeasible scenario is an answer, and no fault."""
    jobs = [row.job for row in comparison.scenarios]
    failed = [job for job in jobs if job.state == job_pb2.JOB_STATE_FAILED]
    for job in failed:
        findings = [str(from_message(finding)) for finding in job.failure.findings]
        for reason in findings or [job.failure.message]:
            note(f"error: scenario {job.name}: {reason}")
    if any(job.failure.code == "INVALID_INPUT" for job in failed):
        return Status.INVALID_INPUT
    if jobs[0].outcome == plan_pb2.OUTCOME_INFEASIBLE:
        return Status.INFEASIBLE
    if failed:
        return Status.FAILURE
    answered = (
        row.HasField("cost") or row.job.outcome == plan_pb2.OUTCOME_INFEASIBLE
        for row in comparison.scenarios
    )
    return Status.PLAN if all(answered) else Status.NO_PLAN
