"""Writes a batch: its comparison, and a folder for each scenario's plan."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from rich.text import Text

from entrepot.cli import output, tables, words
from entrepot.cli.flags import OutputFlags
from entrepot.cli.status import Status, misuse
from entrepot.cli.terminal import note, plain, say, warned
from entrepot.client.client import Client
from entrepot.client.errors import from_message
from entrepot.errors import InvalidInputError
from entrepot.io.derived import as_csv
from entrepot.io.ownership import check_report_path
from entrepot.report import write_comparison
from entrepot.report.comparison import Compared
from entrepot.report.comparisons import FIRST_COLUMNS, comparison_columns
from entrepot.report.view import View
from entrepot.report.wording import Units
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2
from entrepot.v1.problem_pb2 import Problem

_COMPARISON = "comparison.csv"
_WORKBOOK = "comparison.xlsx"
PLANS = "plans"
# Leaves room for a number, in the 255 bytes that a file's name may take.
_NAME_LENGTH = 60
_WAREHOUSES_NAMED = 4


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
    causes: dict[str, list[str]] = {}

    def write(place: Path) -> None:
        names = folder_names(row.job.name for row in comparison.scenarios)
        folders = [f"{PLANS}/{name}" for name in names]
        for row, folder in zip(comparison.scenarios, folders, strict=True):
            job, result = row.job, client.result(row.job.job_id)
            causes[job.job_id] = [cause.message for cause in result.causes]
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
    print_comparison(comparison, base)
    for row in comparison.scenarios:
        for cause in causes[row.job.job_id]:
            say(f"{row.job.name} is infeasible: {cause}")
    say()
    say(
        f"Written to {out}"
        + (f"; open {out / output.REPORT} for the report." if flags.report else ".")
    )
    return conclude_batch(comparison)


def print_comparison(comparison: batch_pb2.Comparison, problem: Problem | None = None) -> None:
    """Set each scenario beside the base."""
    base = comparison.scenarios[0]
    columns = ["Scenario", "Status", ">Cost", ">Gap", ">From base", "Warehouses"]
    rows = [_row(row, base) for row in comparison.scenarios]
    if (compared := Compared(comparison, Units.of(problem))).by_unit:
        columns.insert(-1, ">Per unit")
        for cells, share in zip(rows, map(compared.share, compared.rows), strict=True):
            cells.insert(-1, "" if share is None else words.percent(share, signed=True))
    tables.show(tables.table(columns, rows))
    if any(row.within_gaps for row in comparison.scenarios[1:]):
        tables.show(Text("~ smaller than the gaps can tell apart", "dim"))
    if base.job.plan_source:
        say(f"The base has the plan that {base.job.plan_source} found, which was cheaper for it.")
    if base.HasField("cost") and base.job.outcome != plan_pb2.OUTCOME_OPTIMAL:
        left = f"up to {words.saving(base.cost - base.bound)} ({words.percent(base.gap)})"
        say(
            f"The base is not proven: its plan may cost {left if base.HasField('gap') else 'far'} "
            "more than the best. The differences, and any scenario that keeps its contracts, "
            "rest on that plan. Give it more time with --time-limit."
        )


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


def _row(row: batch_pb2.ScenarioComparison, base: batch_pb2.ScenarioComparison) -> list[str | Text]:
    difference = ""
    if row.HasField("difference"):
        difference = "~ " * row.within_gaps + words.money(row.difference, signed=True)
        if base.cost:
            difference += f" ({words.percent(row.difference / base.cost, signed=True)})"
    changes = [_change(change, row, base) for change in row.warehouse_differences]
    if len(changes) > _WAREHOUSES_NAMED:
        changes[_WAREHOUSES_NAMED:] = [f"{len(changes) - _WAREHOUSES_NAMED} more"]
    return [
        row.job.name,
        tables.status(words.job_status(row.job)),
        words.money(row.cost) if row.HasField("cost") else words.NOTHING,
        words.percent(row.gap) if row.HasField("gap") else words.NOTHING,
        Text(difference, "dim" if row.within_gaps else ""),
        Text(plain(", ".join(changes))),
    ]


def _change(
    change: batch_pb2.WarehouseDifference,
    row: batch_pb2.ScenarioComparison,
    base: batch_pb2.ScenarioComparison,
) -> str:
    name, longer = change.warehouse, len(change.opened_periods) - len(change.closed_periods)
    if name not in row.open_warehouses:
        return f"{name} dropped"
    if name not in base.open_warehouses:
        return f"{name} added"
    if longer:
        return f"{name} open {'longer' if longer > 0 else 'less'}"
    return f"{name} {'open at other times' if change.opened_periods else 'resized'}"
