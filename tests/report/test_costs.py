"""The rules on costs in plan files, and in what is said of a plan or a batch."""

import json

import pytest
from python_calamine import CalamineWorkbook
from tests.model.cases import exactly
from tests.model.cost_cases import COST_CASES, GROW, costed, growing
from tests.model.rule_cases import near_and_far

import entrepot
from entrepot.report.briefs import brief_of
from entrepot.report.comparison import Compared
from entrepot.report.view import View
from entrepot.report.wording import abridged
from entrepot.scenarios import compare
from entrepot.v1.job_pb2 import Job

DETAILS = "shipments", "overflows", "emissions"


def said(problem):
    brief = brief_of(View(problem, exactly(problem)))
    return brief, {listing.key: listing.texts() for listing in brief.listings}


@pytest.mark.parametrize("place", ["plan", "plan.xlsx"])
@pytest.mark.parametrize("name", ["shipment_sizes", "plant_overtime", "carbon", "profit", "life"])
def test_a_plan_is_read_back_whole(tmp_path, name, place):
    problem = COST_CASES[name].problem
    result = exactly(problem)
    for _ in range(2):  # The second replaces the first.
        entrepot.write_result(result, tmp_path / place, problem=problem)
    assert entrepot.read_plan(tmp_path / place) == result.plan
    if place == "plan":
        written = [it for it in DETAILS if (tmp_path / place / f"{it}.csv").exists()]
        assert written == [it for it in DETAILS if getattr(result.plan, it)]
        summary = json.loads((tmp_path / place / "summary.json").read_text())
        expected = {"profit": [30, 10, None], "carbon": [None, None, 10]}.get(name, [None] * 3)
        assert [summary[key] for key in ("revenue", "profit", "co2")] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "key", "row"),
    [
        ("profit", "kinds", ["Lost revenue", "10", "33.3%"]),
        ("throughput_overflow", "overflows", ["Throughput of Depot", "1", "1", "10", "2", "6"]),
        ("carbon_of_production_and_lanes", "carbon", ["Production", "20", "80.0%"]),
        ("discount_rate", "years", ["Total", "242"]),
        ("life", "years", ["2", "100", "100"]),
        ("deliveries", "shipments", ["truck", "9", "39", "270", "6.92"]),
    ],
)
def test_each_rule_has_its_table(name, key, row):
    assert row in said(COST_CASES[name].problem)[1][key]


def test_profit_is_a_key_figure_and_lost_revenue_is_owned_up_to():
    brief, _ = said(COST_CASES["profit"].problem)
    assert ("Profit", "10", "on revenue of 30") in brief.figures
    assert brief.cautions[0].endswith("Its cost includes 10 for that.")


@pytest.mark.parametrize(
    ("depot", "headline", "decision"),
    [
        ({}, "Use Depot, and change", "Change size"),
        ({"open_for": 1, "initial_size": "small"}, "Change", "Keep, change size"),
    ],
)
def test_a_change_of_size_is_described_as_such(depot, headline, decision):
    brief, tables = said(growing([10, 20], GROW, **depot))
    assert brief.headline == f"{headline} the size of Depot from small to large in 2"
    assert tables["warehouses"][0][1] == f"{decision} from small to large in 2"


def test_miles_are_for_people_and_kilometres_for_programs(tmp_path, visit):
    problem = costed(near_and_far([10]), labels="distance_unit\nmi")
    result = exactly(problem)
    entrepot.write_result(result, tmp_path / "plan.xlsx", problem=problem)
    heading, row = (
        CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
        .get_sheet_by_name("service_by_period")
        .to_python()[:2]
    )
    km, miles = (row[heading.index(name)] for name in ("mean_distance", "mean_distance_mi"))
    assert miles == pytest.approx(km / 1.609344)
    entrepot.write_report(problem, result, tmp_path / "report.html")
    text = visit(tmp_path / "report.html").inner_text("body")
    assert f"{miles:.3g} mi" in text
    assert "km" not in text


def test_a_batch_whose_prices_differ_is_judged_by_profit():
    base = COST_CASES["profit"].problem
    costlier = type(base).FromString(base.SerializeToString())
    costlier.products[0].price = 4
    entries = [
        (Job(name=name), exactly(it)) for name, it in (("base", base), ("costlier", costlier))
    ]
    brief = Compared(compare(entries), base).brief()
    assert any("by profit, not by cost" in caution for caution in brief.cautions)
    assert brief.listings[-1].texts()[1] == ["costlier", "40", "20", "+10"]


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (99_999, "99,999"),
        (845_088, "845K"),
        (999_600, "1.00M"),
        (8_640_000, "8.6M"),
        (2.5e9, "2.5B"),
    ],
)
def test_figures_as_executives_read_them(amount, text):
    assert abridged(amount) == text
