"""Measure `entrepot solve`: `python -m benchmarks.speed [PART ...]`."""

import argparse
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.speed import parts
from benchmarks.speed.measure import Record, Run, measure
from benchmarks.speed.sweep import sweep
from benchmarks.speed.tables import TABLES

from entrepot.generator import generate
from entrepot.io.problems import write_problem
from entrepot_solver import compile_kernels

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    args = _parse_arguments()
    compile_kernels()
    args.results.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for part in args.parts or TABLES:
            path = args.results / f"{part}.json"
            if not args.print_only:
                path.write_text(json.dumps(_run(part, args, Path(scratch))), encoding="utf-8")
            if records := json.loads(path.read_text(encoding="utf-8")):
                print(f"\n{part}\n\n{TABLES[part](records)}", flush=True)


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(TABLES)} (all)")
    add("--seeds", type=int, nargs="+", default=[201], help="of the generated networks (201)")
    add("--networks", type=Path, help="a folder of networks to take, by name, in their place")
    add("--published", type=Path, help="a folder of networks, with expected.csv")
    add("--checker", type=Path, help="a script that checks NETWORK PLAN, besides the audit")
    add("--results", type=Path, default=ROOT / "out" / "speed")
    add("--print-only", action="store_true", help="print the last results again")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(TABLES):
        parser.error(f"there is no part {unknown.pop()}")
    return args


def _run(part: str, args: argparse.Namespace, scratch: Path) -> list[Record]:
    def folder(name: str, seed: int, rule: str | None = None) -> Path:
        given = args.published if part == "published" else args.networks
        if given and not rule and (given / name).is_dir():
            return Path(given, name)
        path = scratch / f"{seed}-{rule}" / name
        if not path.exists():
            write_problem(generate(name, seed=seed, rules=[rule] if rule else []), path)
        return path

    def make(run: Run) -> Record:
        record = measure(run, folder(run.network, run.seed, run.rule), args.checker)
        if run.best and (record.get("bound") or 0) > run.best * (1 + 1e-7):
            raise RuntimeError(f"The bound on {run.network} is above a known plan.")
        print({name: record[name] for name in record if name != "costs"}, file=sys.stderr)
        return record

    if part == "sweep":
        networks = [folder(name, args.seeds[0]) for name in parts.TABLE_3]
        return [sweep(network, cold=cold) for network in networks for cold in (False, True)]
    if part == "published":
        solvers = ("auto", "direct") if args.published else ()
        return [make(run) for solver in solvers for run in parts.published(args.published, solver)]
    if part == "repeat":
        return [make(replace(run, seed=s)) for s in args.seeds for run in parts.repeat()]
    return [make(replace(run, seed=s)) for run in getattr(parts, part)() for s in args.seeds]


if __name__ == "__main__":
    main()
