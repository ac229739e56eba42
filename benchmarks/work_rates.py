"""Fit the rates of counted work in `entrepot_solver/work.py` to this machine's processor time.

    python -m benchmarks.work_rates [--work 1500] [NETWORK[:RULE[:SOURCING]] ...]

A thread's time from one count to the next goes to the operation that was counted first. The MILP
is left out, since the time between its checks varies tenfold on models of one size.
"""

import argparse
import threading
import time
from collections import defaultdict

import numpy as np
from scipy.optimize import nnls

import entrepot_solver
from entrepot import solve_options
from entrepot.generator import generate
from entrepot_solver import work
from entrepot_solver.parameters import Parameters
from entrepot_solver.search.lagrangian import dual
from entrepot_solver.search.runtime.job import Job

NETWORKS = (
    "bulk-C10P10T12",
    "bulk-C10P10T12::jk",
    "bulk-C15P15T36:plants",
    "bulk-C50P30T36",
    "hubs-C60P5T12",
    "tight-C30P10T12::jk",
    "sizes-C30P10T12",
    "thin-C20P10T52",
    "wide-C400P5T12",
    "single-C1000P1T1::jk",
)
NAMES = {rate: name for name, rate in vars(work).items() if isinstance(rate, work.Rate)}


class Tally(threading.local):
    """By operation, the sums of milliseconds, counted work, calls and thousands of items."""

    def __init__(self, sums: dict[str, np.ndarray]) -> None:
        self.sums, self.last, self.since = sums, "", time.thread_time()

    def add(self, name: str, *values: float) -> None:
        self.sums[name] = self.sums.get(name, 0) + np.array(values)

    def close(self) -> None:
        now = time.thread_time()
        if self.last:
            self.add(self.last, 1000 * (now - self.since), 0, 0, 0)
        self.since = now


def instrument(tally: Tally) -> None:
    price, ascend, arrive = work.Rate.of, dual.ascend, Job._arrive

    def timed_price(rate: work.Rate, items: float) -> float:
        tally.close()
        tally.last = NAMES[rate]
        tally.add(tally.last, 0, price(rate, items), 1, items / 1000)
        return price(rate, items)

    def timed_ascent(relaxation, x, width, effort, *rest):
        tally.close()
        before = effort.meter[0]
        result = ascend(relaxation, x, width, effort, *rest)
        counted, now = effort.meter[0] - before, time.thread_time()
        calls, sizes = counted / effort.work, np.array(dual.sizes_of(relaxation)) / 1000
        name = "SMOOTH_EVALUATION" if effort.steps else "EXACT_EVALUATION"
        tally.add(name, 1000 * (now - tally.since), counted, calls, *calls * sizes)
        tally.since = now
        return result

    def timed_end(job: Job) -> None:
        tally.close()
        arrive(job)

    work.Rate.of, dual.ascend, Job._arrive = timed_price, timed_ascent, timed_end


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="*", default=NETWORKS)
    parser.add_argument("--work", type=int, default=1500, help="the work limit of each solve")
    arguments = parser.parse_args()
    entrepot_solver.compile_kernels()
    sums: dict[str, np.ndarray] = {}
    instrument(Tally(sums))
    rows = defaultdict(list)
    for network in arguments.networks:
        name, rule, sourcing = [*network.split(":"), "", ""][:3]
        options = solve_options(gap=0, work_limit=arguments.work, sourcing=sourcing or None)
        problem = generate(name, 7, rules=[rule] * bool(rule))
        result = entrepot_solver.solve(problem, options, parameters=Parameters(uses_milp=False))
        entrepot_solver.is_idle()
        print(f"{network}: {result.work} units of work in {result.seconds:.1f} s", flush=True)
        for operation in list(sums):
            rows[operation].append(sums.pop(operation))
    print("\noperation, seconds, fitted rates, and by network the time over today's count")
    for operation, found in sorted(rows.items()):
        table = np.array(found)
        weight = 1 / np.sqrt(table[:, 0] + 1)
        rates = nnls(table[:, 2:] * weight[:, None], table[:, 0] * weight)[0]
        ratios = " ".join(f"{row[0] / row[1]:.1f}" for row in table if row[0] > 50)
        fitted = ", ".join(f"{rate:.2g}" for rate in rates)
        print(f"{operation:18} {table[:, 0].sum() / 1000:5.1f}  {fitted:24} {ratios}")


if __name__ == "__main__":
    main()
