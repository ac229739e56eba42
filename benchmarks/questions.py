"""Measures a study's answers: what proposed sites are worth, and how long all sites take.

python -m benchmarks.questions proposals bulk-C10P10T12 mixed-C30P5T6 --seeds 201 202
python -m benchmarks.questions why-not NETWORK --gap 0.01
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import entrepot_solver
from entrepot.analysis.study.proposals import propose
from entrepot.generator import generate
from entrepot.generator.geography import MODES
from entrepot.options import solve_options
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import Problem, Warehouse


def cost_with(bare: Problem, terms: Warehouse, sites: list[Warehouse], gap: float) -> Result:
    """Solve with these sites, all on the same terms."""
    problem = Problem()
    problem.CopyFrom(bare)
    for site in sites:
        problem.warehouses.append(terms)
        row = problem.warehouses[-1]
        row.warehouse, row.latitude, row.longitude = site.warehouse, site.latitude, site.longitude
    return entrepot_solver.solve(problem, solve_options(gap=gap, time_limit=60))


def proposals(names: list[str], seeds: list[int], gap: float) -> None:
    """The generator's sites beside twenty proposed, with its tariffs and its median rent."""
    print("| network | seed | own sites | proposed | from demand alone |\n" + "| --- " * 5 + "|")
    for name in names:
        for seed in seeds:
            bare = generate(name, seed)
            own = list(Problem(warehouses=bare.warehouses).warehouses)
            terms = Warehouse()
            terms.CopyFrom(sorted(own, key=lambda row: row.fixed_cost)[len(own) // 2])
            terms.storage_capacity = max(row.storage_capacity for row in own)
            del bare.warehouses[:], bare.lanes[:]
            for mode in bare.modes:
                _, mode.trip_cost, mode.km_cost = MODES[mode.mode]
            demand = Problem(customers=bare.customers, demand=bare.demand, products=bare.products)
            usual = cost_with(bare, terms, own, gap).plan.cost
            changes = [
                cost_with(bare, terms, list(propose(known).warehouses), gap).plan.cost / usual - 1
                for known in (bare, demand)
            ]
            cells = [name, str(seed), f"{usual:,.0f}", *(f"{change:+.2%}" for change in changes)]
            print(f"| {' | '.join(cells)} |", flush=True)


def why_not(network: str, gap: float | None) -> None:
    """The whole of `entrepot study --why-not` beside the whole of `entrepot solve`."""
    flags = [] if gap is None else ["--gap", str(gap)]
    with tempfile.TemporaryDirectory() as folder:
        seconds = []
        for command in (["solve"], ["study", "--why-not"]):
            out, started = Path(folder, command[0]), time.perf_counter()
            arguments = [
                sys.executable,
                "-m",
                "entrepot",
                *command,
                network,
                "-o",
                str(out),
                *flags,
            ]
            subprocess.run(arguments, check=True, capture_output=True)
            seconds.append(time.perf_counter() - started)
        solve, study = seconds
        print(f"solve {solve:.1f} s, study {study:.1f} s: {study / solve:.1f} times")
        for path in [out / "summary.json", *sorted(out.glob("plans/*/summary.json"))]:
            summary = json.loads(path.read_text(encoding="utf-8"))
            print(f"{path.parent.name}: {summary['status']}, {summary['seconds']:.1f} s")
        answers = json.loads((out / "study.json").read_text(encoding="utf-8"))["why_not"]
        known = sum("difference" in row for row in answers)
        ruled_out = sum(row["ruled_out"] and "difference" not in row for row in answers)
        print(f"Of {len(answers)} differences, {known} are known and {ruled_out} ruled out.")
        print((out / "why_not.csv").read_text(encoding="utf-8"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["proposals", "why-not"])
    parser.add_argument("networks", nargs="+", help="names to generate, or for why-not a path")
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202, 203])
    parser.add_argument("--gap", type=float)
    arguments = parser.parse_args()
    if arguments.part == "proposals":
        proposals(arguments.networks, arguments.seeds, arguments.gap or 0.01)
    else:
        why_not(arguments.networks[0], arguments.gap)


if __name__ == "__main__":
    main()
