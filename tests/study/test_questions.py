"""How many warehouses, and why not this site?"""

import math

import pytest
from tests.audit import bicycles
from tests.random_networks import random_network
from tests.study.asking import ask, study
from tests.support import fill, network, tiny_problem

import entrepot_solver
from entrepot.analysis.scenarios.contracts import fix_contracts
from entrepot.analysis.study.answers import answer
from entrepot.analysis.study.choices import Choices
from entrepot.analysis.study.questions import scenarios_for
from entrepot.errors import InvalidInputError
from entrepot.options import solve_options
from entrepot.v1 import plan_pb2
from entrepot.v1.job_pb2 import JOB_STATE_SUCCEEDED, Job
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
    """These networks have vehicles, stock and contracts. Odd seeds get the default options."""
    problem, sourcing = random_network(seed)
    exact = entrepot_solver.solve(problem, solve_options(gap=0, threads=1, sourcing=sourcing))
    options = {"gap": None, "avoidable_gap": 5e-5} if seed % 2 else {"gap": 0.1}
    found = study(problem, sourcing, options, why_not=True)[0] if exact.HasField("plan") else None
    for row in found.why_not if found else ():
        held = Problem.FromString(problem.SerializeToString())
        kind = "warehouse" if row.site_type == SITE_TYPE_WAREHOUSE else "plant"
        for period in Choices(problem).free_periods((row.site_type, row.site)):
            held.fixed_contracts.add(period=period, open=row.forced == "open", **{kind: row.site})
        best = entrepot_solver.solve(held, solve_options(gap=0, threads=1, sourcing=sourcing))
        assert row.HasField("most_difference") == best.HasField("plan")
        if best.HasField("plan"):
            extra, slack = best.plan.cost - exact.plan.cost, 1e-5 * exact.plan.cost
            assert row.least_difference - slack <= extra <= row.most_difference + slack
            assert row.least_if_ever_open <= extra + slack
            if row.HasField("difference"):
                assert row.difference == pytest.approx(extra, rel=0.1, abs=10 * slack)
            else:
                assert not seed % 2 or row.least_difference > 0.005 * exact.plan.cost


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


def first_plan_only(problem, options, *, start, until, **_):
    """A search that would go on for ever after its first plan, the one that it starts from."""
    fix_contracts(problem, start)
    result = entrepot_solver.solve(problem, options)
    result = plan_pb2.Result(plan=result.plan, outcome=plan_pb2.OUTCOME_FEASIBLE)
    is_enough = until(plan_pb2.Progress(cost=result.plan.cost, work=1))
    result.stop_reason = plan_pb2.STOP_REASON_SOLVED if is_enough else 0
    return result


@pytest.mark.parametrize(
    ("bound", "gap", "in_full", "outcome", "is_ended"),
    [
        (400, 0.01, False, "FEASIBLE", False),
        (440, 0.01, False, "FEASIBLE", True),
        (440, 0.01, True, "FEASIBLE", False),
        (440, 0, False, "FEASIBLE", False),
        (598, 0.01, True, "OPTIMAL", True),
    ],
)
def test_only_what_the_bases_bound_leaves_open_is_searched(bound, gap, in_full, outcome, is_ended):
    question, base = Question(other_way=WEST, in_full=in_full), base_with(if_always_open=bound)
    result = ask(tiny_problem(), question, base, first_plan_only, gap=gap)
    assert (result.plan.cost, result.bound) == pytest.approx((600, bound))
    assert result.outcome == plan_pb2.Outcome.Value(f"OUTCOME_{outcome}")
    assert (result.stop_reason == plan_pb2.STOP_REASON_SOLVED) == is_ended

    job = Job(question=question, state=JOB_STATE_SUCCEEDED, outcome=result.outcome)
    [row] = answer(tiny_problem(), [(Job(), base), (job, result)], {}).why_not
    assert (row.least_difference, row.most_difference) == pytest.approx((bound - 400, 200))
    assert row.HasField("difference") == (outcome == "OPTIMAL")
    assert row.ruled_out == (is_ended and outcome == "FEASIBLE")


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


def entry(question, cost, bound, *warehouses):
    """A job of a study of the tiny network, with these warehouses open throughout."""
    states = [{"warehouse": w, "period": t, "open": True} for w in warehouses for t in "12"]
    result = plan_pb2.Result(plan={"cost": cost, "warehouses": states}, bound=bound)
    job = Job(name=str(question), question=question, state=JOB_STATE_SUCCEEDED)
    job.outcome = result.outcome = plan_pb2.OUTCOME_FEASIBLE
    return job, result


def test_every_plan_is_offered_to_every_question_that_it_satisfies():
    entries = [
        entry(None, 400, 400, "East"),
        entry({"other_way": WEST}, 600, 438, "East", "West"),
        entry({"other_way": WEST | {"site": "East"}}, 440, 440, "West"),
        entry({"open_count": 1}, 440, 400, "West"),
    ]
    found = answer(tiny_problem(), entries, {})
    west = next(row for row in found.why_not if row.site == "West")
    assert (west.difference, west.most_difference, west.closes) == (40, 40, ["East"])
    assert (found.how_many[0].cost, found.how_many[0].open_warehouses) == (400, ["East"])


def test_a_plan_that_breaks_the_limit_on_numbers_answers_no_other_question():
    entries = [
        entry(None, 400, 400, "East"),
        entry({"other_way": WEST}, 440, 440, "West"),
        entry({"open_count": 2}, 410, 410, "East", "West"),
    ]
    problem = fill(tiny_problem(), open_limits="max_open\n1")
    assert answer(problem, entries, {}).why_not[0].difference == 40


def test_a_base_that_takes_a_questions_plan_turns_that_question_round():
    _, former = entry(None, 440, 390, "West")
    asked = entry({"other_way": WEST}, 400, 400, "East")  # West was held closed.
    [row] = answer(tiny_problem(), [entry(None, 400, 390, "East"), asked], {}, former).why_not
    assert (row.forced, row.least_difference, row.most_difference) == ("open", 0, 50)
    assert not row.HasField("difference")
