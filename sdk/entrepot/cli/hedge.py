"""`entrepot hedge`."""

from pathlib import Path
from typing import Annotated

import typer

from entrepot.cli.batch import ScenarioReports, Scenarios, Workers, workers_for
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
from entrepot.cli.terminal import note, say


def hedge(
    network: Network,
    scenarios: Scenarios = None,
    *,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FOLDER", help="Where the design and its plans go."),
    ] = None,
    output: OutputFlags,
    scenario_reports: ScenarioReports = False,
    workers: Workers = None,
    # Taken so that a batch's command line serves. A hedge never starts from the base's plan.
    cold_start: Annotated[bool, typer.Option("--cold-start", hidden=True)] = False,
    search: SearchFlags,
    model: ModelFlags,
    server: ServerFlags,
    submit: SubmitFlags,
    queue: QueueFlags,
) -> None:
    """Find the one design that serves every scenario and is cheapest on average.

    The scenarios are listed as for `batch`, with probabilities, or drawn at random. Ctrl-C stops
    the search and writes the best design so far.

    Exit status: 0 with a design, 2 invalid input, 3 no design serves every scenario, 4 none found
    within the limits, 1 anything else.
    """
    submit.check(server, out)
    workers = workers_for(workers, search, server)
    with server.connect_or_start(workers=workers, threads=search.threads) as client:
        from entrepot.cli.destination import Destination
        from entrepot.cli.output import deliver
        from entrepot.cli.progress import follow_job
        from entrepot.io.scenario_files.hedge import read_futures

        problem = model.read(network)
        futures = read_futures(scenarios or network)[0] if scenario_reports else None
        if out is not None:
            Destination(out, output, "hedge").check()
        with Interrupts() as interrupts:
            job = client.submit_hedge(
                problem,
                scenarios or network,
                start=search.start,
                name=submit.label(network),
                request_id=submit.request_id,
                labels=submit.labelled,
                **queue.keywords(),
                **search.options(model),
            )
            if out is None:
                say(job.job_id)
                return
            if server.server:
                note(f"Job {job.job_id}")
            with interrupts.waiting(lambda: client.cancel(job.job_id)):
                follow_job(client.watch(job.job_id), "Ctrl-C keeps the best design so far.")
            job, result = client.job(job.job_id), client.result(job.job_id)
            client.close()
            destination = Destination(out, output, "hedge")
            raise typer.Exit(deliver(job, problem, result, destination, futures))
