"""Penalties, dust and near misses: numbers that tempt a solver to call a wrong plan optimal."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from tests.model.building import build
from tests.model.cases import TRUCK, exactly, hire, lane, line, orders, twins
from tests.model.test_cases import in_grams
from tests.random_networks import random_network
from tests.solver.optima import at_most, prepare
from tests.support import fill, tiny_problem

from entrepot.generator import generate
from entrepot.options import solve_options
from entrepot.v1 import plan_pb2
from entrepot_solver import solve
from entrepot_solver.model.highs import Program
from entrepot_solver.parameters import Parameters
from entrepot_solver.plan.reading import from_plan

METHODS = pytest.mark.parametrize("method", ["auto", "direct"])
RULES = "multi", "jk", "jkp", "jkt", "jkpt"


def firm_network(seed):
    """One in which every demand is met, and none from initial stock."""
    problem, _ = random_network(seed)
    problem.ClearField("initial_stock")
    for row in problem.demand:
        row.ClearField("shortage_cost")
    return problem


@cache
def plain_optimum(seed, sourcing):
    return exactly(firm_network(seed), sourcing=sourcing, method="direct").plan.cost


# Each change returns the problem, and what it adds to the optimum.
def shortage_penalty(problem, size):
    for row in problem.demand:
        row.shortage_cost = size
    return problem, 0


def forbidden_lanes(problem, size):
    sites = [row.plant for row in problem.plants] + [row.warehouse for row in problem.warehouses]
    pairs = set(product(sites, (row.customer for row in problem.demand)))
    pairs -= {(row.origin, row.destination) for row in problem.lanes}
    return fill(problem, lanes=[lane(*pair, size) for pair in sorted(pairs)]), 0


def dust(problem, size):
    rows = orders([5e-17 * size**0.1], "Dust")
    return fill(problem, demand=rows, lanes=[lane("East", "Dust", 1)]), 0


def costlier_units(problem, size):
    for row in problem.production:
        row.unit_cost += size**0.4
    return problem, size**0.4 * sum(row.quantity for row in problem.demand)


def other_units(problem, size):
    return in_grams(problem), 0


def huge_customer(problem, size):
    tables = {
        "plants": [{"plant": "Quarry"}],
        "products": [{"product": "Sand"}],
        "production": [{"plant": "Quarry", "product": "Sand"}],
        "demand": orders([size**0.6], "Port", "Sand"),
        "lanes": [lane("Quarry", "Port", 100 / size**0.6)],
    }
    return fill(problem, **tables), 100


CHANGES = [shortage_penalty, forbidden_lanes, dust, costlier_units, other_units, huge_customer]


@METHODS
@pytest.mark.parametrize("sourcing", RULES)
@pytest.mark.parametrize("change", CHANGES, ids=lambda change: change.__name__)
def test_a_change_that_cannot_move_the_optimum_does_not(change, sourcing, method):
    draw = CHANGES.index(change) + RULES.index(sourcing)
    seed, size = (2, 3, 9, 11)[draw % 4], 10.0 ** (6, 15, 9, 12, 15)[draw % 5]
    parameters = Parameters(tiny_arcs=0) if draw % 2 else Parameters()  # beside the MILP, or after
    problem, added = change(firm_network(seed), size)
    events, options = [], solve_options(gap=0, sourcing=sourcing, method=method)
    result = solve(problem, options, on_progress=events.append, parameters=parameters)
    expected = plain_optimum(seed, sourcing)
    assert (result.outcome, expected > 0) == (plan_pb2.OUTCOME_OPTIMAL, True)
    assert result.plan.cost == pytest.approx(expected + added, rel=1e-6)
    assert all(at_most(event.bound, expected + added) for event in events)


@METHODS
def test_a_load_just_over_a_vehicle_takes_a_second(method):
    result = exactly(line([10.00001], inbound=[TRUCK]), method=method)
    assert (result.outcome, result.plan.cost, result.gap) == (plan_pb2.OUTCOME_OPTIMAL, 60, 0)


@METHODS
def test_a_vehicle_may_have_any_capacity(method):
    problem = line([7], inbound=[hire("Mill", "Depot", "ship", 40)])
    result = exactly(fill(problem, modes="mode,capacity\nship,1e15"), method=method)
    assert (result.outcome, result.plan.cost) == (plan_pb2.OUTCOME_OPTIMAL, 40)


@METHODS
def test_a_penalty_that_must_be_paid_is_proven_too(method):
    result = exactly(line([12], mill={"capacity": 10}, shortage_cost=1e12), method=method)
    assert result.outcome == plan_pb2.OUTCOME_OPTIMAL
    assert result.plan.cost == pytest.approx(2e12, rel=1e-9)


def test_a_range_past_the_precision_of_highs_is_said_and_no_bound_is_guessed(caplog):
    problem = twins([1e15], [3], fixed_cost=2)
    problem.demand.extend(twins([0, 2], [0, 2]).demand[1::2])
    result = exactly(problem, method="direct", time_limit=20)
    assert "HiGHS proves nothing" in result.warnings[0]
    assert (result.outcome, result.HasField("bound")) == (plan_pb2.OUTCOME_FEASIBLE, False)
    assert "Ames gets 0 of Oats" in result.warnings[1]
    caplog.clear()


@pytest.mark.parametrize("is_plan_first", [True, False])
def test_a_bound_above_an_audited_plan_is_discarded_with_all_of_its_source(is_plan_first, caplog):
    net, search = prepare(tiny_problem())
    solution = from_plan(net, exactly(tiny_problem()).plan)
    search.prove(300, "sound")
    steps = [lambda: search.offer(solution), lambda: search.prove(401, "faulty")]
    for step in steps if is_plan_first else steps[::-1]:
        step()
    search.prove(399, "faulty")
    assert (search.bound, search.is_settled(), search.trusts("faulty")) == (300, False, False)
    assert "faulty gave the bound 401" in caplog.text
    assert "discarded" in search.warnings[0]
    caplog.clear()


def test_only_an_lp_has_its_earlier_runs_added_to_its_time_limit():
    matrices = build(random_network(2)[0]).matrices()
    for relax in (True, False):
        program = Program(matrices, relax=relax)
        program.run(30)
        so_far = program.highs.getRunTime()
        assert so_far > 0
        assert program.time_limit(1.0) == pytest.approx(1 + so_far * relax)


def test_the_unavoidable_cost_is_each_firm_demand_at_its_cheapest_production():
    problem = line([10, 5], mill={"unit_cost": 7}, fixed_cost=3)
    fill(problem, production="plant,product,period,unit_cost\nMill,Oats,2,4")
    result = exactly(problem)
    assert (result.plan.cost, result.unavoidable_cost) == (70 + 20 + 6, 60)
    assert result.avoidable_gap == 0


def test_a_constant_on_every_unit_cost_leaves_the_rest_within_a_hundredth():
    large = Parameters(small_arcs=0)
    problem, rest = generate("bulk-C6P3T6", seed=1), []
    for constant in (0, 30_000):
        for row in problem.production:
            row.unit_cost += constant
        result = solve(problem, parameters=large)
        avoidable = result.plan.cost - result.unavoidable_cost
        assert result.avoidable_gap == pytest.approx((result.plan.cost - result.bound) / avoidable)
        rest.append(avoidable)
    assert np.ptp(rest) < 0.01 * min(rest)
    assert solve(problem, solve_options(gap=0.005), parameters=large).avoidable_gap > 0.01
