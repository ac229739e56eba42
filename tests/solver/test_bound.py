"""The Lagrangian bound alone, with no MILP to cover for it, against exact optima."""

from itertools import islice, product

import numpy as np
import pytest
from tests.location_problems import location_problem
from tests.model.building import build, optimum
from tests.model.cases import CASES, SIZES, exactly, twins
from tests.random_networks import random_network
from tests.random_rules import any_network
from tests.solver.optima import (
    ascend_far,
    at_most,
    exact,
    feasible_seeds,
    prepare,
    prepare_seed,
    seeds,
    slope_and_difference,
)
from tests.support import fill, network

from entrepot.options import solve_options
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT
from entrepot_solver import solve
from entrepot_solver.plan.reading import from_plan
from entrepot_solver.plan.writing import to_site_bounds
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.lagrangian.bounding import Bounding
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.one_design import solve_design

SEEDS = seeds(28, 50)


def test_the_bound_on_the_optimal_design_is_at_most_the_optimum():
    for seed in feasible_seeds(SEEDS):
        net, search = prepare_seed(seed)
        design = DesignSet.only(net.sites, from_plan(net, exact(seed).plan).size_chosen)
        assert at_most(ascend_far(Dual(net, search), design).bound, exact(seed).plan.cost), seed


def test_no_reduced_cost_rules_out_the_optimal_design():
    for seed in feasible_seeds(SEEDS):
        net, search = prepare_seed(seed)
        point = ascend_far(Dual(net, search), DesignSet.all(net.sites))
        design = DesignSet.only(net.sites, from_plan(net, exact(seed).plan).size_chosen)
        assert at_most(
            point.bound + point.reduced_costs[design.allowed].max(), exact(seed).plan.cost
        ), seed


@pytest.mark.parametrize("gap", [0, 0.1])
def test_the_tree_keeps_the_optimum_while_it_prunes_against_a_worse_plan(gap):
    closeness = []
    for seed in feasible_seeds(SEEDS):
        net, search = prepare_seed(seed, gap=gap)
        best = exact(seed).plan.cost
        search.cost = best * 1.02
        bounding = Bounding(Dual(net, search), search)
        for _ in islice(bounding.explore(), 200):
            assert at_most(search.bound, best), seed
        closeness.append(search.bound / best)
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
        design = DesignSet.only(net.sites, from_plan(net, result.plan).size_chosen)
        bound = ascend_far(Dual(net, search), design).bound
        assert at_most(bound, result.plan.cost)
        assert bound == pytest.approx(result.plan.cost, rel=2e-3)


@pytest.mark.parametrize("name", ["risk_pooling", "wait_allows_gap"])
def test_the_bound_sees_pooling_and_contracts(name):
    problem, expected, sourcing = CASES[name]
    net, search = prepare(problem, sourcing=sourcing)
    point = ascend_far(Dual(net, search), DesignSet.all(net.sites))
    assert at_most(point.bound, expected)
    assert point.bound == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", seeds(7, 20))
def test_the_gradient_is_the_derivative_of_the_smoothed_bound(seed):
    net, search = prepare_seed(seed)
    if found := slope_and_difference(Dual(net, search), search, seed):
        assert found[1] == pytest.approx(found[0], rel=1e-2, abs=1e-2)
    else:
        assert not exact(seed).HasField("plan")


def test_commodities_keep_the_bound_under_the_optimum():
    for seed in feasible_seeds(SEEDS):
        net, search = prepare_seed(seed)
        plain = Dual(net, search)
        dual = plain.with_commodities(plain.start)
        design = DesignSet.only(net.sites, from_plan(net, exact(seed).plan).size_chosen)
        for designs in design, DesignSet.all(net.sites):
            assert at_most(ascend_far(dual, designs).bound, exact(seed).plan.cost), seed


def test_commodities_make_the_bound_pay_for_a_hub():
    net, search = prepare(CASES["transfer"].problem)
    plain, designs = Dual(net, search), DesignSet.all(net.sites)
    assert ascend_far(plain, designs).bound == pytest.approx(30, rel=1e-3)
    dual = plain.with_commodities(plain.start)
    assert ascend_far(dual, designs).bound == pytest.approx(37, rel=1e-3)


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
        start = height * np.array([1, 1, 1, 0, 1])
        assert at_most(dual.ascend(DesignSet.all(net.sites), start, 1e-3, 50).bound, 5)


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
    assert ascend_far(Dual(net, search), DesignSet.all(net.sites)).bound == pytest.approx(
        300, rel=1e-3
    )


def test_each_size_keeps_to_its_own_capacity():
    """Priced as one, the small size would borrow the capacity of a small share of the large."""
    problem = twins([20], west={"fixed_cost": 100})
    sizes = SIZES.replace("Depot", "East").replace("25,30", "25,300")
    net, search = prepare(fill(problem, warehouse_sizes=sizes))
    assert ascend_far(Dual(net, search), DesignSet.all(net.sites)).bound == pytest.approx(25, 1e-3)


def test_a_single_source_is_open_in_the_slack_periods_too():
    """Each site could else take half of Ames, be half open in the first period, and cost 35."""
    problem = twins([1, 10], [1, 10], fixed_cost=10, throughput_capacity=10)
    for row in problem.lanes:
        row.weight_cost = 0
    net, search = prepare(problem, sourcing="jk")
    assert ascend_far(Dual(net, search), DesignSet.all(net.sites)).bound == pytest.approx(40, 1e-3)


@pytest.mark.parametrize("sourcing", ["multi", "jk"])
@pytest.mark.parametrize("seed", range(12))
def test_the_tree_proves_location_problems_without_passing_the_optimum(seed, sourcing):
    problem = location_problem(seed)
    best = exactly(problem, method="direct", sourcing=sourcing).plan.cost
    net, search = prepare(problem, sourcing=sourcing)
    search.cost = best * 1.01
    for _ in islice(Bounding(Dual(net, search), search).explore(), 300):
        assert at_most(search.bound, best)
    assert search.bound > best * (0.999 if sourcing == "multi" else 0.95)


@pytest.mark.parametrize("seed", [0, 2, 3, 8, 101, 114, 119])
def test_no_bound_by_site_passes_the_optimum_with_that_site_forced(seed):
    problem, sourcing = any_network(seed)
    net, search = prepare_seed(seed)
    next(islice(Bounding(Dual(net, search), search).explore(), 3, None))
    bounds = to_site_bounds(net.sites, search.site_bounds[1])
    assert any(max(b.if_never_open, b.if_always_open) > search.bound * 1.001 for b in bounds)
    for bound, is_open in product(bounds, (False, True)):
        forced = type(problem).FromString(problem.SerializeToString())
        kind = "plant" if bound.site_type == SITE_TYPE_PLANT else "warehouse"
        if not any(getattr(row, kind) == bound.site for row in problem.fixed_contracts):
            for row in problem.periods:
                forced.fixed_contracts.add(**{kind: bound.site}, period=row.period, open=is_open)
            if (cost := optimum(build(forced, sourcing=sourcing))) is not None:
                assert at_most(bound.if_always_open if is_open else bound.if_never_open, cost)
                assert at_most(bound.if_ever_open, cost) or not is_open


def test_a_design_that_is_just_too_small_does_not_hold_the_bound_down():
    """Its bound rises without end, but too slowly for an ascent to follow."""
    net, search = prepare(
        network(
            warehouses="warehouse,fixed_cost,throughput_capacity\nEast,100,9999\nWest,100,5000",
            demand="customer,quantity\nAmes,10000",
            lanes="origin,destination,weight_cost\nEast,Ames,1\nWest,Ames,1",
        )
    )
    for _ in Bounding(Dual(net, search), search).explore():
        assert at_most(search.bound, 10_200)
    assert search.bound == pytest.approx(10_200, rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_lp_of_one_design_is_its_optimum_and_no_other_design_is_below_it(seed):
    problem = location_problem(seed)
    plan, (net, search) = exactly(problem, method="direct").plan, prepare(problem)
    size_chosen = from_plan(net, plan).size_chosen
    assert solve_design(net, size_chosen, search) == pytest.approx(plan.cost, rel=1e-8)
    assert search.cost == pytest.approx(plan.cost, rel=1e-8)
    assert at_most(plan.cost, solve_design(net, Designer(net).widest(), search))
    assert solve_design(net, size_chosen & False, search) > plan.cost
