"""What a plan says of the rules on costs, and the cheapest way to carry a load beside a card."""

from random import Random

import numpy as np
import pytest
from tests.model.cost_cases import BREAKS, COST_CASES, DELIVERY_TRUCK, delivered
from tests.reference_model import least_price

from entrepot import solve_options
from entrepot.audit import Auditor
from entrepot.problem.staircase import Cards, Staircases
from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import Problem
from entrepot_solver import solve


def planned(name):
    return solve(COST_CASES[name].problem, solve_options(gap=0)).plan


def test_shipments_are_listed_by_how_they_go_and_share_no_vehicle():
    cards = [{"carrier": "Fox", "weight_cost": 5, "min_charge": 8}]
    problem = delivered([28], [DELIVERY_TRUCK], cards, shipment_sizes="weight,count\n1,2\n12,1")
    plan = solve(problem).plan
    found = {(r.mode, r.carrier): (r.count, r.weight, r.cost) for r in plan.shipments}
    assert found == {("", "Fox"): (6, 8, 2 * (8 + 8 + 10)), ("truck", ""): (2, 20, 60)}
    assert (len(plan.vehicles), plan.costs.freight) == (0, 112)


def test_a_shipment_that_no_lane_can_carry_leaves_no_plan():
    problem = delivered([10], cards=[BREAKS[0] | {"max_weight": 5}], shipment_sizes="weight\n6")
    assert solve(problem).outcome == plan_pb2.OUTCOME_INFEASIBLE


def test_card_capacity_is_named_when_a_load_is_too_heavy():
    [cause] = solve(delivered([12], cards=[BREAKS[0] | {"max_weight": 5}])).causes
    assert "raise the max_weight of row 1 of rate_cards by 7" in cause.message


def test_profit_is_revenue_less_the_costs_that_are_paid():
    plan = planned("profit")
    assert (plan.revenue, plan.profit, plan.costs.lost_revenue) == (30, 10, 10)
    assert not planned("life").HasField("profit")


def test_each_limit_that_is_passed_is_listed():
    [row] = planned("production_overtime").overflows
    assert (row.table, row.site, row.period, row.limit, row.excess) == (
        "production",
        "Mill",
        "2",
        10,
        3,
    )


def test_carbon_is_reported_by_source_and_is_a_kind_of_cost():
    plan = planned("carbon_of_production_and_lanes")
    assert {row.source: row.co2 for row in plan.emissions} == {"lanes": 5, "production": 20}
    assert (plan.costs.carbon, plan.costs.freight) == (75, 30)


def test_the_audit_refuses_a_change_of_size_that_is_not_listed():
    plan, problem = planned("grow_within_a_contract"), Problem()
    problem.CopyFrom(COST_CASES["grow_within_a_contract"].problem)
    assert [(row.first_period, row.size) for row in plan.contracts] == [
        ("1", "small"),
        ("2", "large"),
    ]
    del problem.size_changes[:]
    assert "Depot changes size in its contract of 1." in Auditor(problem).check(plan).faults


@pytest.mark.parametrize("seed", range(60))
def test_the_cheapest_load_beside_a_card_is_the_one_that_trying_every_mix_finds(seed):
    random = Random(seed)
    vehicles = [
        (size, size * random.uniform(1, 2)) for size in random.sample([3.5, 8, 11], seed % 3)
    ]
    ways = [
        (
            random.choice([0, 6]),
            random.choice([0, 2]),
            random.uniform(0.3, 3),
            random.choice([0, 5]),
            random.choice([7, 20, np.inf]),
        )
        for _ in range(3)
    ]
    rate, carbon = random.choice([np.inf, 1.4, 4]), random.choice([0, 0.5, 3])
    rows = [
        (max(low, base + a * least), base, a, most, carbon) for low, base, a, least, most in ways
    ]
    loads = np.array([random.uniform(0.1, 70) for _ in range(12)])
    capacity, price = np.reshape(vehicles, (-1, 2)).T
    cards = Cards(*np.array(rows).T[:, None]), np.zeros(1, dtype=int)
    stairs = Staircases(
        capacity, price[None], np.array([rate + carbon]), loads.max(keepdims=True), cards=cards
    )
    ways += [(0, 0, rate, 0, np.inf)]
    expected = [least_price(load, vehicles, ways, carbon) for load in loads]
    assert stairs.cheapest(np.zeros(len(loads), dtype=int), loads)[0] == pytest.approx(expected)
