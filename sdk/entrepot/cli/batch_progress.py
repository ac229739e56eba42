"""A batch's progress on standard error: a live table on a terminal, and plain lines elsewhere."""

import time
from collections.abc import Iterable

from rich.console import Group, RenderableType
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from entrepot.cli import tables
from entrepot.cli.progress import figures, has_ended, verdict
from entrepot.cli.terminal import console, note, plain
from entrepot.v1 import batch_pb2, job_pb2

_LINES_AROUND_TABLE = 5
_QUIET_SECONDS = 5.0


def follow_batch(batch: batch_pb2.Batch, events: Iterable[batch_pb2.BatchEvent], hint: str) -> None:
    """Show the events that follow `batch` until they end. `hint` says what Ctrl-C does."""
    if not console(stderr=True).is_interactive:
        _print_lines(batch, events)
        return
    view = BatchView(batch, hint)
    with Live(view, console=console(stderr=True), transient=True, refresh_per_second=4):
        for event in events:
            view.update(event)


def tally(counts: batch_pb2.JobCounts) -> str:
    """Such as "3 of 12 done, 2 running, 1 failed"."""
    done = counts.succeeded + counts.failed + counts.cancelled
    others = {"running": counts.running, "failed": counts.failed, "cancelled": counts.cancelled}
    parts = [f"{number:,} {word}" for word, number in others.items() if number]
    return ", ".join([f"{done:,} of {done + counts.queued + counts.running:,} done", *parts])


def _print_lines(batch: batch_pb2.Batch, events: Iterable[batch_pb2.BatchEvent]) -> None:
    note(tally(batch.counts))
    shown_at = time.monotonic()
    for event in events:
        job = event.job
        is_due = time.monotonic() - shown_at >= _QUIET_SECONDS
        if event.HasField("job") and (has_ended(job) or is_due):
            shown_at = time.monotonic()
            cost, bound, gap = figures(job.progress)
            news = f"{job.name}: {verdict(job)}  cost {cost}  bound {bound}  gap {gap}"
            note(f"{news}  ({tally(event.counts)})")


class BatchView:
    """As many jobs as fit on the screen: those that run, then the latest to end, then the next."""

    def __init__(self, batch: batch_pb2.Batch, hint: str) -> None:
        self._hint = hint
        self._spinner = Spinner("dots", style="cyan")
        self._jobs = {job.job_id: job for job in batch.jobs}
        self._counts = batch.counts

    def update(self, event: batch_pb2.BatchEvent) -> None:
        for job in (event.job, event.improved_base):
            if job.job_id:
                self._jobs[job.job_id] = job
        self._counts = event.counts

    def __rich__(self) -> RenderableType:
        jobs = list(self._jobs.values())
        room = max(1, console(stderr=True).height - _LINES_AROUND_TABLE)
        shown = {job.job_id for job in sorted(jobs, key=_interest)[:room]}
        rows = [_row(job) for job in jobs if job.job_id in shown]
        self._spinner.update(text=Text(tally(self._counts)))
        columns = ["Scenario", "Status", ">       Cost", ">      Bound", ">   Gap", ">   Time"]
        return Group(tables.table(columns, rows), self._spinner, Text(self._hint, "dim"))


def _interest(job: job_pb2.Job) -> tuple[bool, int]:
    return job.state != job_pb2.JOB_STATE_RUNNING, -job.end_time.ToMilliseconds()


def _row(job: job_pb2.Job) -> list[str | Text]:
    seconds = f"{job.progress.seconds:.1f} s" if job.attempts else "-"
    name = Text(plain(job.name), no_wrap=True, overflow="ellipsis")
    return [name, tables.status(verdict(job)), *figures(job.progress), seconds]
