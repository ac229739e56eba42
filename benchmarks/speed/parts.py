"""Which runs each part of the benchmark makes."""

import csv
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.measure import Run

from entrepot.generator.costs import COST_RULES
from entrepot.generator.rules import RULES

# Each network with the gap to reach, the time limit in seconds, and any sourcing rule.
SIZES = [
    ("bulk-C10P10T12", 0.005, 30),
    ("bulk-C10P10T24", 0.005, 30),
    ("bulk-C15P15T36", 0.005, 30),
    ("bulk-C50P30T36", 0.01, 60),
    ("bulk-C105P78T60", 0.02, 200),
    ("mixed-C10P10T12", 0.01, 30),
    ("thin-C6P5T24", 0.03, 30),
]
SHAPES = [
    ("hubs-C60P5T12", 0.02, 35),
    ("tight-C30P10T12", 0.01, 35),
    ("tight-C30P10T12", 0.03, 35, "jk"),
    ("sizes-C30P10T12", 0.015, 35),
    ("thin-C20P10T52", 0.025, 35),
    ("wide-C400P5T12", 0.005, 20),
    ("single-C1000P1T1", 0.01, 35, "jk"),
    ("dense-C440P4T10", 0.01, 90),
]
CLOSE = [
    ("bulk-C10P10T12", 0.0005, 10),
    ("bulk-C10P10T24", 0.0005, 20),
    ("bulk-C15P15T36", 0.0005, 40),
    ("bulk-C50P30T36", 0.002, 35),
]
LARGEST, REPEATED_WORK = ("bulk-C105P78T60", "dense-C440P4T10"), 3_000
MORE_WORK = {"single-C1000P1T1": 10_000}  # It has no plan yet at the usual limit.
TABLE_3 = [name for name, _, _ in SIZES[:3]]
RIVALRIES = [("bulk-C10P10T12", 0.005, 20), ("thin-C4P5T6", 0.005, 20)]
PUBLISHED_GAP, PUBLISHED_SECONDS = 1e-4, 12


def sizes() -> Iterator[Run]:
    return (Run(*case) for case in SIZES)


def shapes() -> Iterator[Run]:
    return (Run(*case) for case in SHAPES)


def repeat() -> Iterator[Run]:
    """Five runs of each, to its gap or a work limit, with more time than any needs."""
    for name, gap, _, *rule in SIZES + SHAPES:
        for busy in (0, 0, 0, 1, 2) if name not in LARGEST else ():
            yield Run(
                name, gap, 600, *rule, work_limit=MORE_WORK.get(name, REPEATED_WORK), busy=busy
            )


def close() -> Iterator[Run]:
    return (Run(*case) for case in CLOSE)


def rules() -> Iterator[Run]:
    return (Run(TABLE_3[-1], 0.01, 35, rule=rule) for rule in [*RULES, "all"])


def costs() -> Iterator[Run]:
    yield from (Run(TABLE_3[-1], 0.01, 35, rule=rule) for rule in COST_RULES)
    yield Run("mixed-C10P10T12", 0.02, 35, rule="rate_cards")


def sourcing() -> Iterator[Run]:
    return (Run(name, 0.005, 60, rule) for name in TABLE_3 for rule in ("multi", "jkp", "jk"))


def rivals() -> Iterator[Run]:
    solvers = "auto", "direct", "scip"
    return (Run(*case, solver=solver, threads=1) for case in RIVALRIES for solver in solvers)


def published(folder: Path, solver: str) -> Iterator[Run]:
    """`expected.csv` gives each network's sourcing rule, and its `best` known cost."""
    for row in csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines()):
        case = row["network"], PUBLISHED_GAP, PUBLISHED_SECONDS, row["sourcing"]
        yield Run(*case, solver, best=float(row["best"]))
