"""Time a hedge over drawn futures: on one and two one-thread workers, and by the direct method.

    python -m benchmarks.hedge [--futures 20] [--runs one two direct]

Run it on an idle machine. Times are the job's own, on workers that are warm.
"""

import argparse
import contextlib
import threading
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from entrepot import Client, Problem, read_problem
from entrepot.analysis.study.answers import status_of
from entrepot.embedded import Stack
from entrepot.generator import generate
from entrepot.options import Method
from entrepot.v1 import job_pb2
from entrepot.v1.hedge_pb2 import Draw, ForecastError

ERROR = ForecastError(overall=0.05, customer=0.15, product=0.05, period=0.05, trend=0.003)
SHORTAGE_COST = 2000.0  # One future in fifty wants more than the plants can make.
MANY_WORKERS = 20


class Run(NamedTuple):
    to_gap: float | None
    job: job_pb2.Job
    peak_mb: int

    def __str__(self) -> str:
        now, reached = self.job.progress, f"{self.to_gap:.1f} s" if self.to_gap else "never"
        gap = f"gap {now.gap:.2%}" if now.HasField("gap") else "no gap"
        found = f"cost {now.cost:,.0f}" if now.HasField("cost") else status_of(self.job)
        return (
            f"proven {reached}, ended {now.seconds:.1f} s, {found}, bound {now.bound:,.0f}, {gap}, "
            f"{self.peak_mb:,} MB a worker {self.job.failure.message}"
        )


def measure(
    problem: Problem, asked: argparse.Namespace, workers: int, method: Method, seconds: float
) -> Run:
    draw = Draw(futures=asked.futures, fresh=asked.fresh, seed=1, demand_error=ERROR)
    with Stack(workers=workers, threads=1) as stack, Client(stack.wait().address) as client:
        # All the workers are ready once they have each had a job at the same time.
        hard = generate("thin-C6P3T8")
        while True:
            jobs = [client.submit(hard, gap=0, time_limit=1).job_id for _ in range(workers)]
            ended = [list(client.watch(job_id))[-1].job for job_id in jobs]
            if max(j.start_time.ToNanoseconds() for j in ended) < ended[0].end_time.ToNanoseconds():
                break
        time.sleep(1)
        pids = [pid for name, pid in stack.pids.items() if name.startswith("worker")]
        peak, is_done, to_gap = [0], threading.Event(), None
        threading.Thread(target=watch_memory, args=(pids, peak, is_done)).start()
        job = client.submit_hedge(problem, [draw], gap=asked.gap, method=method, time_limit=seconds)
        for event in client.watch(job.job_id):
            job = event.job
            if not to_gap and job.progress.HasField("gap") and job.progress.gap <= asked.gap:
                to_gap = job.progress.seconds
                if asked.no_appraisal:
                    client.cancel(job.job_id)
        is_done.set()
    return Run(to_gap, job, peak[0] >> 20)


def watch_memory(pids: list[int], peak: list[int], is_done: threading.Event) -> None:
    """The most that any worker and its solver hold together."""
    while not is_done.wait(0.5):
        for pid in pids:
            with contextlib.suppress(psutil.Error):
                family = [worker := psutil.Process(pid), *worker.children()]
                peak[0] = max(peak[0], sum(each.memory_info().rss for each in family))


def project(what: str, one: float, two: float) -> None:
    """Amdahl's law, with the share that does not divide as Karp and Flatt measure it."""
    serial = max(2 * two / one - 1, 0.0)
    many = one * (serial + (1 - serial) / MANY_WORKERS)
    print(
        f"{what}: two workers are {one / two:.2f} times as fast, so {serial:.0%} does not divide, "
        f"and {MANY_WORKERS} would take {many:.1f} s ({one / many:.1f} times as fast)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, kinds = parser.add_argument, ["one", "two", "direct"]
    add("--network", default="bulk-C10P10T12", help="a name for the generator, or a path")
    add("--futures", type=int, default=20)
    add("--fresh", type=int, default=20)
    add("--gap", type=float, default=0.01)
    add("--runs", nargs="+", choices=kinds, default=kinds)
    add("--direct-seconds", type=float, help="by default, as long as two workers took in all")
    add("--no-appraisal", action="store_true", help="cancel each run once its gap is proven")
    asked = parser.parse_args()
    is_path = Path(asked.network).exists()
    problem = read_problem(asked.network) if is_path else generate(asked.network)
    for row in problem.demand:
        row.shortage_cost = row.shortage_cost or SHORTAGE_COST

    runs: dict[str, Run] = {}
    for kind, workers in ("one", 1), ("two", 2):
        if kind in asked.runs:
            runs[kind] = measure(problem, asked, workers, "auto", 600)
            print(f"{kind}: {runs[kind]}", flush=True)
    if len(runs) == 2 and runs["one"].to_gap and runs["two"].to_gap:
        project("to the gap", runs["one"].to_gap, runs["two"].to_gap)
        project("in all", runs["one"].job.progress.seconds, runs["two"].job.progress.seconds)
    if "direct" in asked.runs:
        equal = runs["two"].job.progress.seconds if "two" in runs else 60
        seconds = asked.direct_seconds or equal
        print(f"direct: {measure(problem, asked, 1, 'direct', seconds)}")


if __name__ == "__main__":
    main()
