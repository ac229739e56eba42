"""The numbers behind the charts."""

import json
import re
import subprocess
import sys

import pytest
from tests.audit import bakery
from tests.generator.simple_plan import simple_plan
from tests.support import fill

from entrepot.generator import generate
from entrepot.report import write_report
from entrepot.report.remedies import describe_remedy
from entrepot.report.result import describe_plan
from entrepot.report.view import View
from entrepot.v1.edit_pb2 import Edit
from entrepot.v1.plan_pb2 import OUTCOME_NO_PLAN, Result


def describe(problem=None, plan=None):
    return describe_plan(View(problem or bakery.problem(), Result(plan=plan or bakery.plan())))


def test_vehicles_and_stock():
    found = describe()
    assert found["data"]["modes"] == [
        {"name": "van", "trips": [2, 2, 2, 0], "room": 60, "carried": 60},
        {"name": "truck", "trips": [2, 0, 1, 0], "room": 75, "carried": 64},
    ]
    assert found["data"]["stock"] == [
        {
            "name": "East",
            "stock": [20, 0, 0, 0],
            "safety": [4, 4, 0, 0],
            "capacity": [24, 24, 0, 0],
        },
        {"name": "West", "stock": [0] * 4, "safety": [0, 0, 2, 0], "capacity": [0, 0, 10, 10]},
    ]
    assert found["by_weight"] == pytest.approx(10 / 134)


def located(longitudes):
    problem = bakery.problem()
    fill(problem, customers="customer\nAmes\nBend")
    sites = [problem.plants[0], problem.warehouses[0], problem.warehouses[2], *problem.customers]
    for site, longitude in zip(sites, longitudes, strict=False):
        site.latitude, site.longitude = -20, longitude
    return describe(problem)["data"]["network"]


def test_a_map_may_straddle_the_date_line():
    frame = located([175, 178, -179, -175, 177])["map"]
    assert ([value % 360 for value in frame["longitudes"]], frame["resolution"]) == ([175, 185], 50)


def test_a_map_names_the_few_sites_that_it_lacks_or_gives_way_to_layers():
    assert located([1, 2, 3, 4])["left_out"] == ["Bend"]
    layered = located([1, 2, 3])
    assert (layered["map"], [site["x"] for site in layered["sites"]]) == (None, [0, 1, 1, 2, 2])


def test_remedies_read_as_instructions():
    where = [{"column": "warehouse", "values": ["A", "B"]}, {"column": "period", "values": [""]}]
    edits = [
        Edit(table="warehouses", filters=where, add={"column": "storage_capacity", "by": 20}),
        Edit(table="plants", set={"column": "capacity"}),
        Edit(table="open_limits", add_rows={"rows": [{"cells": {"max_open": "2"}}]}),
    ]
    assert list(map(describe_remedy, edits)) == [
        "In warehouses, add 20 to storage_capacity where warehouse is A or B and period is empty.",
        "In plants, empty capacity.",
        "In open_limits, add a row with max_open 2.",
    ]


def test_a_page_without_a_plan_is_not_called_infeasible(tmp_path):
    path = tmp_path / "new" / "report.html"
    write_report(bakery.problem(), Result(outcome=OUTCOME_NO_PLAN, bound=1234), path)
    assert "before it found a plan" in path.read_text("utf-8")
    assert "less than 1,234" in path.read_text("utf-8")


def test_the_page_holds_loads_rather_than_flows(tmp_path):
    problem = generate("bulk-C5P30T6")
    plan = simple_plan(problem)
    write_report(problem, Result(plan=plan), tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text("utf-8")
    data = json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', html)[1])
    assert len(data["network"]["lanes"]) == len({(f.origin, f.destination) for f in plan.flows})


def test_reports_import_no_heavy_library():
    code = "import sys, entrepot.report; print({'plotly', 'pandas', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
