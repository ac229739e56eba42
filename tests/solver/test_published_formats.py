"""OR-Library's formats, on files small enough to solve by eye."""

import pytest
from benchmarks.speed.orlib import convert
from tests.model.cases import exactly

LOCATION = """2 2
    capacity 10   capacity 30
    4   8 40
    2   6 2
"""


@pytest.mark.parametrize(
    ("kind", "text", "capacity", "optimum"),
    [
        ("uncap", LOCATION, None, 10 + 8 + 6),
        ("cap", LOCATION, 3, 10 + 30 + 6 + 10 + 2),
        ("cap", LOCATION.replace("capacity", "6"), None, 10 + 8 + 6),
        ("pmed", "3 3 1   1 2 1   2 3 4   2 1 5", None, 5 + 4),
        ("scp", "2 3   1 2 4   2 1 3   2 2 3", None, 1 + 2),
    ],
)
def test_a_file_becomes_a_network_with_its_optimum(kind, text, capacity, optimum):
    assert exactly(convert(kind, text, capacity)).plan.cost == pytest.approx(optimum)
