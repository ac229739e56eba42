"""`entrepot jobs ...` and `entrepot batches ...`: what is on a server."""

import itertools
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from entrepot.cli.batch import ScenarioReports
from entrepot.cli.flags import ListFlags, OutputFlags, ServerFlags
from entrepot.cli.status import Status
from entrepot.cli.terminal import console, note, say

if TYPE_CHECKING:
    from google.protobuf.message import Message
    from google.protobuf.timestamp_pb2 import Timestamp
    from rich.text import Text

_Id = Annotated[str, typer.Argument(metavar="ID", help="As `list` shows it.")]
_Ids = Annotated[list[str], typer.Argument(metavar="ID...", help="As `list` shows them.")]
_Out = Annotated[Path, typer.Option("--out", "-o", metavar="FOLDER", help="Where to write.")]
_Limit = Annotated[int, typer.Option(min=0, metavar="N", help="Show the newest N; 0 shows all.")]
_Json = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
_Force = Annotated[bool, typer.Option("--force", help="Cancel what has not ended.")]

_WATCH_HINT = "Ctrl-C only stops watching."


def list_jobs(
    *, limit: _Limit = 50, as_json: _Json = False, only: ListFlags, server: ServerFlags
) -> None:
    """List your jobs, newest first, but for those of batches."""
    from entrepot.cli.progress import figures, verdict
    from entrepot.cli.tables import status

    with server.connect() as client:
        jobs = list(itertools.islice(client.jobs(**only.selection()), limit or None))
    rows: list[list[str | Text]] = []
    for job in jobs:
        cost, _bound, gap = figures(job.progress)
        word = status(verdict(job))
        rows.append([job.job_id, job.name, word, cost, gap, _when(job.create_time)])
    _print_list(jobs, ["Id", "Name", "Status", ">Cost", ">Gap", "Submitted"], rows, as_json)


def watch_job(job_id: _Id, server: ServerFlags) -> None:
    """Follow a job to its end, and summarise its result. The exit status is that of `solve`."""
    from entrepot.cli.output import conclude
    from entrepot.cli.progress import follow_job
    from entrepot.cli.tables import print_brief
    from entrepot.report.briefs import brief_of
    from entrepot.report.view import View

    with server.connect() as client:
        follow_job(client.watch(job_id), _WATCH_HINT)
        job, result = client.job(job_id), client.result(job_id)
    status = conclude(job, result)
    print_brief(brief_of(View(None, result)))
    raise typer.Exit(status)


def fetch_job(job_id: _Id, out: _Out, output: OutputFlags, server: ServerFlags) -> None:
    """Write a job's result as `solve` or `hedge` does, or while it runs, its best plan so far."""
    from entrepot.cli.destination import Destination
    from entrepot.cli.output import conclude, deliver

    with server.connect() as client:
        job, result = client.job(job_id), client.result(job_id)
        if job.failure.findings:
            conclude(job, result)
        problem = client.problem(job_id)
    destination = Destination(out, output, "hedge" if job.hedged_scenarios else "plan")
    destination.check()
    raise typer.Exit(deliver(job, problem, result, destination))


def cancel_jobs(job_ids: _Ids, server: ServerFlags) -> None:
    """Stop jobs, which keep their best plans."""
    with server.connect() as client:
        _for_each(job_ids, client.cancel, "asked to stop")


def delete_jobs(job_ids: _Ids, *, force: _Force = False, server: ServerFlags) -> None:
    """Free all that the server holds of jobs."""
    with server.connect() as client:
        _for_each(job_ids, lambda job_id: client.delete(job_id, force=force), "deleted")


def list_batches(
    *, limit: _Limit = 50, as_json: _Json = False, only: ListFlags, server: ServerFlags
) -> None:
    """List your batches, newest first."""
    from entrepot.analysis.study.answers import state_name
    from entrepot.cli.batch_progress import tally
    from entrepot.cli.tables import status

    with server.connect() as client:
        batches = list(itertools.islice(client.batches(**only.selection()), limit or None))
    rows: list[list[str | Text]] = [
        [b.batch_id, b.name, status(state_name(b.state)), tally(b.counts), _when(b.create_time)]
        for b in batches
    ]
    _print_list(batches, ["Id", "Name", "Status", "Jobs", "Submitted"], rows, as_json)


def watch_batch(batch_id: _Id, server: ServerFlags) -> None:
    """Follow a batch to its end, and compare its plans. The exit status is that of `batch`."""
    from entrepot.cli.batch_output import conclude_batch
    from entrepot.cli.batch_progress import follow_batch
    from entrepot.cli.tables import print_brief
    from entrepot.report.comparison import Compared

    with server.connect() as client:
        batch = client.batch(batch_id)
        follow_batch(batch, client.watch_batch(batch_id, after=batch.sequence), _WATCH_HINT)
        comparison = client.compare(batch_id)
    print_brief(Compared(comparison).brief())
    raise typer.Exit(conclude_batch(comparison))


def fetch_batch(
    batch_id: _Id,
    out: _Out,
    *,
    output: OutputFlags,
    scenario_reports: ScenarioReports = False,
    server: ServerFlags,
) -> None:
    """Write a batch as `batch` or `study` does, or while it runs, its best plans so far."""
    from entrepot.analysis.study.answers import is_study
    from entrepot.cli.batch_output import deliver_batch, deliver_study
    from entrepot.cli.destination import Destination

    with server.connect() as client:
        batch = client.batch(batch_id)
        destination = Destination(out, output, "study" if is_study(batch.jobs) else "batch")
        destination.check()
        if destination.kind == "study":
            raise typer.Exit(deliver_study(client, batch, destination))
        status = deliver_batch(client, batch, destination, scenario_reports)
    raise typer.Exit(status)


def cancel_batches(batch_ids: _Ids, server: ServerFlags) -> None:
    """Stop batches, whose jobs keep their best plans."""
    with server.connect() as client:
        _for_each(batch_ids, client.cancel_batch, "asked to stop")


def delete_batches(batch_ids: _Ids, *, force: _Force = False, server: ServerFlags) -> None:
    """Free all that the server holds of batches and their jobs."""
    with server.connect() as client:
        _for_each(batch_ids, lambda batch_id: client.delete_batch(batch_id, force=force), "deleted")


def _for_each(ids: Iterable[str], action: Callable[[str], object], done: str) -> None:
    """One id that is refused does not keep the others from their turn."""
    from entrepot.client.errors import ConflictError, NotFoundError

    status = Status.PLAN
    for each in ids:
        try:
            action(each)
        except (NotFoundError, ConflictError) as error:
            note(f"error: {each}: {error}")
            status = Status.FAILURE
        else:
            say(f"{each} {done}")
    raise typer.Exit(status)


def _print_list(
    messages: Sequence["Message"],
    columns: Sequence[str],
    rows: Sequence[Sequence["str | Text"]],
    as_json: bool,
) -> None:
    from google.protobuf.json_format import MessageToDict

    from entrepot.cli.tables import table

    if as_json:
        for message in messages:
            say(json.dumps(MessageToDict(message, preserving_proto_field_name=True)))
    elif rows:
        console().print(table(columns, rows))
    else:
        note("There are none.")


def _when(moment: "Timestamp") -> str:
    import datetime

    return f"{moment.ToDatetime(datetime.UTC).astimezone():%Y-%m-%d %H:%M}"
