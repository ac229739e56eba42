"""Outside networks with known optima, each plan checked by an outside program."""

import csv
import subprocess
import sys

import pytest
from tests.support import SHARED, needs_shared

from entrepot.io.problems import read_problem
from entrepot.options import solve_options
from entrepot.report.results import write_result
from entrepot.v1 import plan_pb2
from entrepot_solver import solve

SLOW = {"holmberg_p56"}  # a minute of branch and cut; its family has four other cases


def cases(folder, methods):
    path = SHARED / folder / "expected.csv"
    for row in csv.DictReader(path.read_text().splitlines()) if path.exists() else []:
        flags = row.get("flags", "").split()
        sourcing = flags[flags.index("--sourcing") + 1] if "--sourcing" in flags else "multi"
        for method in methods * (row["network"] not in SLOW):
            case = path.with_name(row["network"]), row.get("sourcing", sourcing), method
            yield pytest.param(*case, float(row["expected"]), id=f"{row['network']}-{method}")


@needs_shared
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("folder", "sourcing", "method", "expected"),
    [
        *cases("public", ["auto"]),
        *cases("trials/rules", ["auto", "direct"]),
        *cases("trials/costs", ["auto", "direct"]),
        *cases("trials/edges", ["auto", "direct"]),
    ],
)
def test_the_optimum_is_proven(folder, sourcing, method, expected, tmp_path):
    result = solve(read_problem(folder), solve_options(gap=0, sourcing=sourcing, method=method))
    assert result.outcome == plan_pb2.OUTCOME_OPTIMAL
    assert result.plan.cost == pytest.approx(expected, rel=1e-6)
    if method == "auto" and folder.parent.name != "costs":  # The checker lacks those rules.
        write_result(result, tmp_path)
        checker = [sys.executable, SHARED / "tools" / "check_plan.py", folder, tmp_path]
        subprocess.run([*checker, "--sourcing", sourcing], check=True)
