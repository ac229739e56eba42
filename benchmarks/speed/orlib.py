"""Write an OR-Library file as tables: `python -m benchmarks.speed.orlib KIND FILE FOLDER`."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import shortest_path

from entrepot.io.problems import write_problem
from entrepot.v1.problem_pb2 import Problem


def location(words: Iterator[str], *, has_capacities: bool, capacity: float | None) -> Problem:
    """The costs are those of a customer's whole demand. `capacity` replaces the word "capacity"."""
    sites, customers = int(next(words)), int(next(words))
    terms = [(next(words), float(next(words))) for _ in range(sites)]
    table = np.array([float(word) for word in words]).reshape(customers, 1 + sites)
    demand = table[:, 0] if has_capacities else np.ones(customers)
    lanes = ((j, k, cost / demand[k]) for (k, j), cost in np.ndenumerate(table[:, 1:]))
    problem = _network([rent for _, rent in terms], demand.tolist(), lanes)
    for row, (room, _) in zip(problem.warehouses, terms, strict=True):
        if has_capacities:
            if room == "capacity" and capacity is None:
                raise SystemExit("This file leaves the capacity open: give --capacity.")
            row.throughput_capacity = capacity or float(room)
    return problem


def medians(words: Iterator[str]) -> Problem:
    """A graph, whose shortest paths are the costs. Of two edges between two vertices, the last."""
    vertices, edges, count = (int(next(words)) for _ in range(3))
    length = np.zeros((vertices, vertices))
    for _ in range(edges):
        one, other = int(next(words)) - 1, int(next(words)) - 1
        length[one, other] = length[other, one] = float(next(words))
    lanes = ((j, k, cost) for (j, k), cost in np.ndenumerate(shortest_path(length)))
    problem = _network([0.0] * vertices, [1.0] * vertices, lanes)
    problem.open_limits.add(min_open=count, max_open=count)
    return problem


def covering(words: Iterator[str]) -> Problem:
    """Each column is a warehouse, with a free lane to each row that it covers."""
    rows, columns = int(next(words)), int(next(words))
    rents = [float(next(words)) for _ in range(columns)]
    lanes = ((int(next(words)) - 1, k, 0.0) for k in range(rows) for _ in range(int(next(words))))
    return _network(rents, [1.0] * rows, lanes)


def _network(
    rents: Sequence[float], demand: Sequence[float], lanes: Iterable[tuple[int, int, float]]
) -> Problem:
    """With no plant, each open warehouse is a free source."""
    problem = Problem()
    for site, rent in enumerate(rents, 1):
        problem.warehouses.add(warehouse=f"W{site}", fixed_cost=rent)
    for customer, quantity in enumerate(demand, 1):
        problem.demand.add(customer=f"C{customer}", quantity=quantity)
    for site, customer, rate in lanes:
        problem.lanes.add(origin=f"W{site + 1}", destination=f"C{customer + 1}", weight_cost=rate)
    return problem


def convert(kind: str, text: str, capacity: float | None = None) -> Problem:
    words = iter(text.split())
    if kind in ("cap", "uncap"):
        return location(words, has_capacities=kind == "cap", capacity=capacity)
    return medians(words) if kind == "pmed" else covering(words)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.speed.orlib", description=__doc__)
    parser.add_argument("kind", choices=["cap", "uncap", "pmed", "scp"])
    parser.add_argument("file", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--capacity", type=float, help="of every warehouse, for capa to capc")
    args = parser.parse_args()
    text = args.file.read_text(encoding="utf-8")
    write_problem(convert(args.kind, text, args.capacity), args.folder)


if __name__ == "__main__":
    main()
