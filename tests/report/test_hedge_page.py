"""The page of a hedge."""

from tests.hedge.futures import coasts
from tests.support import fill

from entrepot import Problem, Result, write_report
from entrepot.analysis.stochastic.outcomes import hedge_summary

NAME = "<img src=x onerror=alert(1)>"


def test_it_says_what_hedging_is_worth_and_names_stay_text(visit, tmp_path):
    state = {"warehouse": "Mid", "period": "1", "open": True}
    parts = [(NAME, 0.25, 200, 120, "SERVICE_UNSERVED"), ("calm", 0.75, 100, 100, "SERVICE_SERVED")]
    result = Result(outcome="OUTCOME_OPTIMAL", bound=125, gap=0)
    result.plan.cost = 125
    worth = result.appraisal
    worth.foresight_cost = worth.foresight_bound = 105
    worth.agreements.add(state=state, scenarios=2, probability=1)
    for name, probability, cost, alone, service in parts:
        result.plan.scenarios.add(name=name, probability=probability, plan={"cost": cost})
        worth.scenarios.add(
            name=name, foresight_cost=alone, foresight_bound=alone, base_design=service
        )
    write_report(Problem(), result, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")

    assert f"cannot serve {NAME}. Knowing the future in advance would save 20" in page.inner_text(
        ".lede"
    )
    assert page.evaluate("chances.data[0].y") == [0, 0.75, 1]
    assert page.evaluate("regrets.data[0].x") == [80]
    assert page.inner_text("#design-table").split()[-5:] == ["Mid", "open", "1", "yes", "100.0%"]
    assert page.inner_text("#spread-table").split()[-6:-1] == ["100"] * 3 + ["200"] * 2


def test_it_has_a_map_and_claims_no_more_than_was_shown(visit, tmp_path):
    problem = coasts()
    problem.warehouses[0].open_for = 3
    fill(problem, customers="customer,latitude,longitude\nAmes,42,-93\nBend,44,-121")
    for n, site in enumerate(problem.warehouses):
        site.latitude, site.longitude = 40, -90 - 15 * n
    states = [{"warehouse": w, "period": "1", "open": w == "Mid"} for w in ("East", "Mid", "West")]
    flow = {"origin": "Mid", "destination": "Ames", "period": "1", "quantity": 8}
    flow |= {"origin_type": "SITE_TYPE_WAREHOUSE", "destination_type": "SITE_TYPE_CUSTOMER"}
    plan = {"cost": 200, "flows": [flow], "shortages": [{"customer": "Ames", "quantity": 2}]}
    result = Result(stop_reason="STOP_REASON_TIME_LIMIT", plan={"cost": 200, "warehouses": states})
    result.plan.scenarios.add(name="Storm", probability=1, plan=plan)
    worth = result.appraisal
    worth.foresight_cost, worth.foresight_bound = 200, 150
    worth.scenarios.add(name="Storm", foresight_cost=200, foresight_bound=150)
    for state in states:
        worth.agreements.add(state=state, scenarios=1, probability=1)
    write_report(problem, result, tmp_path / "report.html")
    page = visit(tmp_path / "report.html", width=375)

    assert page.inner_text("h1").endswith("and leaves demand unmet in 1")
    assert "open Mid and close East" in page.inner_text(".lede")
    assert "would save up to 50 more" in page.inner_text(".lede")
    assert "East (closes)" in page.locator("#network .annotation-text").all_text_contents()
    assert page.locator("#network .geo").count() > 0
    cells = page.locator("#scenarios-table td")
    titles = cells.evaluate_all("cells => cells.map(cell => cell.dataset.title)")
    row = dict(zip(titles, cells.all_text_contents(), strict=True))
    assert (row["Units unmet"], row["Regret, at most"], "Regret" in row) == ("2", "50", False)
    assert page.locator("td[data-title='All agree']").all_text_contents() == ["not proven"] * 2
    assert hedge_summary(result)["unsettled"] == hedge_summary(result)["short"] == ["Storm"]
