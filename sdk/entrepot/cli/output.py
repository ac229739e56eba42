"""Writes a job's result, which is a plan or a hedge, and says what was found."""

from entrepot.analysis.scenarios.names import folder_names
from entrepot.analysis.stochastic.scenarios import list_futures
from entrepot.cli.destination import Destination
from entrepot.cli.status import Status
from entrepot.cli.terminal import note, warned
from entrepot.client.errors import JobFailedError, from_failure
from entrepot.io.formats.saving import Files
from entrepot.report import render_page, results
from entrepot.report.briefs import brief_of
from entrepot.report.results import is_workbook, result_workbook
from entrepot.report.view import View
from entrepot.v1 import hedge_pb2, job_pb2, plan_pb2, problem_pb2


def plan_files(view: View, folder: str = "", *, workbook: bool, report: bool) -> Files:
    """A plan's files under a subfolder, with the warnings printed so far added to its result."""
    add_warnings(view.result)
    return results.plan_files(view, folder, workbook=workbook, report=report)


def deliver(
    job: job_pb2.Job,
    problem: problem_pb2.Problem,
    result: plan_pb2.Result,
    destination: Destination,
    futures: hedge_pb2.Futures | None = None,
) -> Status:
    """Write the files first, so that nothing that goes wrong on the screen can lose them.

    With a hedge's `futures`, each scenario's plan gets a report too.
    """
    status, within = conclude(job, result), destination.within(problem)
    view, parts = View(problem, result, title=job.name, within=within), result.plan.scenarios
    by_name = {scenario.name: scenario for scenario in list_futures(futures)} if futures else {}

    def render(to: Destination) -> Files:
        if is_workbook(to.path):
            add_warnings(view.result)
            yield to.path.name, result_workbook(view)
            if to.flags.report:
                yield to.report.name, render_page(view)
            return
        for part, folder in zip(parts, folder_names(part.name for part in parts), strict=True):
            own = by_name[part.name].problem(problem)[0] if by_name else None
            alone = plan_pb2.Result(
                outcome=plan_pb2.OUTCOME_FEASIBLE,
                stop_reason=result.stop_reason,
                limit=result.limit,
                seconds=result.seconds,
                work=result.work,
                why_not_repeatable=result.why_not_repeatable,
                plan=part.plan,
            )
            page = View(own, alone, title=part.name, within=within)
            yield from plan_files(page, folder, workbook=to.flags.workbook, report=bool(by_name))
        yield from plan_files(view, workbook=to.flags.workbook, report=to.flags.report)

    destination.write(render)
    destination.announce(brief_of(view))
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


def add_warnings(result: plan_pb2.Result) -> None:
    """Put the warnings that have been printed so far before a result's own."""
    result.warnings[:] = dict.fromkeys([*warned, *result.warnings])
