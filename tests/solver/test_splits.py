"""The bound with small orders split at the true costs of vehicles, against exact optima."""

from random import Random

import numpy as np
import pytest
from tests.model.cases import exactly
from tests.solver.optima import ascend_far, at_most, prepare, slope_and_difference
from tests.support import network

from entrepot_solver.plan.reading import from_plan
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.orders import find_small_orders, worth_splitting

MODES = {"van": 3.5, "box": 8, "semi": 20}


def small_orders(seed):
    """Each warehouse is cheap for some products, may lack others, and may have little room."""
    random = Random(seed)
    sites, products = "ABCD", "pqrst"[: random.randint(2, 5)]
    customers = "XY"[: random.randint(1, 2)]
    return network(
        modes=[{"mode": mode, "capacity": size} for mode, size in MODES.items()],
        warehouses=[
            {"warehouse": site, "fixed_cost": random.choice([0, 0, 15, 60])}
            | ({"throughput_capacity": random.uniform(8, 30)} if seed % 3 == 0 < nth else {})
            for nth, site in enumerate(sites)
        ],
        production=[
            {"plant": f"Mill {site}", "product": product, "unit_cost": random.choice([1, 4, 12])}
            for site in sites
            for product in products
            if site == "A" or random.random() < 0.8
        ],
        plants=[{"plant": f"Mill {site}"} for site in sites],
        demand=[
            {"customer": customer, "product": product, "quantity": random.choice(sizes)}
            for customer in customers
            for product in products
            for sizes in [[3.5, 8, random.uniform(1, 11)]]
        ],
        lanes=[{"origin": f"Mill {s}", "destination": s, "weight_cost": 0} for s in sites]
        + [
            {"origin": site, "destination": customer, "mode": mode, "vehicle_cost": cost}
            for site in sites
            for customer in customers
            for far in [random.uniform(2, 9)]
            for mode, size in MODES.items()
            for cost in [far * size**0.7]
            if mode == "box" or random.random() < 0.8
        ],
    )


def with_splits(net, search):
    return Dual(net, search).with_splits(find_small_orders(net))


def test_it_is_under_the_optimum_and_closes_most_of_what_part_loads_leave():
    left, most_lanes = [], set()
    for seed in range(40):
        problem = small_orders(seed)
        plan, (net, search) = exactly(problem, method="direct").plan, prepare(problem)
        design, dual = (
            DesignSet.only(net.sites, from_plan(net, plan).size_chosen),
            with_splits(net, search),
        )
        point = ascend_far(dual, DesignSet.all(net.sites))
        assert at_most(point.bound + point.reduced_costs[design.allowed].max(), plan.cost), seed
        bounds = [ascend_far(each, design).bound for each in (Dual(net, search), dual)]
        assert at_most(bounds[1], plan.cost), seed
        left.append([1 - bound / plan.cost for bound in bounds])
        most_lanes.add(len({row.origin for row in plan.flows if row.destination == "X"}))
    assert most_lanes >= {1, 2, 3}
    by_part_loads, by_splits = np.mean(left, axis=0)
    assert by_splits < by_part_loads / 2


@pytest.mark.parametrize("seed", range(10))
def test_any_multipliers_give_a_bound(seed):
    problem, random = small_orders(seed), np.random.default_rng(seed)
    best, (net, search) = exactly(problem, method="direct").plan.cost, prepare(problem)
    dual, designs = with_splits(net, search), DesignSet.all(net.sites)
    top = ascend_far(dual, designs).multipliers
    for spread in np.geomspace(1e-3, 1, 50) * dual.usual_cost:
        x = top.copy()
        x[: dual.layout.own] += spread * random.normal(size=dual.layout.own)
        assert at_most(dual.bound_at(designs, x), best)


@pytest.mark.parametrize("seed", range(10))
def test_the_gradient_is_the_derivative_of_the_smoothed_bound(seed):
    net, search = prepare(small_orders(seed))
    slope, difference = slope_and_difference(with_splits(net, search), search, seed)
    assert difference == pytest.approx(slope, rel=1e-2, abs=1e-2)


def two_mills(**demand):
    """Ames wants 5 of each product, and each comes by a lane of its own, in trucks of 10."""
    return network(
        modes="mode,capacity\ntruck,10",
        production="plant,product\nEast,Oats\nWest,Rye",
        demand=[
            {"customer": "Ames", "product": product, "quantity": 5, **demand}
            for product in ("Oats", "Rye")
        ],
        lanes="origin,destination,mode,vehicle_cost\nEast,Ames,truck,100\nWest,Ames,truck,100",
    )


def test_each_lane_of_an_order_pays_for_its_own_vehicle():
    problem = two_mills()
    problem.production.add(plant="East", product="Rye", unit_cost=30)
    problem.production.add(plant="West", product="Oats", unit_cost=30)
    net, search = prepare(problem)
    designs = DesignSet.all(net.sites)
    assert ascend_far(Dual(net, search), designs).bound == pytest.approx(100, rel=1e-3)
    assert ascend_far(with_splits(net, search), designs).bound == pytest.approx(200, rel=1e-3)


def test_only_firm_orders_that_go_by_vehicle_alone_are_split():
    by_weight = two_mills()
    by_weight.lanes.add(origin="East", destination="Ames", weight_cost=30)
    assert worth_splitting(prepare(two_mills())[0]).orders == 1
    for problem in by_weight, two_mills(shortage_cost=500), two_mills(quantity=20):
        assert worth_splitting(prepare(problem)[0]) is None
