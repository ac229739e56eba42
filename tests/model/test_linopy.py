"""The linopy model: its names and units, the user's own constraints, and the plan of a solution."""

import re

import numpy as np
import pytest
from tests.model.building import build
from tests.model.cases import CASES
from tests.random_rules import any_network
from tests.running import ROOT
from tests.solver.optima import exact
from tests.support import fill, tiny_problem

from entrepot import EntrepotError, solve_options
from entrepot_solver import build_model, plan_from
from entrepot_solver.model.labelled import matrices_of, to_linopy


def solved(model):
    model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0)
    return model


def test_variables_are_selected_by_the_names_of_the_network():
    model = solved(build_model(CASES["risk_pooling"].problem))
    assert model.objective.value == pytest.approx(CASES["risk_pooling"].optimum)
    from_mill = model.variables["flow"].solution.set_xindex("origin").sel(origin="Mill")
    [used] = from_mill.destination[from_mill > 0].values
    assert model.solution["is_open"].sel(site=used, period="1") == pytest.approx(1)
    assert list(model.solution["safety_stock"].warehouse) == ["East", "West"]


def test_the_whole_solution_keeps_the_names_of_each_sparse_dimension_apart():
    solution = solved(build_model(tiny_problem())).solution
    assert set(solution.shipment_origin[solution.flow > 1e-6].values) == {"Mill", "East"}
    assert solution.vehicles.where(solution.leg_origin == "Mill").sum() == pytest.approx(4)
    assert list(solution.is_open.period) == ["1", "2"]


@pytest.mark.parametrize("seed", [1, 3, 116, 128])
def test_a_solver_gets_the_formulations_matrices(seed):
    problem, sourcing = any_network(seed)
    m = build(problem, sourcing=sourcing)
    for ours, theirs in zip(m.matrices(), matrices_of(to_linopy(m)), strict=True):
        dense = (1.0 * (part.toarray() if part.ndim > 1 else part) for part in (ours, theirs))
        np.testing.assert_allclose(*dense, rtol=1e-15)


@pytest.mark.parametrize(
    ("seed", "freight"), [(1, "integer"), (3, "hull"), (6, "sos2"), (103, "integer"), (108, "bigm")]
)
def test_the_plan_of_an_unchanged_model_is_the_optimum(seed, freight):
    problem, sourcing = any_network(seed)
    model = solved(build_model(problem, solve_options(sourcing=sourcing, freight=freight)))
    assert plan_from(model).cost == pytest.approx(exact(seed).plan.cost, rel=1e-6)


def test_a_constraint_on_flows_is_in_the_products_units():
    problem = fill(tiny_problem(), products="product,weight\nFlour,1000")
    problem.modes[0].capacity *= 1000
    model = build_model(problem)
    flow = model.variables["flow"]
    model.add_constraints(flow.where(flow.labels.origin == "East").sum() <= 7)
    model.add_constraints(flow.where(flow.labels.origin == "West").sum() <= 33)
    plan = plan_from(solved(model))
    assert sum(row.quantity for row in plan.flows if row.origin == "East") == pytest.approx(7)
    assert plan.cost == pytest.approx(model.objective.value)


def test_the_plan_keeps_the_vehicles_that_a_constraint_asks_for():
    problem = fill(
        tiny_problem(),
        modes="mode,capacity\nvan,5",
        lanes="origin,destination,mode,vehicle_cost\nEast,Ames,van,6",
    )
    model = build_model(problem)
    model.add_constraints(model.variables["vehicles"].sel(mode="van").sum() >= 2)
    plan = plan_from(solved(model))
    assert (plan.cost, sum(row.count for row in plan.vehicles if row.mode == "van")) == (402, 2)


def test_goods_that_leak_through_a_tolerance_are_routed_again():
    model = solved(build_model(tiny_problem()))
    model.variables["flow"].solution[:] += 1e-4
    assert plan_from(model).cost == pytest.approx(400)


def test_a_model_with_no_plan_of_the_problem_says_why():
    model = build_model(tiny_problem())
    with pytest.raises(EntrepotError, match="has not been solved"):
        plan_from(model)
    with pytest.raises(EntrepotError, match="not made by build_model"):
        plan_from(model.copy())
    model.add_constraints(model.variables["is_open"].sum() == 0, name="closed")
    with pytest.raises(EntrepotError, match="infeasible"):
        plan_from(solved(model))
    model.remove_constraints(["closed", "demand"])
    with pytest.raises(EntrepotError, match=r"not a plan of the problem.*Ames"):
        plan_from(solved(model))


def test_the_example_in_the_manual():
    page = (ROOT / "docs/linopy.md").read_text()
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    assert (names["plan"].cost, {row.origin for row in names["plan"].flows}) == (200, {"East"})
