"""`entrepot batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from entrepot.cli.files import Network
from entrepot.cli.flags import (
    ModelFlags,
    OutputFlags,
    QueueFlags,
    SearchFlags,
    ServerFlags,
    SubmitFlags,
)
from entrepot.cli.interrupts import Interrupts
from entrepot.cli.status import misuse
from entrepot.cli.terminal import note, say
from entrepot.embedded.stack import share_of_processors

if TYPE_CHECKING:
    from entrepot.client.client import Client
    from entrepot.v1.batch_pb2 import Batch

Scenarios = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SCENARIOS]",
        help="A YAML file, a CSV file or a workbook.",
        show_default="the network's own sheet of scenarios",
    ),
]
ScenarioReports = Annotated[
    bool, typer.Option("--scenario-reports", help="Also write a report for each scenario.")
]

# Each worker holds a model in memory, so many processors are shared among a few workers.
_MOST_WORKERS_UNASKED = 4

Workers = Annotated[
    int | None,
    typer.Option(
        min=1,
        metavar="N",
        help="Scenarios solved at once, without --server.",
        show_default=f"one a processor, up to {_MOST_WORKERS_UNASKED}",
    ),
]


def batch(
    network: Network,
    scenarios: Scenarios = None,
    *,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FOLDER", help="Where the comparison and plans go."),
    ] = None,
    output: OutputFlags,
    scenario_reports: ScenarioReports = False,
    workers: Workers = None,
    cold_start: Annotated[
        bool, typer.Option("--cold-start", help="Do not wait for the base, to start from its plan.")
    ] = False,
    search: SearchFlags,
    model: ModelFlags,
    server: ServerFlags,
    submit: SubmitFlags,
    queue: QueueFlags,
) -> None:
    """Solve a network and scenarios of it, and compare their plans.

    Ctrl-C stops every search and writes the best plans so far.

    Exit status: 2 if any input is invalid, 3 if the base is infeasible, 1 if a job failed, 4 if
    one has no plan within the limits, and otherwise 0. What could be solved is always written.
    """
    submit.check(server, out)
    workers = workers_for(workers, search, server)
    with server.connect_or_start(workers=workers, threads=threads_for(search)) as client:
        from entrepot.cli.batch_output import deliver_batch
        from entrepot.cli.destination import Destination

        problem = model.read(network)
        if out is not None:
            Destination(out, output, "batch").check()
        with Interrupts() as interrupts:
            accepted = client.submit_batch(
                problem,
                scenarios or network,
                start=search.start,
                cold_start=cold_start,
                name=submit.label(network),
                request_id=submit.request_id,
                labels=submit.labelled,
                **queue.keywords(),
                **search.options(model),
            )
            if out is None:
                say(accepted.batch_id)
                return
            follow_to_end(client, accepted, interrupts, server)
            destination = Destination(out, output, "batch")
            raise typer.Exit(deliver_batch(client, accepted, destination, scenario_reports))


def workers_for(asked: int | None, search: SearchFlags, server: ServerFlags) -> int:
    """How many workers a private service gets."""
    if asked and server.server:
        raise misuse("--workers is for a private service: a server has its own.")
    return asked or min(share_of_processors(search.threads or 1), _MOST_WORKERS_UNASKED)


def threads_for(search: SearchFlags) -> int:
    """The threads of each solve. Plans depend on them, so they do not follow --workers."""
    return search.threads or share_of_processors(min(share_of_processors(1), _MOST_WORKERS_UNASKED))


def follow_to_end(
    client: "Client", accepted: "Batch", interrupts: Interrupts, server: ServerFlags
) -> None:
    """Show a batch's progress until it ends, which Ctrl-C makes it do."""
    from entrepot.cli.batch_progress import follow_batch

    if server.server:
        note(f"Batch {accepted.batch_id}")
    events = client.watch_batch(accepted.batch_id, after=accepted.sequence)
    with interrupts.waiting(lambda: client.cancel_batch(accepted.batch_id)):
        follow_batch(accepted, events, "Ctrl-C keeps the best plans so far.")
