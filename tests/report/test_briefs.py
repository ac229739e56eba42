"""What those who decide are told first, on a page and in a workbook."""

import openpyxl
import pytest
from tests.audit import bakery
from tests.support import fill, network

from entrepot import read_plan, write_comparison, write_result
from entrepot.analysis.scenarios.comparison import compare
from entrepot.cli.tables import print_brief
from entrepot.report.briefs import brief_of
from entrepot.report.comparison import Compared
from entrepot.report.listing import Format, Style
from entrepot.report.view import View
from entrepot.v1.job_pb2 import JOB_STATE_SUCCEEDED, Job
from entrepot.v1.plan_pb2 import OUTCOME_FEASIBLE, OUTCOME_OPTIMAL, Result
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE
from entrepot.v1.study_pb2 import Study


def brief(saving=None, broken=(), labels="$,t", outcome=OUTCOME_OPTIMAL, by_sites=None, **changes):
    problem = fill(bakery.problem(), labels=f"currency,weight_unit\n{labels}")
    study = Study(cost=844)
    if saving is not None:
        study.saving.today_cost, study.saving.saving = 844 + saving, saving
        study.saving.broken_rules.extend(broken)
        if by_sites is not None:
            study.saving.replanning_saving = saving - by_sites[1]
            study.saving.least_design_saving, study.saving.design_saving = by_sites
    for site, change in changes.items():
        study.saving.site_changes.add(site=site, site_type=SITE_TYPE_WAREHOUSE, change=change)
    return brief_of(
        View(problem, Result(plan=bakery.plan(), bound=800, outcome=outcome), study=study)
    )


@pytest.mark.parametrize(
    ("settings", "headline"),
    [
        ({}, "Use East and West"),
        (
            {"saving": 1200, "by_sites": (1200, 1200), "West": "opens", "Old": "closes"},
            "Open West and close Old to save $1,200",
        ),
        (
            {"saving": 1200, "by_sites": (0, 200), "Old": "closes"},
            "Replan today's shipments to save $1,000, then close Old to save up to $200 more",
        ),
        (
            {"saving": 5, **dict.fromkeys("ABCD", "closes")},
            "Close 4 warehouses, and replan the shipments, to save $5 in all",
        ),
        ({"saving": 5.5}, "Keep today's sites and replan the shipments to save $5.50"),
        ({"saving": -2, "West": "opens"}, "Keep today's network: no cheaper plan was found"),
        (
            {"saving": -200, "broken": ["A rule."], "West": "opens"},
            "Open West to meet every rule, for $200 more than today",
        ),
    ],
)
def test_the_headline_is_the_recommendation_and_its_saving(settings, headline):
    assert brief(**settings).headline == headline


def test_a_rate_is_quoted_only_in_a_unit_that_has_a_name():
    assert brief().figures[0] == ("Total cost", "$844", "$12.06 / t delivered")
    assert brief(labels=",").figures[0] == ("Total cost", "844", "")


def test_a_search_that_was_stopped_is_said_to_be_at_the_top():
    assert "may save" not in " ".join(brief().cautions)
    assert "may save $44" in brief(outcome=OUTCOME_FEASIBLE).cautions[0]


def test_a_column_has_the_digits_that_its_numbers_need():
    columns = [[16906161.35, 0.2], [12.5, 3], [0.00042], [2, 3]]
    shown = [Format.of(Style.AMOUNT, cells).text(cells[0]) for cells in columns]
    assert shown == ["16,906,161", "12.50", "0.000420", "2"]


def scenario(name, cost, weight):
    result = Result(plan={"cost": cost, "costs": {"freight": cost}}, bound=cost)
    result.deliveries.wanted = result.deliveries.delivered = weight
    result.deliveries.units = 2 * weight
    return Job(name=name, state=JOB_STATE_SUCCEEDED, outcome=OUTCOME_OPTIMAL), result


MARKETS = [scenario("base", 1000, 10), scenario("=Texas lost", 750, 5), scenario("Rail", 900, 10)]


def test_where_demand_differs_scenarios_are_compared_by_the_unit_delivered():
    figures = (
        Compared(compare(MARKETS), network(labels="currency,weight_unit\n$,t")).brief().figures
    )
    assert figures[1:] == [
        ("Largest rise in cost / t delivered", "+50.0%", "=Texas lost, with 50% less demand"),
        ("Largest fall in cost / t delivered", "−10.0%", "Rail"),
    ]
    same_demand = Compared(compare(MARKETS[::2])).brief().figures
    assert same_demand[1:] == [("Largest fall in cost", "−10.0%", "Rail")]


def test_the_comparison_as_a_workbook(tmp_path):
    write_comparison(compare(MARKETS), tmp_path / "comparison.xlsx")
    book = openpyxl.load_workbook(tmp_path / "comparison.xlsx")
    header, *rows = book["comparison"].values
    assert [row[header.index("cost_per_unit")] for row in rows] == [50, 75, 45]
    names = [c for sheet in book for row in sheet for c in row if c.value == "=Texas lost"]
    assert (book.active.title, {cell.data_type for cell in names}) == ("overview", {"s"})


def test_the_plan_workbook_opens_on_a_summary_and_keeps_its_tables(tmp_path):
    problem = fill(bakery.problem(), labels='currency,weight_unit\n"=A1&""x""",t')
    path, result = tmp_path / "plan.xlsx", Result(plan=bakery.plan(), bound=840, gap=4 / 844)
    write_result(result, path, problem=problem, title="=1+1")

    book = openpyxl.load_workbook(path)
    assert (book.active.title, book.active["A2"].value) == ("overview", "Use East and West")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    summary = {label.value: cell for label, cell in book["summary"]}
    assert (summary["gap"].value, summary["gap"].number_format) == (4 / 844, "#,##0.00%")
    for sheet in book.worksheets[2:]:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)
    assert book["cost_by_site"]["D2"].number_format == "#,##0"
    assert read_plan(path).flows[0].quantity == 20
    write_result(result, path)


@pytest.mark.parametrize(
    ("cost", "bound", "weight", "is_close"),
    [
        (1000, 1000, 10, False),  # Two proven optima that are equal.
        (1001, 999, 10, True),
        (2001, 1999, 20, True),  # Far apart in money, but not by the unit.
        (1001, 999, 20, False),  # The other way round.
    ],
)
def test_page_workbook_and_terminal_agree_on_what_is_too_close_to_call(
    cost, bound, weight, is_close, tmp_path, capsys
):
    job, result = scenario("other", cost, weight)
    result.bound = bound
    comparison = compare([MARKETS[0], (job, result)])
    print_brief(Compared(comparison).brief())
    for name in ("page.html", "book.xlsx"):
        write_comparison(comparison, tmp_path / name)
    texts = [
        capsys.readouterr().out,
        (tmp_path / "page.html").read_text("utf-8"),
        str(list(openpyxl.load_workbook(tmp_path / "book.xlsx").active.values)),
    ]
    assert ["(too close to call)" in text for text in texts] == [is_close] * 3


def test_a_site_that_is_open_today_is_kept_and_one_that_reopens_is_said_to():
    problem = network(
        periods="period\n2027\n2028\n2029",
        warehouses="warehouse,open_for\nOld,5\nIdle,5\nNew,",
    )
    states = [
        {"warehouse": "Old", "period": t, "open": t != "2028"} for t in ("2027", "2028", "2029")
    ]
    study = Study(cost=9)
    for site, forced, opens in ("Idle", "open", []), ("Old", "closed", ["Idle", "New"]):
        study.why_not.add(site=site, forced=forced, status="optimal", difference=1, opens=opens)
        study.why_not[-1].least_difference = study.why_not[-1].most_difference = 1
    said = brief_of(View(problem, Result(plan={"warehouses": states, "cost": 9}), study=study))

    assert said.headline == "Close Idle, close Old in 2028 and reopen it in 2029"
    tables = {listing.key: listing.texts() for listing in said.listings}
    assert [row[1] for row in tables["warehouses"]] == ["Close in 2028, reopen in 2029", "Close"]
    assert tables["why-not"] == [
        ["Keep Idle", "+1", "The other sites stay."],
        ["Close Old", "+1", "Keep Idle. Open New."],
    ]


def test_a_batch_counts_every_scenario_and_gives_causes_shortages_and_money():
    job, short = scenario("Storm", 2000, 10)
    short.deliveries.delivered = 9.9999
    hopeless = Job(name="Fire", state=JOB_STATE_SUCCEEDED), Result(causes=[{"message": "No mill."}])
    said = Compared(compare([*MARKETS, (job, short), hopeless])).brief()

    assert said.headline == "3 of 4 scenarios use the same warehouses as the base; 1 has no plan"
    assert said.listings[1].rows == [["Fire", "No mill."]]
    assert any("unmet" in caution and "Storm" in caution for caution in said.cautions)
    columns = {
        title: cells
        for table in said.listings
        for title, *cells in zip(dict(table.columns), *table.texts(), strict=True)
    }
    assert columns["Difference"] == ["", "−250", "−100", "+1,000", ""]
    assert columns["Demand met"][2:4] == ["100.0%", "99.9%"]


def test_the_rounding_of_a_sum_is_no_difference():
    said = Compared(compare([MARKETS[0], scenario("Same", 1000 - 3.26e-9, 10)])).brief()
    assert said.listings[0].texts()[1][:4] == ["Same", "1,000", "0", "0.00%"]


@pytest.mark.parametrize(
    ("limit", "said"),
    [("UNSPECIFIED", "its time limit"), ("WORK", "its work limit"), ("STALL", "stopped closing")],
)
def test_the_limit_that_ended_a_search_is_named_and_so_is_what_a_rerun_may_change(limit, said):
    ended = {"stop_reason": "STOP_REASON_TIME_LIMIT", "limit": f"LIMIT_{limit}"}
    result = Result(outcome="OUTCOME_FEASIBLE", plan={"cost": 9}, bound=5, **ended)
    result.why_not_repeatable = "The clock ended it."
    brief = brief_of(View(None, result))
    assert said in brief.cautions[0]
    assert brief.foot[-1] == "The clock ended it."
