"""A job's progress on standard error: a live table on a terminal, and plain lines elsewhere."""

import collections
import time
from collections.abc import Iterable

from rich.console import Group, RenderableType
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from entrepot.analysis.study.answers import status_of
from entrepot.bounds import margin
from entrepot.cli import tables
from entrepot.cli.terminal import console, note, plain
from entrepot.report.wording import number, percent
from entrepot.v1 import job_pb2, plan_pb2

_PLANS_SHOWN = 8
# Just under the pace of a quiet solver's events, so that none of those is skipped.
_LINE_SECONDS = 0.8


def follow_job(events: Iterable[job_pb2.JobEvent], hint: str) -> None:
    """Show the events until they end. `hint` says what Ctrl-C does."""
    jobs = (event.job for event in events)
    if not console(stderr=True).is_interactive:
        _print_lines(jobs)
        return
    view = JobView(hint)
    with Live(view, console=console(stderr=True), transient=True, refresh_per_second=8):
        for job in jobs:
            view.update(job)


def figures(progress: plan_pb2.Progress) -> tuple[str, str, str]:
    """Cost, bound and gap."""
    return (
        number(progress.cost) if progress.HasField("cost") else "-",
        number(progress.bound) if progress.HasField("bound") else "-",
        percent(progress.gap, 2) if progress.HasField("gap") else "-",
    )


def verdict(job: job_pb2.Job) -> str:
    """The job's status for people, who read "optimal" as "the best"."""
    word, left = status_of(job), margin(job.progress)
    return f"within {number(left)}" if word == "optimal" and left else word


def has_ended(job: job_pb2.Job) -> bool:
    """Whether its state is final."""
    return job.state not in (job_pb2.JOB_STATE_QUEUED, job_pb2.JOB_STATE_RUNNING)


def _activity(job: job_pb2.Job) -> str:
    if has_ended(job):
        return verdict(job)
    if job.cancel_requested:
        return "stopping"
    if job.state == job_pb2.JOB_STATE_QUEUED:
        return "waiting for a worker"
    phase = job.progress.phase or "starting"
    return f"{phase} (attempt {job.attempts})" if job.attempts > 1 else phase


def _print_lines(jobs: Iterable[job_pb2.Job]) -> None:
    shown, shown_at = None, 0.0
    for job in jobs:
        cost, bound, gap = figures(job.progress)
        news = (job.state, job.cancel_requested, cost)
        if news != shown or time.monotonic() - shown_at >= _LINE_SECONDS:
            shown, shown_at = news, time.monotonic()
            seconds = job.progress.seconds
            note(f"{seconds:7.1f} s  cost {cost}  bound {bound}  gap {gap}  {_activity(job)}")


class JobView:
    """The last few plans, the present figures, and a clock that runs between events."""

    def __init__(self, hint: str) -> None:
        self._hint = hint
        self._spinner = Spinner("dots", style="cyan")
        self._job = job_pb2.Job(state=job_pb2.JOB_STATE_QUEUED)
        self._plans: collections.deque[plan_pb2.Progress] = collections.deque(maxlen=_PLANS_SHOWN)
        self._heard_at = time.monotonic()

    def update(self, job: job_pb2.Job) -> None:
        if job.progress.HasField("cost") and job.progress.cost != self._job.progress.cost:
            self._plans.append(job.progress)
        self._job, self._heard_at = job, time.monotonic()

    def __rich__(self) -> RenderableType:
        job = self._job
        self._spinner.update(text=Text(plain(_activity(job))))
        if job.state == job_pb2.JOB_STATE_QUEUED and not self._plans:
            return self._spinner
        seconds = job.progress.seconds
        if job.state == job_pb2.JOB_STATE_RUNNING:
            seconds += time.monotonic() - self._heard_at
        rows = [self._row(plan.seconds, plan, "dim") for plan in list(self._plans)]
        rows.append(self._row(seconds, job.progress, "bold"))
        goal = f"a gap of {percent(job.options.gap, 2)}"
        if job.options.HasField("avoidable_gap"):
            goal += f" ({percent(job.options.avoidable_gap, 2)} on the avoidable cost)"
        footer = f"Stops at {goal} or {job.options.time_limit:g} s. {self._hint}"
        if job.cancel_requested:
            footer = "Waiting for the solver's last plan. Ctrl-C again does not wait."
        columns = [">     Time", ">         Cost", ">        Bound", ">    Gap"]
        return Group(tables.table(columns, rows), self._spinner, Text(footer, "dim"))

    @staticmethod
    def _row(seconds: float, progress: plan_pb2.Progress, style: str) -> list[Text]:
        return [Text(cell, style) for cell in (f"{seconds:.1f} s", *figures(progress))]
