"""Writes the sites that `propose` has chosen."""

from pathlib import Path

from entrepot.cli import tables
from entrepot.cli.terminal import console, say
from entrepot.io.problems import write_problem, write_table
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.study_pb2 import Proposal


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
    if not is_whole and (problem.lanes or proposal.warehouse_sizes or proposal.rate_cards):
        say("For lanes and sizes like the listed ones, give --out a folder or a workbook.")
    say(f"Written to {out}. The towns are from GeoNames (CC BY 4.0).")
