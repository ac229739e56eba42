"""Routing and annealing, whose plans must pass the audit on their own."""

import numpy as np
import pytest
from tests.model.cases import CASES, lane
from tests.model.rule_cases import near_and_far
from tests.solver.optima import at_most, exact, feasible_seeds, prepare, prepare_seed, seeds
from tests.support import network

from entrepot.generator import generate
from entrepot_solver.plan.reading import from_plan
from entrepot_solver.plan.writing import to_plan
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.guide import make_guide
from entrepot_solver.search.heuristics.loading import anneal_flows, fill_vehicles
from entrepot_solver.search.heuristics.routing import missing_slots, on_sources, route


def test_every_step_keeps_a_plan_feasible_and_most_end_near_the_optimum():
    excess = []
    for seed in feasible_seeds(seeds(28, 40)):
        net, search = prepare_seed(seed)
        guide = make_guide(net, from_plan(net, exact(seed).plan).size_chosen)
        if (routed := route(net, guide, search)) is None:
            continue
        usable = on_sources(net, guide.arcs, routed.flow_on(guide.arcs))
        annealed = anneal_flows(
            net, routed, guide.arcs[usable], guide.detour[usable], 300, 0, search
        )
        filled = fill_vehicles(net, routed, guide, 1000, 0, search)
        for solution in (routed, annealed, filled, Designer(net).trim(filled)):
            assert search.auditor.check(to_plan(solution)).faults == [], seed
            assert at_most(exact(seed).plan.cost, solution.cost), seed
        excess.append(filled.cost / exact(seed).plan.cost - 1)
    assert len(excess) > 20
    assert np.median(excess) < 0.005


def test_annealing_holds_stock_to_save_a_vehicle():
    problem, expected, _ = CASES["fill_and_hold"]
    net, search = prepare(problem)
    guide = make_guide(net, net.sites.may_choose)
    routed = route(net, guide, search)
    assert routed.cost > expected
    assert fill_vehicles(net, routed, guide, 200, 0, search).cost == pytest.approx(expected)


def test_annealing_wins_back_much_of_what_rounding_to_vehicles_costs():
    net, search = prepare(generate("thin-C5P3T8", seed=1))
    guide = make_guide(net, Designer(net).widest())
    routed = route(net, guide, search)
    filled = fill_vehicles(net, routed, guide, 300, 0, search)
    assert search.auditor.check(to_plan(filled)).faults == []
    assert filled.costs["freight"] < 0.95 * routed.costs["freight"]


def test_curve_tangent_leaves_room_in_storage_for_safety_stock():
    net, search = prepare(
        network(
            production="plant,product\nMill,Oats",
            warehouses="warehouse,storage_capacity\nNear,4\nFar,",
            demand="customer,product,period,quantity\nAmes,Oats,1,10",
            safety_stock="product,throughput,safety_stock\nOats,10,5",
            lanes="origin,destination,weight_cost\nMill,Near,0\nMill,Far,0\nNear,Ames,1\nFar,Ames,2",
        )
    )
    plan = to_plan(route(net, make_guide(net, net.sites.may_choose), search))
    delivered = {flow.origin: flow.quantity for flow in plan.flows if flow.destination == "Ames"}
    assert delivered == pytest.approx({"Near": 8, "Far": 2})


def test_a_design_that_cannot_reach_a_demand_has_no_route():
    net, search = prepare(CASES["part_load"][0])
    assert route(net, make_guide(net, ~net.sites.may_choose), search) is None


def test_open_room_makes_rounding_open_enough_capacity():
    net, _ = prepare(
        network(
            production="plant,product\nMill,Oats",
            warehouses="warehouse,throughput_capacity\nEast,8\nWest,8\nNorth,8",
            demand="customer,product,period,quantity,shortage_cost\nAmes,Oats,1,10,99",
            lanes=[
                lane(*ends, 1)
                for name in ("East", "West", "North")
                for ends in (("Mill", name), (name, "Ames"))
            ],
        )
    )
    fractional, needs = np.array([[0.9], [0.05], [0.3], [1]]), net.demand.weight
    assert Designer(net).nearest(fractional).ravel().tolist() == [True, False, False, True]
    assert Designer(net).nearest(fractional, needs).ravel().tolist() == [True, False, True, True]


def test_a_design_that_a_service_rule_leaves_no_flows_is_mended():
    net, search = prepare(
        near_and_far([10, 10], service_rules="period,distance,min_share\n2,20,0.05")
    )
    size_chosen = net.sites.may_choose & (net.sites.name != "Near")[:, None]
    assert route(net, make_guide(net, size_chosen), search) is None
    repaired = Designer(net).extended(
        size_chosen, missing_slots(net, make_guide(net, size_chosen), search)
    )
    assert repaired[0].tolist() == [False, True]
    assert route(net, make_guide(net, repaired), search).cost == pytest.approx(1.5)


def test_demand_does_not_fall_short_for_want_of_an_arc_that_looked_dear():
    net, search = prepare(
        network(
            warehouses="warehouse,throughput_capacity\nEast,6\nWest,",
            demand="customer,quantity,shortage_cost\nAmes,10,100",
            lanes="origin,destination,weight_cost\nEast,Ames,1\nWest,Ames,9",
        )
    )
    guide = make_guide(net, net.sites.may_choose, limit_prices=np.full(len(net.limits), 1e-6))
    assert route(net, guide, search).cost == pytest.approx(6 + 4 * 9)
