"""The freight formulations, tightening and the single-sourcing reductions."""

from itertools import pairwise, product
from random import Random

import numpy as np
import pytest
from tests.model.building import arrays, build, leave_out, optimum
from tests.model.cases import CASES, TRUCK, VAN, exactly, hire, lane, line, orders
from tests.random_networks import random_network
from tests.support import fill, network, tiny_problem

from entrepot.errors import TooLargeError
from entrepot.options import solve_options
from entrepot.v1 import plan_pb2
from entrepot_solver import solve
from entrepot_solver.model.highs import Program
from entrepot_solver.network.steps import list_steps

STAIRCASES = ["sos2", "bigm", "hull"]
EXACT = [{"tighten": True}, *({"freight": freight} for freight in STAIRCASES)]


def one_lane(load, capacities, costs):
    return network(
        production="plant,product\nMill,Oats",
        demand=orders([load]),
        modes=[{"mode": f"m{n}", "capacity": size} for n, size in enumerate(capacities)],
        lanes=[hire("Mill", "Shop", f"m{n}", cost) for n, cost in enumerate(costs)],
    )


def cheapest_mix(load, capacities, costs):
    """By trying every count of each mode but the last."""
    return min(
        np.dot(counts, costs[:-1])
        + costs[-1] * max(0, np.ceil((load - np.dot(counts, capacities[:-1])) / capacities[-1]))
        for counts in product(*(range(int(load / size) + 2) for size in capacities[:-1]))
    )


@pytest.mark.parametrize("seed", [2, 6, 9, 11])
def test_every_exact_formulation_reaches_the_same_optimum(seed):
    problem, sourcing = random_network(seed)
    expected = optimum(build(problem, sourcing=sourcing))
    for options in EXACT:
        found = optimum(build(problem, sourcing=sourcing, **options))
        assert found == pytest.approx(expected, rel=1e-6), options


@pytest.mark.parametrize("options", EXACT, ids=str)
@pytest.mark.parametrize(
    ("name", "vehicles"),
    [("mixed_fleet", {"truck": 1, "van": 1}), ("rest_by_weight", {"truck": 1}), ("no_demand", {})],
)
def test_plans_have_real_vehicle_counts(name, vehicles, options):
    result = exactly(CASES[name].problem, **options)
    assert result.outcome == plan_pb2.OUTCOME_OPTIMAL
    assert result.plan.cost == pytest.approx(CASES[name].optimum)
    assert {row.mode: row.count for row in result.plan.vehicles} == vehicles
    assert not result.HasField("approximation")


@pytest.mark.parametrize("seed", range(8))
def test_each_step_costs_the_cheapest_mix_for_its_loads(seed):
    random = Random(seed)
    capacities = [round(random.uniform(3, 12), random.choice([0, 2])) for _ in range(3)]
    costs = [round(size ** random.uniform(0.7, 1), 2) for size in capacities]
    net = arrays(one_lane(70.003, capacities, costs))
    steps, unit = list_steps(net, np.array([0])), net.tables.unit
    assert steps.low[1:] == pytest.approx(steps.high[:-1])
    assert (steps.high[0], steps.high[-1] * unit) == (0, pytest.approx(70.003))
    for low, high, cost in list(zip(steps.low, steps.high, steps.cost, strict=True))[1:]:
        for load in low * unit + 1e-6, high * unit - 1e-6:
            assert cheapest_mix(load, capacities, costs) == pytest.approx(cost)


def test_a_staircase_with_no_pattern_is_still_exact():
    # The rates tie and the capacities have no common measure, so almost every mix is a step.
    capacities = [1, 2**0.5]
    result = exactly(one_lane(40.1, capacities, capacities), freight="hull")
    assert result.plan.cost == pytest.approx(cheapest_mix(40.1, capacities, capacities), rel=1e-9)


@pytest.mark.parametrize("freight", STAIRCASES)
def test_a_staircase_that_is_too_long_is_refused_with_its_size(freight):
    with pytest.raises(TooLargeError, match=r"about [\d,]{13,} .*limit"):
        exactly(one_lane(3e10, [10], [30]), freight=freight)


def test_steps_are_counted_before_they_are_listed():
    with pytest.raises(TooLargeError, match="about 3,000,000,001 steps"):
        list_steps(arrays(one_lane(3e10, [10], [30])), np.array([0]))


@pytest.mark.parametrize("options", EXACT, ids=str)
def test_a_start_is_improved_on(options):
    start = exactly(CASES["storage_capacity"].problem, method="direct").plan
    result = solve(CASES["fill_and_hold"].problem, solve_options(gap=0, **options), start=start)
    assert result.plan.cost == pytest.approx(CASES["fill_and_hold"].optimum)


def most_of(m, variable, weights=1):
    """The greatest weighted sum of a variable that the constraints allow, with no stock held."""
    program, terms = Program(m.matrices()), m.variables[variable].terms
    program.price(np.arange(m.columns), 0)
    program.price(terms.columns, -np.ravel(weights))
    program.bound(m.variables["stock"].terms.columns, 0, 0)
    return -optimum(program)


def check_floor(freight, family, monkeypatch):
    def highest_steps():
        m = build(line([5, 25], inbound=[TRUCK]), freight=freight)
        return most_of(m, "on_step", m.members["step"]["rank"])

    assert highest_steps() == pytest.approx(1 + 3)
    leave_out(monkeypatch, family)
    assert highest_steps() == pytest.approx(3 + 3)


def test_step_floor_rules_out_the_steps_above_the_load(monkeypatch):
    check_floor("bigm", "step_floor", monkeypatch)


def test_hull_floor_rules_out_the_steps_above_the_load(monkeypatch):
    check_floor("hull", "hull_floor", monkeypatch)


@pytest.mark.parametrize("ends", [("Mill", "Hub"), ("Hub", "Depot"), ("Depot", "Shop")])
def test_no_spare_vehicle_holds_on_each_kind_of_lane(ends):
    route = [("Mill", "Hub"), ("Hub", "Depot"), ("Depot", "Shop")]
    problem = network(
        production="plant,product\nMill,Oats",
        warehouses="warehouse\nHub\nDepot",
        demand=orders([45]),
        modes="mode,capacity\ntruck,10",
        lanes=[hire(*pair, "truck", 30) if pair == ends else lane(*pair) for pair in route]
        + [lane("Mill", "Shop", 9)],
    )

    def most_trucks_for_15(**options):
        m = build(problem, **options)
        program = Program(m.matrices())
        is_direct = (m.arcs.tail >= m.net.nodes.pools) & (m.arcs.demand >= 0)
        rest = 30 / m.net.tables.unit
        program.bound(m.flow.columns[is_direct], rest, rest)
        program.price(np.arange(m.columns), 0)
        program.price(m.vehicles.columns, -1)
        return -optimum(program)

    assert most_trucks_for_15() == pytest.approx(5)
    assert most_trucks_for_15(tighten=True) == pytest.approx(2)  # the second is part-filled


def test_continuous_freight_gives_its_own_cost_and_the_real_one():
    result = exactly(CASES["fill_and_hold"].problem, freight="continuous")
    # It sees two half trucks and no reason to hold stock; the real optimum is 35.
    assert result.approximation.cost == pytest.approx(30)
    assert "approximated" in result.approximation.note
    assert result.plan.cost == pytest.approx(60)
    assert [row.count for row in result.plan.vehicles] == [1, 1]
    assert (result.bound, result.gap) == pytest.approx((30, 0.5))
    assert result.outcome == plan_pb2.OUTCOME_FEASIBLE
    assert result.stop_reason == plan_pb2.STOP_REASON_SOLVED


def test_continuous_freight_is_optimal_only_where_its_vehicles_are_full():
    result = exactly(tiny_problem(), freight="continuous")
    assert result.outcome == plan_pb2.OUTCOME_OPTIMAL
    assert (result.approximation.cost, result.plan.cost) == pytest.approx((400, 400))


def test_continuous_freight_returns_its_own_best_over_a_start_that_is_really_cheaper():
    problem = CASES["fill_and_hold"].problem
    start = exactly(problem, method="direct").plan
    result = solve(problem, solve_options(gap=0, freight="continuous"), start=start)
    assert (result.approximation.cost, result.plan.cost) == pytest.approx((30, 60))


@pytest.mark.parametrize("seed", [2, 3, 6, 11])
def test_continuous_multi_jkp_and_jk_cost_ever_more(seed):
    problem, _ = random_network(seed)
    cost = {"continuous": exactly(problem, freight="continuous").approximation.cost}
    for sourcing in "multi", "jkpt", "jkp", "jkt", "jk":
        found = optimum(build(problem, sourcing=sourcing))
        cost[sourcing] = np.inf if found is None else found
    assert cost["continuous"] > 0
    for chain in ("continuous", "multi", "jkpt", "jkp", "jk"), ("jkpt", "jkt", "jk"):
        for looser, tighter in pairwise(chain):
            assert cost[looser] <= cost[tighter] * (1 + 1e-6), (looser, tighter)


@pytest.mark.parametrize(
    ("sourcing", "flows", "vehicles"), [("multi", 4, 4), ("jkp", 2, 4), ("jk", 2, 2)]
)
def test_single_sourcing_drops_the_variables_that_the_paper_drops(sourcing, flows, vehicles):
    problem = line([13, 13], inbound=[TRUCK])
    del problem.lanes[-1]
    m = build(
        fill(problem, lanes=[VAN | {"origin": "Depot", "destination": "Shop"}]), sourcing=sourcing
    )
    count = {name: family.exists.sum() for name, family in m.variables.items()}
    assert (count["flow"], count["vehicles"]) == (flows, vehicles)
    assert optimum(m) == pytest.approx(3 * 30 + 8 * 15)


@pytest.mark.parametrize("freight", STAIRCASES)
def test_a_staircase_reaches_all_that_can_have_been_made(freight):
    # Both periods' production of 10 leaves Hub together, in the only period that the lane runs.
    inbound = [lane("Mill", "Hub"), hire("Hub", "Depot", "van", 15, period=2)]
    problem = fill(
        line([0, 0, 20], mill={"capacity": 10}, inbound=inbound), warehouses="warehouse\nHub"
    )
    assert optimum(build(problem, freight=freight)) == pytest.approx(5 * 15)
