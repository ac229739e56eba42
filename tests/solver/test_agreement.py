"""The default method against the direct one, on random networks that use every feature."""

import pytest
from tests.random_rules import any_network
from tests.reference_model import optimum
from tests.solver.optima import at_most, exact, seeds

from entrepot.options import solve_options
from entrepot.v1 import plan_pb2
from entrepot_solver import solve
from entrepot_solver.parameters import Parameters

# As a large network would go: the MILP starts only once the other searches have stalled.
AS_IF_LARGE = Parameters(tiny_arcs=0, small_arcs=0, patience=0.2)


@pytest.mark.parametrize("seed", seeds(21, 40, 33))
def test_default_and_direct_agree_and_no_bound_passes_the_optimum(seed):
    parameters = AS_IF_LARGE if seed % 3 else Parameters()
    problem, sourcing = any_network(seed)
    events, plans = [], []
    options = solve_options(gap=0, sourcing=sourcing, threads=1 + seed % 4 % 3)
    result = solve(
        problem, options, on_progress=events.append, on_plan=plans.append, parameters=parameters
    )

    assert result.outcome == exact(seed).outcome
    if result.outcome == plan_pb2.OUTCOME_OPTIMAL:
        optimum = exact(seed).plan.cost
        assert result.plan.cost == pytest.approx(optimum, rel=1e-6)
        assert all(at_most(event.bound, optimum) for event in events)
        costs = [found.plan.cost for found in plans]
        assert costs == sorted(costs, reverse=True)
        assert costs[-1] == result.plan.cost


@pytest.mark.parametrize("seed", seeds(21, 40, 33))
def test_the_optimum_is_that_of_an_independent_model(seed):
    expected = optimum(*any_network(seed))
    if expected is None:
        assert exact(seed).outcome == plan_pb2.OUTCOME_INFEASIBLE
    else:
        assert exact(seed).plan.cost == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", seeds(0, 0, 33))
def test_with_no_milp_the_bound_still_holds_for_the_rules_on_costs(seed):
    (problem, sourcing), events = any_network(seed), []
    if exact(seed).HasField("plan"):
        options = solve_options(gap=0.001, sourcing=sourcing, threads=1, work_limit=300)
        no_milp = Parameters(uses_milp=False)
        result = solve(problem, options, on_progress=events.append, parameters=no_milp)
        assert all(at_most(event.bound, exact(seed).plan.cost) for event in events)
        assert result.HasField("bound")
        assert at_most(exact(seed).plan.cost, result.plan.cost)
