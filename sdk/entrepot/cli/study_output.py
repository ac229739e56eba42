"""Writes a study: the recommended plan with the answers, and the plans that they rest on."""

from pathlib import Path

from entrepot.cli import output, tables
from entrepot.cli.batch_output import PLANS, check_plan_folders, conclude_batch, folder_names
from entrepot.cli.flags import OutputFlags
from entrepot.cli.status import Status, misuse
from entrepot.cli.terminal import console, say
from entrepot.client.client import Client
from entrepot.io.problems import write_problem, write_table
from entrepot.report.briefs import brief_of
from entrepot.report.view import View
from entrepot.v1.batch_pb2 import Batch
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.study_pb2 import Proposal


def check_study_destination(out: Path, flags: OutputFlags) -> None:
    """Refuse a place that cannot be written, or where the study could replace the user's files."""
    output.check_destination(out, flags)
    if out.suffix.lower() == ".xlsx":
        raise misuse(f"A study is written to a folder, which {out} is not.")
    check_plan_folders(out, flags)


def deliver_study(client: Client, batch: Batch, out: Path, flags: OutputFlags) -> Status:
    """Write all that the study has found so far, and give its answers."""
    study, comparison = client.answers(batch.batch_id), client.compare(batch.batch_id)
    problem, within = client.problem(study.job_id), flags.within or ()
    view = View(problem, client.result(study.job_id), title=batch.name, within=within, study=study)
    others = [row.job for row in comparison.scenarios[1:]]

    def write(place: Path) -> None:
        output.write_plan(view, place, workbook=flags.workbook)
        folders = folder_names(job.name for job in others)
        for job, folder in zip(others, folders, strict=True):
            is_today = job.question.HasField("today")
            result = client.result(job.job_id)
            other = View(problem if is_today else None, result, title=job.name, within=within)
            output.write_plan(other, place / PLANS / folder, workbook=flags.workbook and is_today)

    output.write_or_rescue(out, write)
    report = output.write_report(view, out) if flags.report else None
    output.announce(brief_of(view), out, report)
    return conclude_batch(comparison)


def deliver_proposal(
    problem: Problem, proposal: Proposal, out: Path, *, is_whole: bool, force: bool
) -> None:
    """Write the proposed rows, or the whole network with them."""
    from entrepot.analysis.study.proposals import with_proposal

    if is_whole:
        write_problem(with_proposal(problem, proposal), out, overwrite=force)
    else:
        write_table(Problem(warehouses=proposal.warehouses), "warehouses", out, overwrite=force)
    rows = [[r.warehouse, f"{r.latitude:.2f}", f"{r.longitude:.2f}"] for r in proposal.warehouses]
    console().print(tables.table(["Warehouse", ">Latitude", ">Longitude"], rows))
    say()
    for note in proposal.notes:
        say(note)
    if not is_whole and (problem.lanes or proposal.warehouse_sizes):
        say("For lanes and sizes like the listed ones, give --out a folder or a workbook.")
    say(f"Written to {out}. The towns are from GeoNames (CC BY 4.0).")
