"""One run, in a process of its own: its times, its costs over time, its memory and its audit."""

import hashlib
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import psutil

from entrepot.audit import Auditor
from entrepot.io.plans import read_plan
from entrepot.io.problems import read_problem
from entrepot.options import solve_options

Record = dict[str, Any]
ENTREPOT = str(Path(sys.executable).with_name("entrepot"))
PROGRESS = re.compile(r"([\d.,]+) s +cost ([\d.,]+) ")
MOST_MEMORY = 10e9  # bytes; a run that takes more is ended, so that it spoils no other
ALLOWANCE = 90  # seconds beyond a run's limit


@dataclass(frozen=True)
class Run:
    network: str
    gap: float
    seconds: float
    sourcing: str = "multi"
    solver: str = "auto"  # or direct, or scip
    threads: int = 2
    seed: int = 0  # of a generated network, and
    rule: str | None = None  # the optional rule that it has
    best: float | None = None  # the cost of the best plan known
    work_limit: int | None = None
    busy: int = 0  # processes that compete with it for the cores


def measure(run: Run, folder: Path, checker: Path | None) -> Record:
    """Times count from the command's launch, but for `costs`, which is in the solver's own time."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "plan")
        program = [ENTREPOT, "solve", "--method", run.solver]
        if run.solver == "scip":
            program = [sys.executable, "-m", "benchmarks.speed.scip"]
        flags = {
            "out": out,
            "gap": run.gap,
            "time-limit": run.seconds,
            "threads": run.threads,
            "sourcing": run.sourcing,
        }
        flags |= {"work-limit": run.work_limit} if run.work_limit else {}
        command = [*program, str(folder), *(f"--{name}={value}" for name, value in flags.items())]
        with _beside_busy_processes(run.busy):
            record = asdict(run) | _watch(command, run.seconds + ALLOWANCE)
        if (out / "summary.json").exists():
            summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
            record |= {name: summary[name] for name in ("status", "cost", "bound")}
            record |= {"final_gap": summary["gap"], "solving": summary["seconds"]}
        if record.get("cost") is not None:
            record["flows"] = hashlib.sha256((out / "flows.csv").read_bytes()).hexdigest()
            _check(folder, out, run.sourcing, checker)
    return record


@contextmanager
def _beside_busy_processes(count: int) -> Iterator[None]:
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for process in busy:
            process.kill()
            process.wait()


def _watch(command: list[str], patience: float) -> Record:
    record: Record = {"status": "failed", "first_plan": None, "costs": [], "memory": 0}
    began = time.monotonic()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def read() -> None:
        for line in process.stderr:
            if found := PROGRESS.search(line):
                record["costs"].append([float(x.replace(",", "")) for x in found.groups()])
                record["first_plan"] = record["first_plan"] or time.monotonic() - began

    reader = threading.Thread(target=read)
    reader.start()
    while True:
        with suppress(psutil.TimeoutExpired):
            process.wait(0.2)
            break
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            record["memory"] = max(record["memory"], sum(p.memory_info().rss for p in family))
        if record["memory"] > MOST_MEMORY or time.monotonic() - began > patience:
            record["status"] = "out of memory" if record["memory"] > MOST_MEMORY else "no answer"
            process.kill()
    record["wall"] = time.monotonic() - began
    reader.join()
    return record


def _check(network: Path, plan: Path, sourcing: str, checker: Path | None) -> None:
    auditor = Auditor(read_problem(network), solve_options(sourcing=sourcing))
    if faults := auditor.check(read_plan(plan)).faults:
        raise RuntimeError(f"A plan of {network} fails its audit: {faults[0]}")
    if checker:
        command = [sys.executable, str(checker), str(network), str(plan), f"--sourcing={sourcing}"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
