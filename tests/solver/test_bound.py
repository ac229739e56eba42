"""The Lagrangian bound alone, with no MILP to cover for it, against exact optima."""

from itertools import islice

import numpy as np
import pytest
from tests.model.cases import CASES
from tests.random_networks import random_network
from tests.solver.optima import at_most, exact, feasible_seeds, prepare, prepare_seed
from tests.support import network

from entrepot.options import solve_options
from entrepot_solver import solve
from entrepot_solver.plans import from_plan
from entrepot_solver.tuned.bound.ascent import Effort, ascend
from entrepot_solver.tuned.bound.calendar import all_designs, only_design
from entrepot_solver.tuned.bound.dual import Dual
from entrepot_solver.tuned.bound.tree import Tree

SEEDS = range(42)


def climb_high(dual, allowed):
    point = dual.climb(allowed, dual.start, 1e-2, 100)
    for blend in (1e-3, 1e-4, 1e-5):
        point = dual.climb(allowed, point.multipliers, blend, 200)
    return point


def test_the_bound_on_the_optimal_design_is_at_most_the_optimum():
    for seed in feasible_seeds(SEEDS):
        net, search = prepare_seed(seed)
        design = only_design(net, from_plan(net, exact(seed).plan).takes)
        assert at_most(climb_high(Dual(net, search), design).bound, exact(seed).plan.cost), seed


def test_no_regret_rules_out_the_optimal_design():
    for seed in feasible_seeds(SEEDS):
        net, search = prepare_seed(seed)
        point = climb_high(Dual(net, search), all_designs(net))
        design = only_design(net, from_plan(net, exact(seed).plan).takes)
        assert at_most(point.bound + point.regret[design].max(), exact(seed).plan.cost), seed


@pytest.mark.parametrize("gap", [0, 0.1])
def test_the_tree_keeps_the_optimum_while_it_prunes_against_a_dearer_plan(gap):
    closeness = []
    for seed in feasible_seeds(SEEDS):
        net, search = prepare_seed(seed, gap=gap)
        optimum = exact(seed).plan.cost
        search.cost = optimum * 1.02
        tree = Tree(Dual(net, search), search)
        for _ in islice(tree.explore(), 200):
            assert at_most(search.bound, optimum), seed
        closeness.append(search.bound / optimum)
    assert np.median(closeness) > 0.85


@pytest.mark.parametrize("seed", range(14))
def test_the_bound_meets_the_optimum_once_nothing_is_left_to_round(seed):
    """With freight by weight, free sourcing and no curve, only the design is not linear."""
    problem, _ = random_network(seed)
    capacity = {mode.mode: mode.capacity for mode in problem.modes}
    lanes = {(lane.origin, lane.destination): lane for lane in problem.lanes}
    rates = {
        ends: lane.weight_cost + lane.vehicle_cost / capacity.get(lane.mode, 1)
        for ends, lane in lanes.items()
    }
    for table in ("lanes", "safety_stock", "initial_stock"):
        problem.ClearField(table)
    for (origin, destination), rate in rates.items():
        problem.lanes.add(origin=origin, destination=destination, weight_cost=rate)
    for row in problem.demand:
        row.shortage_cost = 60
    result = solve(problem, solve_options(gap=0, method="direct"))
    assert result.HasField("plan") or result.causes
    if result.HasField("plan"):
        net, search = prepare(problem)
        design = only_design(net, from_plan(net, result.plan).takes)
        bound = climb_high(Dual(net, search), design).bound
        assert at_most(bound, result.plan.cost)
        assert bound == pytest.approx(result.plan.cost, rel=2e-3)


@pytest.mark.parametrize("name", ["risk_pooling", "wait_allows_gap"])
def test_the_bound_sees_pooling_and_contracts(name):
    problem, expected, sourcing = CASES[name]
    net, search = prepare(problem, sourcing=sourcing)
    point = climb_high(Dual(net, search), all_designs(net))
    assert at_most(point.bound, expected)
    assert point.bound == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(14))
def test_the_slope_is_the_derivative_of_the_smoothed_bound(seed):
    net, search = prepare_seed(seed)
    dual, random = Dual(net, search), np.random.default_rng(seed)
    relaxation = dual._whole.within(net, all_designs(net))
    if net.demand_group.max() < 0:
        relaxation = relaxation._replace(anchor=relaxation.anchor.copy())
        relaxation.anchor[relaxation.ways.demand] = np.arange(len(relaxation.ways.demand))

    def value(x):
        rest = Effort(0, 0.0, np.inf, search.halt)
        return ascend(relaxation, x, 2.0, rest, dual._climber, dual._primal)[0]

    x = dual.climb(all_designs(net), dual.start, 0.1, 5).multipliers + 0.01
    direction = random.normal(size=len(x)) * dual._climber.stride
    if np.isfinite(value(x)):
        expected = dual._climber.slope @ direction
        measured = (value(x + 1e-6 * direction) - value(x - 1e-6 * direction)) / 2e-6
        assert measured == pytest.approx(expected, rel=1e-2, abs=1e-2)
    else:
        assert not exact(seed).HasField("plan")


def test_capacity_that_just_meets_demand_does_not_let_rounding_lift_the_bound():
    """Demand and capacity prices can then rise together for ever, and gain nothing."""
    demand = [0.1, 0.2, 0.7]
    net, search = prepare(
        network(
            production=[{"plant": "Mill", "product": "Oats", "capacity": 1, "unit_cost": 3}],
            warehouses="warehouse,throughput_capacity\nEast,1",
            demand=[
                {"customer": f"C{i}", "product": "Oats", "period": 1, "quantity": units}
                for i, units in enumerate(demand)
            ],
            lanes=[{"origin": "Mill", "destination": "East", "weight_cost": 1}]
            + [{"origin": "East", "destination": f"C{i}", "weight_cost": 1} for i in range(3)],
        )
    )
    dual = Dual(net, search)
    for height in np.geomspace(1, 1e18, 40):
        start = dual.start + height * np.array([1, 1, 1, 0, 1])
        assert at_most(dual.climb(all_designs(net), start, 1e-3, 50).bound, 5)


def test_a_plant_at_capacity_pays_for_its_last_vehicle():
    net, search = prepare(
        network(
            production="plant,product,capacity\nMill,Oats,25",
            warehouses="warehouse\nEast",
            demand="customer,product,period,quantity\nAmes,Oats,1,25",
            modes="mode,capacity\ntruck,10",
            lanes="origin,destination,mode,vehicle_cost,weight_cost\nMill,East,truck,100,\nEast,Ames,,,0",
        )
    )
    assert climb_high(Dual(net, search), all_designs(net)).bound == pytest.approx(300, rel=1e-3)
