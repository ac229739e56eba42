"""Results as files, and plans read back."""

import json
import math
import shutil

import openpyxl
import pytest
from tests.files.samples import GOLDEN, NETWORK, folder
from tests.support import fill

from entrepot.errors import InvalidInputError
from entrepot.io.ownership import check_report_path
from entrepot.io.plans import read_plan
from entrepot.report.results import check_result_path, write_result
from entrepot.v1.plan_pb2 import Plan, Result

PLAN = read_plan(GOLDEN / "plan")
SOLVED = Result(outcome="OUTCOME_OPTIMAL", plan=PLAN, bound=220_000, gap=0.003, seconds=2)
INFEASIBLE = Result(
    outcome="OUTCOME_INFEASIBLE",
    stop_reason="STOP_REASON_SOLVED",
    bound=math.inf,
    causes=[{"message": "=1+1 is short", "remedy": [{"table": "demand", "remove_rows": {}}]}],
)


def summary_of(result, out):
    write_result(result, out)
    return json.loads((out / "summary.json").read_bytes(), parse_constant=pytest.fail)


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_the_files_and_columns_are_those_of_the_contract(tmp_path):
    write_result(
        Result(plan={"warehouses": [{"warehouse": "A", "period": "1", "open": True}]}), tmp_path
    )

    assert {file.stem: file.read_text() for file in tmp_path.glob("*.csv")} == {
        "warehouses": "warehouse,period,open\nA,1,1\n",
        "contracts": "warehouse,first_period,last_period,peak_storage,peak_throughput\n",
        "flows": "origin,destination,product,period,quantity\n",
        "vehicles": "origin,destination,mode,period,count\n",
        "stock": "warehouse,product,period,stock,safety_stock\n",
        "shortages": "customer,product,period,quantity\n",
    }


def test_the_summary_has_the_same_keys_for_every_status(tmp_path):
    stopped = Result(
        outcome="OUTCOME_FEASIBLE",
        stop_reason="STOP_REASON_TIME_LIMIT",
        plan=PLAN,
        approximation={"note": "Parts of vehicles.", "cost": 7},
    )
    results = [SOLVED, stopped, INFEASIBLE, Result(outcome="OUTCOME_NO_PLAN", bound=5)]

    summaries = [summary_of(result, tmp_path) for result in results]

    optimal, feasible, infeasible, no_plan = summaries
    assert [s["status"] for s in summaries] == ["optimal", "feasible", "infeasible", "no_plan"]
    assert all(s.keys() == optimal.keys() and s["format_version"] == 1 for s in summaries)
    assert (optimal["bound"], optimal["gap"], optimal["seconds"]) == (220_000, 0.003, 2)
    assert sum(optimal["costs"].values()) == pytest.approx(optimal["cost"])
    assert (feasible["stop_reason"], feasible["approximation"]["cost"]) == ("time_limit", 7)
    assert infeasible["causes"][0]["remedy"] == [{"table": "demand", "remove_rows": {}}]
    assert (infeasible["cost"], infeasible["bound"], no_plan["bound"]) == (None, None, 5)


@pytest.mark.parametrize("name", ["plan", "plan.xlsx"])
def test_a_plan_comes_back_exactly(tmp_path, name):
    write_result(SOLVED, tmp_path / "new" / name)

    assert read_plan(tmp_path / "new" / name) == PLAN


@pytest.mark.parametrize("name", ["plan", "plan.xlsx"])
def test_site_types_are_written_where_a_shared_name_would_mislead(tmp_path, name):
    plan = fill(
        Plan(costs={"fixed": 0}),
        warehouses="warehouse,period,open\nReno,1,1",
        flows="""
            origin,destination,product,period,quantity,origin_type,destination_type
            Reno,Reno,P,1,5,plant,warehouse
            Reno,Reno,P,1,5,warehouse,customer
        """,
    )

    write_result(Result(plan=plan), tmp_path / name)

    assert read_plan(tmp_path / name) == plan


def test_nothing_of_an_earlier_result_stays_beside_a_new_summary(tmp_path):
    write_result(SOLVED, tmp_path)
    write_result(SOLVED, tmp_path / "plan.xlsx")
    (tmp_path / "report.html").write_text('<meta name="generator" content="Entrepot">')
    (tmp_path / "notes.csv").write_text("mine")

    write_result(INFEASIBLE, tmp_path)

    assert contents(tmp_path).keys() == {"summary.json", "notes.csv"}
    with pytest.raises(InvalidInputError, match="its status is infeasible"):
        read_plan(tmp_path)


@pytest.mark.parametrize("result", [SOLVED, INFEASIBLE])
def test_a_network_is_not_overwritten_by_its_plan(tmp_path, result):
    out = shutil.copytree(NETWORK, tmp_path / "network")

    for attempt in (check_result_path, lambda path: write_result(result, path)):
        with pytest.raises(InvalidInputError, match=r"warehouses\.csv is not a plan's file"):
            attempt(out)
    assert contents(out) == contents(NETWORK)


@pytest.mark.parametrize("name", ["flows.csv", "Stock.CSV", "summary.json", "report.html"])
def test_a_file_that_the_user_wrote_or_edited_is_kept(tmp_path, name):
    write_result(SOLVED, tmp_path)
    (tmp_path / name).write_text("origin,destination,product,period,quantity\n")
    before = contents(tmp_path)

    with pytest.raises(InvalidInputError, match=name):
        write_result(INFEASIBLE, tmp_path)
    assert contents(tmp_path) == before


def test_only_an_untouched_plan_workbook_is_replaced(tmp_path):
    path = tmp_path / "plan.xlsx"
    write_result(SOLVED, path)
    write_result(INFEASIBLE, path)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["overview", "summary"]

    book.properties.lastModifiedBy = "A planner"
    book.save(path)

    for kept in (path, GOLDEN / "network.xlsx"):
        with pytest.raises(InvalidInputError, match="would be lost"):
            check_result_path(kept)


def test_places_that_cannot_take_a_result_are_refused_beforehand(tmp_path):
    (tmp_path / "page.html").write_text("mine")

    with pytest.raises(InvalidInputError, match="is not a folder"):
        check_result_path(tmp_path / "page.html" / "plan")
    with pytest.raises(InvalidInputError, match="a plan is a folder or"):
        check_result_path(tmp_path / "plan.csv")
    with pytest.raises(InvalidInputError, match="would be lost"):
        check_report_path(tmp_path / "page.html")


@pytest.mark.parametrize("result", [SOLVED, INFEASIBLE])
def test_a_workbook_has_no_formula(tmp_path, result):
    write_result(result, tmp_path / "plan.xlsx")

    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")

    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=1+1")} == {"s"}


def test_contracts_written_by_hand_are_a_plan(tmp_path):
    folder(tmp_path, warehouses="Warehouse;Period;Open\nEast;1;yes\nWest;1;closed")

    for path in (tmp_path, tmp_path / "warehouses.csv"):
        assert [row.open for row in read_plan(path).warehouses] == [True, False]


def test_bad_plans_are_refused_with_the_place(tmp_path):
    folder(tmp_path, warehouses="warehouse,period,open\nEast,1,maybe\nWest,1,")

    with pytest.raises(InvalidInputError) as raised:
        read_plan(tmp_path)
    assert [(f.line, f.column) for f in raised.value.findings] == [(2, "open"), (3, "open")]

    (tmp_path / "summary.json").write_text('{"format_version": 2}')
    with pytest.raises(InvalidInputError, match="format version 2"):
        read_plan(tmp_path)
