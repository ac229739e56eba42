"""The page of a hedge."""

from entrepot import Problem, Result, write_report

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
        worth.scenarios.add(name=name, foresight_cost=alone, base_design=service)
    write_report(Problem(), result, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")

    assert f"cannot serve {NAME}. Knowing the future in advance would save 20" in page.inner_text(
        ".lede"
    )
    assert page.evaluate("chances.data[0].y") == [0, 0.75, 1]
    assert page.evaluate("regrets.data[0].x") == [80]
    assert page.inner_text("#design-table").split()[-5:] == ["Mid", "open", "1", "yes", "100.0%"]
    assert page.inner_text("#spread-table").split()[-6:-1] == ["100"] * 3 + ["200"] * 2
