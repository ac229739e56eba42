"""Reading, checking and drawing scenarios."""

import math
import statistics

import pytest
from scipy import stats
from tests.support import tiny_problem

from entrepot import InvalidInputError, solve_options
from entrepot.analysis.stochastic.draws import draw_problem
from entrepot.analysis.stochastic.estimation import estimate
from entrepot.analysis.stochastic.scenarios import check_futures, list_futures
from entrepot.io.scenario_files.hedge import read_futures
from entrepot.v1.hedge_pb2 import Draw
from entrepot.v1.plan_pb2 import FreshTrial

SWEEP = "sweep: [{table: demand, scale: {quantity: [1, 2]}}]"
ERROR = "demand_error: {overall: 0.1}"


def read(tmp_path, text, name="futures.yaml"):
    (tmp_path / name).write_text(text)
    futures, _ = read_futures(tmp_path / name)
    check_futures(tiny_problem(), futures, solve_options())
    return {each.name: each.probability for each in list_futures(futures)}


def test_a_sweep_and_a_draw_share_their_probabilities(tmp_path):
    text = f"""
        scenarios: [{{name: base, probability: 0.2}}, {{probability: 0.5, {SWEEP}}}]
        draw: {{futures: 3, probability: 0.3, {ERROR}}}
    """
    shares = {"base": 0.2, "quantity x1": 0.25, "quantity x2": 0.25}
    assert read(tmp_path, text) == pytest.approx(shares | {f"future {n}": 0.1 for n in (1, 2, 3)})
    equal = read(tmp_path, f"scenarios: [{{name: a}}, {{{SWEEP}}}]")
    assert list(equal.values()) == pytest.approx([1 / 3] * 3)


def test_a_sheet_gives_probabilities_as_options(tmp_path):
    text = "scenario,action,column,value\nbase,option,probability,0.25\nB,option,probability,75%\n"
    assert read(tmp_path, text, "futures.csv") == {"base": 0.25, "B": 0.75}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenarios: [{name: a, probability: 1}, {name: b}]", "'b': it needs a probability"),
        ("scenarios: [{name: a, probability: -1}, {name: b, probability: 2}]", "'a'.*-1"),
        ("scenarios: [{name: a, probability: .5}, {name: b, probability: .4}]", "0.9.*'b' has 0.4"),
        ("scenarios: [{name: a, probability: nan}]", "probability of 'a'"),
        ("scenarios: [{name: a, fix_contracts: base}]", "'a'.*base's contracts"),
        (f"scenarios: [{{name: future 1}}]\ndraw: {{futures: 1, {ERROR}}}", "name is taken"),
        ("scenarios: []", "needs scenarios"),
        (f"draw: {{futures: 2.5, {ERROR}}}", "whole number"),
        (f"draw: {{futures: 0, {ERROR}}}", "at least 1"),
        (f"draw: {{futures: 2, fresh: 1, {ERROR}}}", "at least 2"),
        ("draw: {futures: 2}", "nothing varies"),
        ("draw: {futures: 2, demand_error: {overall: 10}}", "10% is 0.1"),
        ("draw: {futures: 2, demand_error: {custmer: 0.1}}", "did you mean 'customer'"),
        ("draw: {futures: 2, outages: [{site: Eastt, chance: 0.1}]}", "did you mean 'East'"),
        ("draw: {futures: 2, outages: [{site: East, chance: 5}]}", "'East'.*chance"),
    ],
)
def test_mistakes_are_named(tmp_path, text, words):
    with pytest.raises(InvalidInputError, match=words):
        read(tmp_path, text)


def test_draws_repeat_are_unbiased_and_widen_with_time():
    base, draw = tiny_problem(), Draw(seed=3, demand_error={"customer": 0.1, "trend": 0.2})
    drawn = [draw_problem(base, draw, number, is_fresh=False)[0] for number in range(600)]

    assert drawn[7] == draw_problem(base, draw, 7, is_fresh=False)[0]
    assert drawn[7] != draw_problem(base, draw, 7, is_fresh=True)[0]
    for row, spread in enumerate([math.hypot(0.1, 0.2), math.hypot(0.1, 0.4)]):
        quantities = [problem.demand[row].quantity for problem in drawn]
        assert statistics.mean(quantities) == pytest.approx(10, rel=0.05)
        assert statistics.stdev(map(math.log, quantities)) == pytest.approx(spread, rel=0.1)


def test_an_outage_stops_a_sites_flows_as_often_as_its_chance():
    draw = Draw(outages=[{"site": "Mill", "chance": 0.25}])
    drawn = [draw_problem(tiny_problem(), draw, n, is_fresh=False)[0] for n in range(400)]
    limits = [(r.origin, r.period, r.max_weight) for each in drawn for r in each.flow_limits]

    assert set(limits) == {("Mill", "1", 0), ("Mill", "2", 0)}
    assert len(limits) == pytest.approx(100, abs=25)


def trial_of(draw):
    """A design whose cost is ten a unit, and 3,000 or 9,000 more if the mill is out in 1 or 2."""
    trial = FreshTrial()
    for number in range(1, draw.fresh + 1):
        problem, _ = draw_problem(tiny_problem(), draw, number, is_fresh=True)
        outage = sum({"1": 3000, "2": 9000}[row.period] for row in problem.flow_limits)
        trial.futures.add(cost=10 * sum(row.quantity for row in problem.demand) + outage)
    estimate(trial, draw, periods=2)
    return trial


@pytest.mark.parametrize("fresh", [10, 20])
@pytest.mark.parametrize(("first_period", "expected"), [("1", 400 + 300), ("", 400 + 600)])
def test_with_a_rare_outage_the_interval_covers_the_mean_as_often_as_it_says(
    fresh, first_period, expected
):
    outage = {"site": "Mill", "chance": 0.1, "first_period": first_period}
    draws = [
        Draw(seed=seed, fresh=fresh, demand_error={"overall": 0.1}, outages=[outage])
        for seed in range(200)
    ]
    covered = sum(trial.low <= expected <= trial.high for trial in map(trial_of, draws))
    assert 0.91 <= covered / len(draws) <= 0.99


def test_outages_alone_give_the_exact_mean_and_too_few_scenarios_no_interval():
    outages = [{"site": "Mill", "chance": 0.1}]
    exact = trial_of(Draw(fresh=10, outages=outages))
    assert (exact.low, exact.mean_cost, exact.high) == pytest.approx([1000] * 3)
    few = trial_of(Draw(fresh=8, outages=outages, demand_error={"overall": 0.1}))
    assert (few.HasField("low"), few.note[-14:]) == (False, "set fresh to 9")


def test_without_outages_the_interval_is_students():
    trial = trial_of(Draw(fresh=12, demand_error={"overall": 0.2}))
    interval = stats.ttest_1samp([row.cost for row in trial.futures], 0).confidence_interval(0.95)
    assert (trial.low, trial.high) == pytest.approx(interval)


def test_scenarios_with_no_plan_leave_the_interval_of_the_rest_unless_there_are_outages():
    for outages in [], [{"site": "Mill", "chance": 0.1}]:
        draw = Draw(fresh=12, demand_error={"overall": 0.2}, outages=outages)
        costs = [row.cost for row in trial_of(draw).futures[1:]]
        estimate(trial := FreshTrial(futures=[{}, *({"cost": it} for it in costs)]), draw, 2)
        assert trial.HasField("low") == (not outages)
        interval = stats.ttest_1samp(costs, 0).confidence_interval(0.95)
        assert outages or (trial.low, trial.high) == pytest.approx(interval)
