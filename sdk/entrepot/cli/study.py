"""`entrepot study` and `entrepot propose`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from entrepot.cli.batch import Workers, threads_for, workers_for
from entrepot.cli.files import Force, Network, ReadFlags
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
from entrepot.cli.terminal import say, warn
from entrepot.errors import InvalidInputError, TooLargeError

_MOST_COUNTS = 1000


def _question(summary: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=summary, rich_help_panel="Questions", **settings)


def study(
    network: Network,
    *,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FOLDER",
            help="Where the answers and the plan go.",
            show_default="NETWORK-study",
        ),
    ] = None,
    today: Annotated[
        Path | None,
        _question(
            "What do we save on this network? Its open warehouses, its shipments, or both.",
            metavar="PLAN",
        ),
    ] = None,
    how_many: Annotated[
        bool, _question("Cost and service against the number of warehouses.", "--how-many")
    ] = False,
    counts: Annotated[
        str | None, _question("The numbers to try, such as 2-6,8.", metavar="NUMBERS")
    ] = None,
    why_not: Annotated[
        bool, _question("What it costs to decide each site the other way.", "--why-not")
    ] = False,
    site: Annotated[
        list[str] | None, _question("A site to ask that of. It may be repeated.", metavar="NAME")
    ] = None,
    propose: Annotated[
        int, _question("Add so many candidate sites, at towns near the demand.", metavar="N", min=0)
    ] = 0,
    like: Annotated[
        str | None, _question("The warehouse whose costs and terms they get.", metavar="WAREHOUSE")
    ] = None,
    scenarios: Annotated[
        Path | None,
        _question("Run these scenarios against the recommended design.", metavar="FILE"),
    ] = None,
    hedge: Annotated[
        bool, _question("Say whether hedging over them would choose another design.", "--hedge")
    ] = False,
    title: Annotated[
        str | None, typer.Option(help="The report's title.", show_default="the network's name")
    ] = None,
    output: OutputFlags,
    workers: Workers = None,
    search: SearchFlags,
    model: ModelFlags,
    server: ServerFlags,
    submit: SubmitFlags,
    queue: QueueFlags,
) -> None:
    """Find the best plan, and answer: what do we save, how many warehouses, why not this site?

    A history of shipments in the network's files is today's network, and the model is checked
    against its bills. With no question named, it asks --how-many and --why-not. The time limit is
    for each solve. Ctrl-C stops every search and writes the answers so far. Exit status: as for
    `batch`.
    """
    if out is None and not submit.detach:
        out = Path(f"{network.resolve().stem}-study")
    submit.check(server, out)
    if submit.detach and (scenarios or hedge):
        raise misuse("--scenarios and --hedge wait for the study, so they cannot be detached.")
    if hedge and not scenarios:
        raise misuse("--hedge needs the file of --scenarios.")
    if like and not propose:
        raise misuse("--like is for the sites of --propose.")
    numbers, sites = _numbers(counts) if counts is not None else how_many, site or why_not
    if not (numbers or sites or today):
        numbers = sites = True
    workers = workers_for(workers, search, server)
    with server.connect_or_start(workers=workers, threads=threads_for(search)) as client:
        from entrepot.analysis.study.today import today_of_history
        from entrepot.cli.batch_output import deliver_study
        from entrepot.cli.destination import Destination
        from entrepot.cli.study_steps import ShownSteps
        from entrepot.client.recommending import checked_scenarios, with_proposed_sites
        from entrepot.client.requests import as_problem
        from entrepot.io.plans import read_today

        problem, history, _ = model.read_with_history(network, needs_sites=not propose)
        stated = today_of_history(problem, history.today) if history else None
        if today is not None:
            stated, history = read_today(today, warn), None
        problem, notes = with_proposed_sites(problem, propose, like or "")
        problem = as_problem(problem, model.fix_contracts)
        futures = checked_scenarios(problem, scenarios, hedge)
        if out is not None:
            Destination(out, output, "study").check()
        with Interrupts() as interrupts:
            accepted = client.submit_study(
                problem,
                today=stated,
                how_many=numbers,
                why_not=sites,
                start=search.start,
                name=submit.label(network),
                request_id=submit.request_id,
                labels=submit.labelled,
                **queue.keywords(),
                **search.options(model),
            )
            if out is None:
                say(accepted.batch_id)
                return
            steps = ShownSteps(client, search.options(model), interrupts, server)
            steps.wait_for_batch(accepted)
            found = steps.collect(accepted, title or accepted.name, history)
            found.result.warnings.extend(notes)
            try:
                steps.test(found, futures, hedge)
            except (InvalidInputError, TooLargeError):  # The study itself must not be lost.
                deliver_study(client, accepted, Destination(out, output, "study"), found)
                raise
            raise typer.Exit(
                deliver_study(client, accepted, Destination(out, output, "study"), found)
            )


def propose(
    network: Network,
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            "-o",
            metavar="PATH",
            help="A .csv file for the rows alone; or a folder or a workbook for the whole network"
            " with the sites added.",
        ),
    ],
    *,
    count: Annotated[int, typer.Option(metavar="N", help="How many sites.")] = 20,
    like: Annotated[
        str | None,
        typer.Option(
            metavar="WAREHOUSE",
            help="The warehouse whose costs and terms they get.",
            show_default="the one of median rent",
        ),
    ] = None,
    reading: ReadFlags,
    force: Force = False,
) -> None:
    """Propose candidate warehouses at real towns, from where the demand is.

    The network need have no warehouses and no lanes.
    """
    from entrepot.analysis.study import proposals
    from entrepot.cli.proposal_output import deliver_proposal

    if (
        out.exists()
        and network.exists()
        and network.resolve() in (out.resolve(), out.parent.resolve())
    ):
        raise misuse(f"{out} is the network's own, and would be replaced; write somewhere else.")
    problem, _ = reading.read_files(network, needs_sites=False)
    is_whole = out.suffix.lower() != ".csv"
    proposal = proposals.propose(problem, count, like or "", with_lanes=is_whole)
    deliver_proposal(problem, proposal, out, is_whole=is_whole, force=force)


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        ends = re.fullmatch(r"\s*([0-9]{1,6})\s*(?:-\s*([0-9]{1,6})\s*)?", part)
        run = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not 0 < len(run) <= _MOST_COUNTS:
            raise misuse(f"--counts takes numbers and rising ranges, such as 2-6,8, not {part!r}.")
        numbers += run
    return numbers
