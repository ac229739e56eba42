"""`entrepot solve` and `entrepot export`."""

import contextlib
from pathlib import Path
from typing import Annotated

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
from entrepot.options import solve_options


def solve(
    network: Network,
    *,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FOLDER", help="The plan's folder, or an .xlsx file."),
    ] = None,
    output: OutputFlags,
    search: SearchFlags,
    model: ModelFlags,
    server: ServerFlags,
    submit: SubmitFlags,
    queue: QueueFlags,
) -> None:
    """Find the cheapest plan for a network.

    Without --server, a private service runs for as long as the command does. Ctrl-C stops the
    search and writes the best plan so far.

    Exit status: 0 with a plan, 2 invalid input, 3 infeasible, 4 no plan within the limits,
    1 anything else.
    """
    submit.check(server, out)
    with contextlib.ExitStack() as cleanup:
        # The service starts while the rest is imported and the files are read.
        client = cleanup.enter_context(server.connect_or_start(threads=search.threads))
        from entrepot.cli.destination import Destination
        from entrepot.cli.output import deliver
        from entrepot.cli.progress import follow_job

        problem = model.read(network)
        if out is not None:
            Destination(out, output).check()
        interrupts = cleanup.enter_context(Interrupts())
        job = client.submit(
            problem,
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
            place = f", number {job.queue_position:,} in line" if job.queue_position > 1 else ""
            note(f"Job {job.job_id}{place}")
        with interrupts.waiting(lambda: client.cancel(job.job_id)):
            follow_job(client.watch(job.job_id), "Ctrl-C keeps the best plan so far.")
        job, result = client.job(job.job_id), client.result(job.job_id)
        client.close()
        raise typer.Exit(deliver(job, problem, result, Destination(out, output)))


def export(
    network: Network,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="An .lp or .mps file to write.")
    ],
    model: ModelFlags,
) -> None:
    """Write the model as an LP or MPS file, for other solvers."""
    if out.suffix.lower() not in (".lp", ".mps"):
        raise misuse(f"{out} must end in .lp or .mps.")
    problem = model.read(network)

    import entrepot_solver
    from entrepot.io.formats.saving import replacing

    with replacing(out) as draft:
        entrepot_solver.export(problem, solve_options(**model.options()), draft)
    say(f"Written to {out}.")
