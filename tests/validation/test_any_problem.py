"""Validation answers for any message at all, and what it passes can be expanded."""

import math
import random

from hypothesis import given, settings
from hypothesis import strategies as st
from tests.audit import bicycles
from tests.files.samples import CLEAN

from entrepot.problem.expansion import expand
from entrepot.problem.periods import horizon, in_order, respell
from entrepot.problem.schema import TABLES, Kind
from entrepot.problem.validation import validate
from entrepot.v1.problem_pb2 import Problem

NAMES = [
    "",
    " ",
    "DC Basel",
    "North Mill",
    "Zürich",
    "007",
    "semi",
    "Bike",
    "Shop",
    "Hub",
    "parcel",
    "small",
    "2027-02",
    "\x00",
    "٣",
]
VALUES = {
    Kind.NAME: [*NAMES, "9999-12-31", "0/0/0", "9" * 5000, "Jan 0", "Q9 2027"],
    Kind.NUMBER: [
        0,
        -0.0,
        5e-324,
        1e-12,
        0.5,
        1,
        90,
        1e15,
        1e308,
        -1,
        math.nan,
        math.inf,
        -math.inf,
    ],
    Kind.INTEGER: [0, 1, 2, -1, 10**6, 2**31 - 1, -(2**31)],
    Kind.BOOLEAN: [False, True],
    Kind.CHOICE: [0, 1, 2, 3, 99, -1],
}


def damage(problem, rng):
    table = rng.choice(list(TABLES.values()))
    rows = getattr(problem, table.name)
    action = rng.random()
    if action < 0.15:
        del rows[rng.choice([0, 0, 1]) :]
    elif action < 0.25 or not rows:
        rows.add()
    else:
        row, column = rng.choice(rows), rng.choice(list(table.columns.values()))
        row.ClearField(column.name)
        if action > 0.35:
            setattr(row, column.name, rng.choice(VALUES[column.kind]))


def test_damaged_problems_get_findings_that_point_at_real_cells():
    valid = 0
    for seed in range(1200):
        rng = random.Random(seed)
        problem = Problem()
        problem.CopyFrom(bicycles.problem() if seed % 2 else CLEAN)
        for _ in range(rng.choice([1, 1, 2, 5, 60])):
            damage(problem, rng)

        findings = validate(problem)

        for finding in findings:
            assert finding.column in ("", *TABLES[finding.table].columns), seed
            assert finding.index in (None, *range(len(getattr(problem, finding.table)))), seed
        if all(finding.is_warning for finding in findings):
            valid += 1
            full = expand(problem)
            assert horizon(full) == horizon(problem), seed
            assert expand(full) == full, seed
    assert 100 < valid < 1100


PIECES = [
    "0",
    "1",
    "02",
    "13",
    "27",
    "31",
    "2027",
    "9999",
    "Jan",
    "q",
    "W",
    "-",
    "/",
    ".",
    " ",
    "年",
]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join), max_size=3))
def test_any_labels_are_ordered_or_reported(labels):
    problem = Problem(demand=[{"period": label} for label in labels])

    is_refused = "UNORDERED_PERIODS" in [finding.code for finding in validate(problem)]

    assert is_refused or sorted(in_order(labels)) == sorted(set(labels))
    assert set(respell(labels[:1], labels[1:]).values()) <= set(labels[1:])
