"""Run the paper's three studies: `python -m benchmarks.studies [FOLDER]`.

Each result is appended to a file as it arrives, and a later run solves only the cells it lacks.
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from benchmarks.studies.cells import COLUMNS, GAP, STUDIES, Cell, Record
from benchmarks.studies.maps import draw_maps
from benchmarks.studies.tables import TABLES, Results

ROOT = Path(__file__).resolve().parents[2]
# Beyond a cell's limit, the time to start, to read the network and to compile the kernels.
ALLOWANCE = 300


def main() -> None:
    args = _parse_arguments()
    if args.folder and not args.folder.is_dir():
        sys.exit(f"{args.folder} is not a folder.")
    present = {path.name for path in args.folder.iterdir()} if args.folder else set()
    folder = str(args.folder.resolve()) if args.folder else None
    cells = dict.fromkeys(
        Cell(network, column, args.seconds, args.seed, folder if network in present else None)
        for table in args.tables
        for network in STUDIES[table][0]
        for column in STUDIES[table][1]
    )
    results = _recall(args.results, list(cells))
    wanted = [
        cell
        for cell in cells
        if args.only in (None, "default" if COLUMNS[cell.column]["method"] == "auto" else "direct")
        and (args.again or (cell.network, cell.column) not in results)
    ]
    results |= _run_all(wanted, args.jobs, args.results)

    print(f"One thread, at most {args.seconds:g} s a cell, and a gap of {GAP:.1%}.")
    if generated := list(dict.fromkeys(cell.network for cell in cells if not cell.folder)):
        print(f"Generated from seed {args.seed}: {', '.join(generated)}.")
    for table in args.tables:
        print(f"\nTable {table}\n\n{TABLES[table](results)}")
    if 2 in args.tables:
        for path in draw_maps(results, args.images):
            print(f"Drew {path}", file=sys.stderr)
    if any(record["outcome"] == "failed" for record in results.values()):
        sys.exit("Some cells failed; run again to retry them.")


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.studies", description=__doc__)
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="the networks, by name; those it lacks are generated")
    add("--seed", type=int, default=0, help="of generated networks (0)")
    add("--seconds", type=float, default=30.0, help="the time limit of a cell (30)")
    add("--jobs", type=int, default=1, help="cells to solve at once (1)")
    add("--tables", type=int, nargs="+", choices=list(STUDIES), default=list(STUDIES))
    add(
        "--only", choices=["direct", "default", "none"], help="the cells to solve; none just prints"
    )
    add("--again", action="store_true", help="solve cells that already have a result, too")
    add("--results", type=Path, default=ROOT / "out" / "studies.jsonl")
    add("--images", type=Path, default=ROOT / "docs" / "images")
    return parser.parse_args()


def _recall(path: Path, cells: list[Cell]) -> Results:
    """The latest result of each cell that has one."""
    records = map(
        json.loads, path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    )
    return {
        (cell.network, cell.column): record
        for record in records
        for cell in cells
        if cell.key.items() <= record.items()
    }


def _run_all(cells: list[Cell], jobs: int, path: Path) -> Results:
    results: Results = {}
    pool = ThreadPoolExecutor(jobs)
    try:
        for done in as_completed([pool.submit(_run, cell) for cell in cells]):
            record = done.result()
            results[record["network"], record["column"]] = record
            said = f"{record['network']}, {record['column']}: {record['outcome']}"
            print(
                f"[{len(results)}/{len(cells)}] {said}", record.get("message", ""), file=sys.stderr
            )
            if record["outcome"] != "failed":
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("a", encoding="utf-8") as file:
                    file.write(json.dumps(record) + "\n")
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def _run(cell: Cell) -> Record:
    """Solve a cell in a process of its own, so that none inherits another's threads or memory."""
    command = [sys.executable, "-m", "benchmarks.studies.cells", cell.to_json()]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    try:
        child = subprocess.run(
            command,
            cwd=ROOT,
            env=environment,
            capture_output=True,
            text=True,
            timeout=cell.limit + ALLOWANCE,
            check=True,
        )
    except subprocess.CalledProcessError as error:
        last_words = error.stderr.strip().rpartition("\n")[2] or f"exit status {error.returncode}"
        return cell.key | {"outcome": "failed", "message": last_words}
    except subprocess.TimeoutExpired:
        return cell.key | {"outcome": "failed", "message": "it did not end"}
    record: Record = json.loads(child.stdout.splitlines()[-1])
    return cell.key | record


if __name__ == "__main__":
    main()
