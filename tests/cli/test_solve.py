"""`entrepot solve` against a running server."""

import csv
import json
import subprocess
import sys

import openpyxl
import pytest
from tests.running import entrepot, summary_of
from tests.support import SHARED, needs_shared, tiny_problem

from entrepot.io.problems import write_problem


@pytest.fixture
def out(tmp_path):
    return tmp_path / "plans" / "first"


@pytest.fixture
def solve(server, out):
    def solve(network, *flags, status=0):
        return entrepot("solve", network, "--out", out, "--server", server, *flags, status=status)

    return solve


def saved(problem, tmp_path):
    write_problem(problem, tmp_path / "network.json")
    return tmp_path / "network.json"


def test_a_plan_is_written_and_summarised(solve, tiny_folder, out):
    ran = solve(tiny_folder, "--gap", 0, "--workbook")

    summary = summary_of(out)
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(400))
    files = {"warehouses.csv", "flows.csv", "vehicles.csv", "stock.csv", "report.html", "plan.xlsx"}
    assert files <= {path.name for path in out.iterdir()}
    assert ran.stdout.startswith("Use East.\nThe plan costs 400")
    assert "No plan costs less." in ran.stdout
    assert "cost 400  bound 400  gap 0.00%" in ran.stderr
    assert "\x1b" not in ran.output


def test_a_workbook_as_the_destination_can_start_another_solve(
    server, solve, tiny_folder, tmp_path
):
    book = tmp_path / "plan.xlsx"
    entrepot("solve", tiny_folder, "--out", book, "--server", server)
    assert "flows" in openpyxl.load_workbook(book).sheetnames
    assert (tmp_path / "plan.html").exists()
    assert "costs 400" in solve(tiny_folder, "--start", book, "--sourcing", "jkt").stdout


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--sourcing", "jkpt"], {"sourcing": "SOURCING_JKPT"}),
        (["--method", "direct", "--tighten"], {"method": "METHOD_DIRECT", "tighten": True}),
        (["--threads", 1, "--time-limit", 90], {"threads": 1, "time_limit": 90}),
    ],
)
def test_flags_reach_the_job(server, solve, tiny_folder, flags, options):
    assert "costs 400" in solve(tiny_folder, "--no-report", *flags).stdout
    job = json.loads(entrepot("jobs", "list", "--json", "--limit", 1, "--server", server).stdout)
    assert options.items() <= job["options"].items()


def test_a_start_is_the_plan_to_beat(solve, tiny_folder, out, tmp_path):
    solve(tiny_folder)
    start = out.rename(tmp_path / "start")
    solve(tiny_folder, "--start", start, "--time-limit", 1e-4)
    assert summary_of(out)["cost"] == pytest.approx(400)


def test_fixed_contracts_price_a_given_network(solve, tiny_folder, out, tmp_path):
    today = tmp_path / "today"
    today.mkdir()
    (today / "warehouses.csv").write_text("warehouse,period,open\nWest,1,1\nWest,2,1\n")
    solve(tiny_folder, "--fix-contracts", today, "--gap", 0, "--no-report")
    assert summary_of(out)["cost"] == pytest.approx(440)
    assert not (out / "report.html").exists()


def test_continuous_freight_is_called_an_approximation_with_both_costs(solve, tmp_path):
    problem = tiny_problem()
    problem.modes[0].capacity = 1000
    for warehouse in problem.warehouses:
        warehouse.storage_capacity = 0
    printed = solve(saved(problem, tmp_path), "--freight", "continuous", "--gap", 0).stdout
    assert "comes from an approximation, which puts its cost at 242" in printed
    assert "The plan costs 360" in printed


def test_every_error_is_printed_with_its_place(solve, tiny_folder, out):
    rows = "customer,product,period,quantity\nAmes,Flour,1,-5\nBend,Flour,1,lots\n"
    (tiny_folder / "demand.csv").write_text(rows)
    errors = solve(tiny_folder, status=2).stderr
    assert "error: demand, row 2, column quantity" in errors
    assert "error: demand, row 3, column quantity" in errors
    assert not out.exists()


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--gap", "2"], "gap"),
        (["--time-limit", "nan"], "time_limit"),
        (["--sourcing", "some"], "sourcing"),
        (["--tighten", "--freight", "hull"], "tighten"),
        (["--start", "no-such-plan"], "no-such-plan"),
        (["--request-id", "\udcff"], "not text"),
        (["--detach"], "--detach"),
    ],
)
def test_a_bad_flag_is_invalid_input(solve, tiny_folder, flags, named):
    assert named in solve(tiny_folder, *flags, status=2).stderr


def test_a_plan_never_replaces_its_network(server, tiny_folder):
    before = {path: path.read_bytes() for path in tiny_folder.iterdir()}
    entrepot("solve", tiny_folder, "--out", tiny_folder, "--server", server, status=2)
    assert {path: path.read_bytes() for path in tiny_folder.iterdir()} == before


def test_a_destination_that_cannot_be_written_fails_before_solving(solve, tiny_folder, out):
    out.parent.write_text("a file where a folder should be")
    (error,) = solve(tiny_folder, status=2).stderr.splitlines()
    assert str(out.parent) in error


def test_an_infeasible_network_gets_its_causes(solve, out, tmp_path):
    problem = tiny_problem()
    problem.production[0].capacity = 5
    printed = solve(saved(problem, tmp_path), status=3).stdout
    assert printed.startswith("No plan can meet all the rules")
    assert "Flour" in printed
    assert summary_of(out)["status"] == "infeasible"


def test_no_plan_within_the_limit_has_its_own_status(solve, endless_file, out):
    assert "--time-limit" in solve(endless_file, "--time-limit", 1e-4, status=4).stdout
    assert summary_of(out)["status"] == "no_plan"


def test_export_writes_a_model_with_the_same_optimum(tiny_folder, tmp_path):
    import highspy

    entrepot("export", tiny_folder, "--out", tmp_path / "model.lp", "--freight", "hull")
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(400)
    assert ".mps" in entrepot("export", tiny_folder, "-o", tmp_path / "m.txt", status=2).stderr


def shared_cases():
    path = SHARED / "cases" / "expected.csv"
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else [{"network": "none"}]
    return [pytest.param(row, id=row["network"]) for row in rows]


@needs_shared
@pytest.mark.parametrize("case", shared_cases())
def test_shared_cases_get_their_known_answers(solve, out, case):
    network, sourcing = SHARED / "cases" / case["network"], ["--sourcing", case["sourcing"]]
    is_infeasible = case["expected"] == "infeasible"
    solve(network, "--gap", 0, *sourcing, status=3 if is_infeasible else 0)

    summary = summary_of(out)
    assert summary["status"] == ("infeasible" if is_infeasible else "optimal")
    if not is_infeasible:
        assert summary["cost"] == pytest.approx(float(case["expected"]))
        checker = SHARED / "tools" / "check_plan.py"
        subprocess.run([sys.executable, checker, network, out, *sourcing], check=True)
