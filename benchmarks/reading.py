"""Time what surrounds a solve: `python benchmarks/reading.py`.

It writes a workbook of 200,000 rows of demand and a folder of 640,000 lanes, and prints the median
of three runs of the whole command on each.
"""

import json
import math
import random
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import entrepot

RUNS = 3


def network(warehouses, customers, periods):
    """Sites at random in a square, with a rate by distance from each warehouse to each customer."""
    draw, problem = random.Random(1), entrepot.Problem()
    sources = {f"DC {n}": (draw.random(), draw.random()) for n in range(warehouses)}
    sinks = {f"Store {n}": (draw.random(), draw.random()) for n in range(customers)}
    problem.production.add(plant="Mill", product="Flour")
    for name in sources:
        problem.warehouses.add(warehouse=name, fixed_cost=draw.randint(500, 900))
        problem.lanes.add(origin="Mill", destination=name, weight_cost=0)
    for (origin, start), (destination, end) in product(sources.items(), sinks.items()):
        rate = round(10 * math.dist(start, end), 6)
        problem.lanes.add(origin=origin, destination=destination, weight_cost=rate)
    for name, period in product(sinks, range(1, periods + 1)):
        quantity = round(draw.uniform(5, 35), 2)
        problem.demand.add(customer=name, product="Flour", period=str(period), quantity=quantity)
    return problem


def seconds(*arguments):
    start = time.perf_counter()
    command = [sys.executable, "-m", "entrepot", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def around_the_solve(folder, out):
    whole = seconds("solve", folder, "--out", out, "--time-limit", 6, "--threads", 2)
    return whole - json.loads((out / "summary.json").read_text())["seconds"]


def main():
    with tempfile.TemporaryDirectory() as temporary:
        book, folder, out = (Path(temporary, name) for name in ("a.xlsx", "lanes", "plan"))
        entrepot.write_problem(network(1, 2000, 100), book)
        entrepot.write_problem(network(800, 800, 1), folder)
        for name, measure in {
            "validate, a workbook of 200,000 rows": lambda: seconds("validate", book),
            "validate, 640,000 lanes": lambda: seconds("validate", folder),
            "solve, 640,000 lanes, less the solver": lambda: around_the_solve(folder, out),
        }.items():
            print(f"{name}: {statistics.median(measure() for _ in range(RUNS)):.1f} s", flush=True)


if __name__ == "__main__":
    main()
