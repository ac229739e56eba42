"""Measure `entrepot solve`: `python -m benchmarks.speed [FOLDER] --yardstick SECONDS`."""

import argparse
import csv
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.speed import studies
from benchmarks.speed.measure import Record, Run, measure
from benchmarks.speed.sweep import sweep
from benchmarks.speed.tables import TABLES, plot_gaps

from entrepot.files import write_problem
from entrepot.generator import generate
from entrepot_solver import compile_kernels

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    args = _parse_arguments()
    compile_kernels()
    args.results.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for part in args.parts:
            path = args.results / f"{part}.json"
            if not args.print_only:
                path.write_text(json.dumps(_run(part, args, Path(scratch))), encoding="utf-8")
            if records := json.loads(path.read_text(encoding="utf-8")):
                print(f"\n{part}\n\n{TABLES[part](records)}", flush=True)
                if part == "rivals":
                    plot_gaps(records, ROOT / "docs" / "images" / "gap-against-time.png")


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="the networks, by name; those it lacks are generated")
    add("--yardstick", type=float, default=17.0, help="seconds; the unit of the targets (17)")
    add("--parts", nargs="+", choices=list(TABLES), default=list(TABLES))
    add("--published", type=Path, help="a folder of networks with their optima in expected.csv")
    add("--checker", type=Path, help="a script that checks NETWORK PLAN, besides the audit")
    add("--seed", type=int, default=201, help="the first seed of generated networks (201)")
    add("--jobs", type=int, default=1, help="one-thread runs to make at once (1)")
    add("--results", type=Path, default=ROOT / "out" / "speed")
    add("--print-only", action="store_true", help="print the last results again")
    return parser.parse_args()


def _run(part: str, args: argparse.Namespace, scratch: Path) -> list[Record]:
    def folder(name: str, seed: int | None = None) -> Path:
        given = args.published if part == "published" else args.folder
        if seed is None and given and (given / name).is_dir():
            return Path(given, name)
        path = scratch / str(seed or 0) / name
        if not path.exists():
            write_problem(generate(name, seed=seed or 0), path)
        return path

    def make(run: Run, network: Path) -> Record:
        record = measure(run, network, args.checker) | {"yardstick": args.yardstick}
        _check_bound(record, network.parent / "best_known.csv")
        print({name: record[name] for name in record if name != "trace"}, file=sys.stderr)
        return record

    if part == "sweep":
        return [
            sweep(folder(name), cold=cold) for name in studies.TABLE_3 for cold in (False, True)
        ]
    if part == "published":
        runs = list(studies.published(args.published)) if args.published else []
    else:
        runs = list(getattr(studies, part)(args.yardstick, args.seed))
    with ThreadPoolExecutor(args.jobs if all(run.threads == 1 for run in runs) else 1) as pool:
        return list(pool.map(make, runs, [folder(run.network, run.seed) for run in runs]))


def _check_bound(record: Record, known: Path) -> None:
    """No bound under free sourcing may pass the cheapest plan known, if the folder lists any."""
    if known.exists() and record.get("bound") and record["sourcing"] == "multi":
        for row in csv.DictReader(known.read_text(encoding="utf-8").splitlines()):
            if row["network"] == record["network"] and record["bound"] > float(
                row["cheapest_plan"]
            ):
                raise RuntimeError(f"The bound on {row['network']} is above a known plan.")


if __name__ == "__main__":
    main()
