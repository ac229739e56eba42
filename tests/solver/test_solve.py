"""What `solve` promises its caller."""

import threading

import pytest
from tests.solver.optima import prepare
from tests.support import network, tiny_problem

from entrepot.audit import Auditor
from entrepot.errors import InvalidInputError
from entrepot.generator import generate
from entrepot.options import solve_options
from entrepot.v1 import plan_pb2
from entrepot_solver import is_idle, solve
from entrepot_solver.plan.reading import from_plan


@pytest.mark.parametrize("sourcing", ["multi", "jkp", "jk", "jkpt", "jkt"])
def test_a_realistic_network_is_solved_without_the_milp(sourcing):
    problem, phases = generate("bulk-C8P8T12", seed=3), set()
    options = solve_options(gap=0.01, sourcing=sourcing)
    result = solve(problem, options, on_progress=lambda event: phases.add(event.phase))
    assert (result.outcome, result.stop_reason) == (
        plan_pb2.OUTCOME_OPTIMAL,
        plan_pb2.STOP_REASON_SOLVED,
    )
    assert result.gap == pytest.approx(1 - result.bound / result.plan.cost)
    assert result.gap <= 0.01
    assert Auditor(problem, options).check(result.plan).faults == []
    assert "branch and cut" not in phases


def test_stopping_keeps_the_best_plan_and_leaves_no_thread(endless_problem):
    stop, plans = threading.Event(), []

    def on_plan(found):
        plans.append(found.plan.cost)
        stop.set()

    result = solve(endless_problem, solve_options(gap=0), on_plan=on_plan, stop=stop)
    assert (result.outcome, result.stop_reason) == (
        plan_pb2.OUTCOME_FEASIBLE,
        plan_pb2.STOP_REASON_CANCELLED,
    )
    assert result.plan.cost == plans[-1]
    assert any(is_idle() for _ in range(600))


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_no_time_is_no_plan(method, endless_problem):
    result = solve(endless_problem, solve_options(time_limit=1e-3, method=method))
    assert (result.outcome, result.stop_reason) == (
        plan_pb2.OUTCOME_NO_PLAN,
        plan_pb2.STOP_REASON_TIME_LIMIT,
    )


def test_a_start_is_the_plan_to_beat(endless_problem):
    start = solve(endless_problem, solve_options(gap=0.2)).plan
    result = solve(endless_problem, solve_options(time_limit=1e-3), start=start)
    assert result.plan.cost == pytest.approx(start.cost)


def test_a_start_that_does_not_fit_is_only_a_hint():
    problem = generate("bulk-C8P8T12", seed=3)
    start = solve(problem, solve_options(gap=0.01)).plan
    for row in problem.demand:
        row.quantity *= 0.9
    result = solve(problem, solve_options(gap=0.01), start=start)
    assert result.outcome == plan_pb2.OUTCOME_OPTIMAL
    assert Auditor(problem).check(result.plan).faults == []


def test_a_plan_that_fails_the_audit_is_never_kept(caplog):
    net, search = prepare(tiny_problem())
    plan = solve(tiny_problem()).plan
    whole = from_plan(net, plan)
    del plan.flows[-1]
    assert not search.offer(from_plan(net, plan))
    assert search.plan is None
    assert search.offer(whole)
    assert "failed its audit" in caplog.text
    caplog.clear()


def test_bad_input_is_raised_in_the_callers_thread():
    problem = tiny_problem()
    problem.demand[0].quantity = -1
    with pytest.raises(InvalidInputError, match="quantity"):
        solve(problem)


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize(("quantity", "cost"), [(0, 0), (5, 10)])
def test_a_network_needs_neither_warehouses_nor_demand(method, quantity, cost):
    problem = network(
        production="plant,product\nMill,Oats",
        demand=[{"customer": "Ames", "product": "Oats", "period": 1, "quantity": quantity}],
        lanes="origin,destination,weight_cost\nMill,Ames,2",
    )
    result = solve(problem, solve_options(method=method))
    assert (result.outcome, result.plan.cost) == (plan_pb2.OUTCOME_OPTIMAL, cost)
