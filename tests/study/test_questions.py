"""How many warehouses, and why not this site?"""

import math

import pytest
from tests.audit import bicycles
from tests.random_networks import random_network
from tests.study.asking import ask, study
from tests.support import fill, network, tiny_problem

import entrepot_solver
from entrepot.errors import InvalidInputError
from entrepot.options import solve_options
from entrepot.study.choices import Choices
from entrepot.study.questions import scenarios_for
from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE, Problem
from entrepot.v1.question_pb2 import Question, Questions

WEST = {"site": "West", "site_type": SITE_TYPE_WAREHOUSE}


def names(problem, **questions):
    return [scenario.name for scenario in scenarios_for(problem, Questions(**questions))]


def test_the_curve_and_each_site_the_other_way():
    found, _ = study(
        fill(tiny_problem(), open_limits="max_open\n1"), counts=[0, 1, 2], why_not=True
    )
    assert [(r.warehouses, r.status, r.cost) for r in found.how_many] == [
        *[(0, "infeasible", 0), (1, "optimal", 400)],
        (2, "optimal", 600),
    ]
    assert found.how_many[0].note
    assert [(r.site, r.forced, r.difference, r.opens, r.closes) for r in found.why_not] == [
        ("East", "closed", 40, ["West"], []),
        ("West", "open", 40, [], ["East"]),
    ]


@pytest.mark.parametrize("seed", range(2, 9))
def test_each_range_holds_what_a_solve_from_nothing_finds(seed):
    problem, sourcing = random_network(seed)
    found, base = (
        study(problem, sourcing, why_not=True) if _has_plan(problem, sourcing) else (None, None)
    )
    for row in found.why_not if found else ():
        held = Problem.FromString(problem.SerializeToString())
        kind = "warehouse" if row.site_type == SITE_TYPE_WAREHOUSE else "plant"
        for period in Choices(problem).free_periods((row.site_type, row.site)):
            held.fixed_contracts.add(period=period, open=row.forced == "open", **{kind: row.site})
        best = entrepot_solver.solve(held, solve_options(gap=0, threads=1, sourcing=sourcing))
        assert row.HasField("difference") == best.HasField("plan")
        if best.HasField("plan"):
            extra, slack = best.plan.cost - base.plan.cost, 1e-5 * base.plan.cost
            assert row.least_difference - slack <= extra <= row.most_difference + slack
            assert row.least_if_ever_open <= extra + slack


def _has_plan(problem, sourcing):
    return entrepot_solver.solve(problem, solve_options(gap=0.5, sourcing=sourcing)).HasField(
        "plan"
    )


def test_plants_are_asked_about_like_warehouses():
    found, _ = study(bicycles.problem(), why_not=True)
    answers = {row.site: (row.forced, row.status) for row in found.why_not}
    assert answers["Shop"] == answers["Rim"] == ("closed", "infeasible")


def base_with(**bounds):
    base = entrepot_solver.solve(tiny_problem(), solve_options(gap=0))
    del base.site_bounds[:]
    base.site_bounds.add(**WEST, **bounds)
    return base


def test_a_site_that_is_proven_to_leave_no_plan_is_not_solved():
    base = base_with(if_always_open=math.inf)
    result = ask(tiny_problem(), Question(other_way=WEST), base, solve=pytest.fail)
    assert result.outcome == plan_pb2.OUTCOME_INFEASIBLE


def test_a_solve_ends_once_a_plan_is_within_the_gap_of_what_the_base_has_proven():
    base = base_with(if_ever_open=420, if_always_open=440)
    result = ask(tiny_problem(), Question(other_way=WEST), base, gap=0.4)
    # The base's plan with West standing idle is the first that the solver sees.
    assert result.history[-1].cost <= 400 + 240
    assert result.bound >= 440 - 1e-6
    assert (result.outcome, result.stop_reason) == (
        plan_pb2.OUTCOME_OPTIMAL,
        plan_pb2.STOP_REASON_SOLVED,
    )


def test_a_bound_that_a_plan_refutes_is_logged_and_dropped(caplog):
    def solve(problem, options, *, start, **settings):
        return entrepot_solver.solve(problem, options)

    result = ask(tiny_problem(), Question(other_way=WEST), base_with(if_ever_open=500), solve)
    assert (result.plan.cost, result.bound) == pytest.approx((440, 440))
    assert "is false" in caplog.text


def test_a_site_is_forced_only_where_the_rules_leave_a_choice():
    problem = network(
        periods="period\n1\n2\n3\n4",
        warehouses="""
            warehouse,period,status,min_contract,min_wait,open_for,closed_for
            Leased,,,4,,2,
            Left,,,,2,,1
            Stocked,,,3,,,
            Late,,,,,,
            Late,1,closed,,,,
            Owned,,open,,,,
        """,
        initial_stock="warehouse,product,quantity\nStocked,P,1",
    )
    choices = Choices(problem)
    free = {site[1]: "".join(choices.free_periods(site)) for site in choices.sites}
    assert free == {"Leased": "34", "Left": "234", "Stocked": "4", "Late": "234", "Owned": ""}
    assert len(names(problem, why_not=True)) == 4
    assert names(problem, how_many=True) == ["3 warehouses"]


def test_with_many_candidates_the_numbers_thin_out():
    problem = network(periods="period\n1", warehouses=[{"warehouse": n} for n in range(100)])
    counts = [int(name.split()[0]) for name in names(problem, how_many=True)]
    assert (counts[:12], counts[-1], len(counts) < 25) == ([*range(1, 13)], 100, True)


@pytest.mark.parametrize(
    ("questions", "said"),
    [({"counts": [3]}, "the network has 2"), ({"sites": ["Wets"]}, "did you mean 'West'")],
)
def test_a_question_that_cannot_be_asked(questions, said):
    with pytest.raises(InvalidInputError, match=said):
        names(tiny_problem(), **questions)
