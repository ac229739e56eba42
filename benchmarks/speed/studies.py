"""Which runs each part of the benchmark makes."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.speed.measure import Run


class Target(NamedTuple):
    gap: float
    yardsticks: float
    gigabytes: float
    seeds: int  # of the generator


TARGETS = {
    "bulk-C10P10T12": Target(0.005, 0.6, 1, 3),
    "bulk-C10P10T24": Target(0.005, 1.5, 1, 3),
    "bulk-C15P15T36": Target(0.005, 5, 2, 3),
    "bulk-C50P30T36": Target(0.01, 20, 4, 1),
    "bulk-C105P78T60": Target(0.02, 100, 8, 1),
    "mixed-C10P10T12": Target(0.01, 7, 1, 3),
    "thin-C6P5T24": Target(0.03, 7, 1, 3),
}
TABLE_3 = list(TARGETS)[:3]
# From the paper's largest network to ten times its customers × products × periods.
GROWING = "bulk-C15P15T36", "bulk-C30P15T36", "bulk-C40P28T36", "bulk-C60P38T36"
SOLVERS = "auto", "direct", "scip"
LONGEST_RIVALRY = 120.0  # seconds


def targets(yardstick: float, first_seed: int) -> Iterator[Run]:
    for name, target in TARGETS.items():
        for seed in (None, *range(first_seed, first_seed + target.seeds)):
            yield Run(
                name, "auto", target.gap, round(target.yardsticks * yardstick, 1), 2, seed=seed
            )


def sourcing(yardstick: float, first_seed: int) -> Iterator[Run]:
    for name in TABLE_3:
        for rule in ("multi", "jkp", "jk") * 3:
            yield Run(name, "auto", 0.005, 120, 2, rule)


def growth(yardstick: float, first_seed: int) -> Iterator[Run]:
    return (Run(name, "auto", 0.01, 300, 2, seed=first_seed) for name in GROWING)


def rivals(yardstick: float, first_seed: int) -> Iterator[Run]:
    for name, target in {**TARGETS, "thin-C4P5T6": Target(0.005, 2, 1, 0)}.items():
        seconds = round(min(target.yardsticks * yardstick, LONGEST_RIVALRY), 1)
        yield from (Run(name, solver, target.gap, seconds, 1) for solver in SOLVERS)


def published(folder: Path) -> Iterator[Run]:
    for row in csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines()):
        yield from (
            Run(row["network"], solver, 0, 60, 1, row["sourcing"]) for solver in SOLVERS[:2]
        )
