"""Files of format version 1 must open for ever. Never regenerate those in golden/v1."""

import json
import shutil

import pytest
from tests.files.samples import CLEAN, GOLDEN, errors

from entrepot.audit import Auditor
from entrepot.io.plans import read_plan
from entrepot.io.problems import read_problem
from entrepot.problem.schema import FORMAT_VERSION
from entrepot.report.results import write_result
from entrepot.v1 import plan_pb2, problem_pb2


def test_the_stored_folder_means_what_it_says():
    assert [row.product for row in CLEAN.products] == ["007", "NA"]
    assert [row.customer for row in CLEAN.customers] == ["Zürich", "Brest, FR", "=1+1"]
    assert CLEAN.products[0].weight == 1.125
    assert CLEAN.warehouses[1] == problem_pb2.Warehouse(
        warehouse="DC Basel", period="2027-03", fixed_cost=9900.5, status="WAREHOUSE_STATUS_OPEN"
    )
    assert [row.open for row in CLEAN.fixed_contracts] == [True, False]
    assert all(getattr(CLEAN, file.stem) for file in (GOLDEN / "network").iterdir())


@pytest.mark.parametrize("name", ["network.xlsx", "network.json", "network.pb"])
def test_stored_networks_open(name):
    assert read_problem(GOLDEN / name) == CLEAN


@pytest.mark.parametrize("name", ["plan", "plan.xlsx"])
def test_stored_plans_open_and_pass_the_audit(name):
    plan = read_plan(GOLDEN / name)

    assert plan.cost == pytest.approx(220632.70876)
    assert all(
        getattr(plan, table)
        for table in ("warehouses", "contracts", "flows", "vehicles", "stock", "shortages")
    )
    assert Auditor(CLEAN).check(plan).faults == []


def test_a_stored_plan_is_still_known_as_one_that_may_be_replaced(tmp_path):
    out = shutil.copytree(GOLDEN / "plan", tmp_path / "plan")

    write_result(plan_pb2.Result(outcome="OUTCOME_NO_PLAN"), out)

    assert [file.name for file in out.iterdir()] == ["summary.json"]


def test_a_later_version_is_refused_before_its_tables_are_judged(tmp_path):
    later = FORMAT_VERSION + 1
    (tmp_path / "a.json").write_text(json.dumps({"formatVersion": later, "depots": [{"x": 1}]}))
    (tmp_path / "a.pb").write_bytes(problem_pb2.Problem(format_version=later).SerializeToString())

    for name in ("a.json", "a.pb"):
        [finding] = errors(tmp_path / name)
        assert finding.code == "UNSUPPORTED_VERSION"
        assert "upgrade" in finding.message
