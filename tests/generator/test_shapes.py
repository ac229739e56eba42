"""The other shapes of network, and the optional rules."""

import math
from collections import Counter
from random import Random

import pytest

from entrepot.audit import Auditor
from entrepot.errors import InvalidInputError, TooLargeError
from entrepot.generator import RULES, draft, generate
from entrepot.generator.shape import PROFILES, read_shape
from entrepot.problem.size import check_size
from entrepot.problem.validation import validate
from entrepot.problem.versions import needed_version
from entrepot.v1.plan_pb2 import METHOD_DIRECT, SOURCING_JK, Plan, SolveOptions

SEASONAL = [profile for profile in PROFILES if profile not in ("single", "dense")]


def as_plan(network):
    """The reference plan's decisions, without what a plan states about them."""
    problem, reference, periods = network.problem, network.reference, network.periods
    plan, loads, used = Plan(), Counter(), reference.warehouses()
    for name in dict.fromkeys(row.warehouse for row in problem.warehouses):
        size = "M" if problem.warehouse_sizes and name in used else ""
        for period in periods:
            plan.warehouses.add(warehouse=name, period=period, open=name in used, size=size)
    sized = {row.plant for row in problem.plant_sizes}
    for name in (row.plant for row in problem.plants):
        for period in periods:
            plan.plants.add(plant=name, period=period, open=True, size="large" * (name in sized))
    for (origin, end, product), months in reference.flows.items():
        for period, units in zip(periods, months, strict=True):
            if units:
                plan.flows.add(
                    origin=origin, destination=end, product=product, period=period, quantity=units
                )
                loads[origin, end, period] += units * network.weight[product]
    for (origin, end, period), load in loads.items():
        if not origin.startswith("Supplier"):
            count = math.ceil(load / 30)
            plan.vehicles.add(
                origin=origin, destination=end, mode="double", period=period, count=count
            )
    return plan


@pytest.mark.parametrize("seed", range(70))
def test_every_shape_has_a_plan_with_any_rules(seed):
    draw = Random(seed)
    sizes = f"C{draw.choice([1, 4, 12])}P{draw.randint(1, 5)}T{draw.choice([1, 2, 7, 14])}"
    shape = read_shape(f"{SEASONAL[seed % 7]}-{sizes}", draw.randint(1, 4), draw.choice([2, 3, 11]))
    share = draw.choice([0, 0.3, 1, 1])
    network = draft(shape, draw, [rule for rule in RULES if draw.random() < share])

    audit = Auditor(network.problem, SolveOptions(sourcing=SOURCING_JK)).check(as_plan(network))

    assert [fault for fault in audit.faults if not fault.startswith("The stated")] == []
    assert [finding for finding in validate(network.problem) if not finding.is_warning] == []


@pytest.mark.parametrize("rule", [*RULES, "all"])
def test_each_rule_needs_version_2_and_draws_no_finding(rule):
    problem = generate("bulk-C6P4T6", rules=[rule])
    assert problem.format_version == needed_version(problem) == 2
    assert validate(problem) == []


def test_only_hubs_are_supplied_by_plants_and_they_deliver_nothing():
    problem = generate("hubs-C60P2T2")
    hubs = {lane.destination for lane in problem.lanes if lane.origin.startswith("Plant")}
    delivering = {lane.origin for lane in problem.lanes if not lane.destination.startswith("DC")}
    assert (len(problem.warehouses), len(hubs), hubs & delivering) == (30, 6, set())


@pytest.mark.parametrize(("profile", "sizes"), [("tight", 0), ("sizes", 45)])
def test_tight_capacity_is_under_twice_the_peak(profile, sizes):
    problem = generate(f"{profile}-C30P10T12")
    weight, tonnes = {row.product: row.weight for row in problem.products}, Counter()
    for row in problem.demand:
        tonnes[row.period] += weight[row.product] * row.quantity
    capacity = sum(row.throughput_capacity for row in problem.warehouses)
    assert 1.8 <= capacity / max(tonnes.values()) < 2
    assert len(problem.warehouse_sizes) == sizes


@pytest.mark.parametrize(
    "name", ["wide-C40P2T2", "single-C200P1T1", "single-C1P2T2", "dense-C9P4T3"]
)
def test_the_other_shapes_draw_no_finding(name):
    assert validate(generate(name)) == []


def test_single_has_little_capacity_to_spare():
    problem = generate("single-C1000P1T1")
    room = problem.open_limits[0].max_open * problem.warehouses[0].throughput_capacity
    assert room / sum(row.quantity for row in problem.demand) == pytest.approx(1.15, abs=0.01)


def test_a_dense_network_is_too_large_only_for_the_direct_method():
    problem = generate("dense-C150P10T50")
    check_size(problem, SolveOptions())
    with pytest.raises(TooLargeError, match="10,000,000"):
        check_size(problem, SolveOptions(method=METHOD_DIRECT))


def test_an_unknown_rule_is_refused():
    with pytest.raises(InvalidInputError, match="no rule 'plant'; choose lead_times"):
        generate("bulk-C1P1T1", rules=["plant"])
