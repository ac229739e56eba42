"""Writes a batch or a study: what is said of the whole, and a folder for each job's plan."""

from entrepot.analysis.scenarios.names import folder_names
from entrepot.cli.destination import COMPARISON, COMPARISON_WORKBOOK, Destination
from entrepot.cli.output import add_warnings, plan_files
from entrepot.cli.status import Status
from entrepot.cli.terminal import note, warned
from entrepot.client.client import Client
from entrepot.client.errors import from_message
from entrepot.client.recommending import Steps
from entrepot.io.derived import as_csv
from entrepot.io.formats.saving import Files
from entrepot.io.ownership import PLANS, REPORT, is_our_workbook
from entrepot.report.briefs import brief_of
from entrepot.report.comparison import Compared
from entrepot.report.comparisons import comparison_columns, comparison_page, comparison_workbook
from entrepot.report.deliverable import Recommendation
from entrepot.report.view import View
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2


def deliver_batch(
    client: Client, batch: batch_pb2.Batch, destination: Destination, scenario_reports: bool
) -> Status:
    """Write all that the batch has found so far, and say how its plans compare."""
    comparison = client.compare(batch.batch_id)
    jobs = [row.job for row in comparison.scenarios]
    compared = Compared(comparison, client.problem(jobs[0].job_id), batch.name, warned)
    folders = folder_names(job.name for job in jobs)

    def render(to: Destination) -> Files:
        for job, folder in zip(jobs, folders, strict=True):
            result = client.result(job.job_id)
            is_paged = scenario_reports and (result.HasField("plan") or bool(result.causes))
            problem = client.problem(job.job_id) if result.HasField("plan") or is_paged else None
            view = View(problem, result, title=job.name, within=to.within(problem))
            yield from plan_files(view, folder, workbook=to.flags.workbook, report=is_paged)
        if to.flags.report:
            yield REPORT, comparison_page(compared)
        if (book := to.path / COMPARISON_WORKBOOK).exists() and not is_our_workbook(book):
            note(f"warning: {book} is your own, and is left as it is.")
        else:
            yield COMPARISON_WORKBOOK, comparison_workbook(comparison, compared.brief())
        yield COMPARISON, as_csv(comparison_columns(comparison, [f"{PLANS}/{f}" for f in folders]))

    destination.write(render)
    destination.announce(compared.brief())
    return conclude_batch(comparison)


def deliver_study(
    client: Client,
    batch: batch_pb2.Batch,
    destination: Destination,
    found: Recommendation | None = None,
) -> Status:
    """Write what a study has `found`, by default all that its batch has so far, and say it."""
    found = found or Steps(client, {}).collect(batch, batch.name, None)
    for result in (found.result, *(result for _, result in found.questions)):
        add_warnings(result)
    view = found.view(destination.within(found.problem))
    destination.write(
        lambda to: found.files(view, workbook=to.flags.workbook, report=to.flags.report)
    )
    destination.announce(brief_of(view))
    status = conclude_batch(client.compare(batch.batch_id))
    trials = found.evidence.trials
    return conclude_batch(trials) if trials and status is Status.PLAN else status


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
