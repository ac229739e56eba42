"""What today's network costs, and what the plan saves on it."""

import math
from itertools import product
from random import Random

import pytest
from tests.audit import bakery, bicycles
from tests.study.asking import price, study
from tests.support import fill, network, tiny_problem

from entrepot.errors import InvalidInputError
from entrepot.io.plans import read_today
from entrepot.problem.staircase import cheapest_vehicles
from entrepot.report.briefs import brief_of
from entrepot.report.view import View
from entrepot.v1.plan_pb2 import OUTCOME_INFEASIBLE, Plan

FLOWS = "origin,destination,period,quantity\n"


def flows(*legs):
    return FLOWS + "".join(f"{a},{b},{t},{units}\n" for a, b, units in legs for t in (1, 2))


def test_the_saving_by_kind_the_sites_and_the_customers_that_change():
    today = fill(
        Plan(), flows=flows(("Mill", "East", 10), ("Mill", "West", 10), ("East", "Ames", 10))
    )
    found, _ = study(tiny_problem(), today=fill(today, flows=flows(("West", "Bend", 10))))

    saving = found.saving
    assert (saving.today_cost, saving.saving, saving.broken_rules) == (600, 200, [])
    assert (saving.least_saving, saving.most_saving) == pytest.approx((200, 200))
    assert (saving.best_run_cost, saving.replanning_saving, saving.design_saving) == (600, 0, 200)
    assert {r.kind: r.saving for r in saving.saving_by_kind if r.saving} == {
        "fixed": 240,
        "freight": -40,
    }
    assert [(r.site, r.change) for r in saving.site_changes] == [
        ("East", "stays"),
        ("West", "closes"),
    ]
    [moved] = saving.source_changes
    assert (moved.customer, moved.today_source, moved.plan_source) == ("Bend", "West", "East")
    assert (moved.weight, moved.share) == (20, 1)


@pytest.mark.parametrize(("example", "spared"), [(bakery, 2), (bicycles, 0)])
def test_a_plan_is_priced_at_its_own_cost_with_or_without_what_follows_from_its_flows(
    example, spared
):
    plan = example.plan()
    assert price(example.problem(), plan).plan.costs == plan.costs

    bare = Plan(warehouses=plan.warehouses, plants=plan.plants, flows=plan.flows)
    for row in [*bare.warehouses, *bare.plants]:
        row.size = ""
    result = price(example.problem(), bare)
    # A third van is cheaper than what the bakery's plan sends by weight.
    assert (result.plan.cost, result.broken_rules) == (pytest.approx(plan.cost - spared), [])
    assert result.plan.contracts == plan.contracts


def test_sites_alone_are_run_at_their_best_whatever_the_rules_on_opening_say():
    problem = fill(tiny_problem(), open_limits="max_open\n1")
    result = price(problem, warehouses="warehouse\nEast\nWest")
    assert result.plan.cost == 600
    assert result.broken_rules == [
        "Too many or too few sites are open in 2 cases: 2 are open in 1, above max_open. "
        "2 are open in 2, above max_open."
    ]


def test_sites_that_cannot_keep_a_rule_are_priced_without_it():
    problem = tiny_problem()
    problem.warehouses[1].throughput_capacity = 15
    result = price(problem, warehouses="warehouse\nWest")
    assert result.plan.cost == 440
    assert result.broken_rules[0].startswith(
        "Throughput is over capacity in 2 cases: West needs 20"
    )

    problem.production[0].capacity = 1
    assert "over its capacity of 1." in price(problem, warehouses="warehouse\nWest").broken_rules[0]


def test_sites_that_cannot_reach_a_customer_have_no_price_but_a_cause():
    problem = tiny_problem()
    del problem.lanes[4]
    result = price(problem, warehouses="warehouse\nWest")
    assert result.outcome == OUTCOME_INFEASIBLE
    assert result.causes


def test_deliveries_alone_get_the_cheapest_supply():
    result = price(tiny_problem(), flows=flows(("West", "Ames", 10), ("East", "Bend", 10)))
    # Each crosses over, which the best use of the same sites would not.
    assert (result.plan.cost, result.broken_rules) == (600 + 4 * 20, [])
    assert any("supply is taken to be the cheapest" in note for note in result.warnings)


def test_deliveries_straight_from_a_plant_get_their_components():
    problem = network(
        production="plant,product,unit_cost\nShop,Bike,5\nRim,Wheel,1",
        bills_of_material="product,component,quantity\nBike,Wheel,2",
        warehouses="warehouse,fixed_cost\nHub,9",
        demand="customer,product,quantity\nAmes,Bike,10",
        lanes="origin,destination,unit_cost\nRim,Shop,1\nShop,Ames,3",
    )
    result = price(problem, flows="origin,destination,product,quantity\nShop,Ames,Bike,10")
    assert (result.plan.cost, result.broken_rules) == (10 * (5 + 3) + 20 * (1 + 1), [])


def test_flows_that_break_rules_are_named_and_priced_all_the_same():
    legs = ("Mill", "East", 10), ("East", "Ames", 6), ("Mill", "Ames", 4), ("East", "Bend", 4)
    result = price(tiny_problem(), sourcing="jk", warehouses="warehouse\nEast", flows=flows(*legs))
    assert result.plan.cost == 2 * (14 + 20 + 10 + 30 + 100)
    assert set(result.broken_rules) == {
        "The network has no lane from Mill to Ames; its freight is left out of the cost.",
        "Deliveries differ from demand in 2 cases: Bend gets 4 of Flour in 1 but wants 10. "
        "Bend gets 4 of Flour in 2 but wants 10.",
        "Ames has 2 sources.",
    }


def test_the_saving_of_replanning_is_not_credited_to_the_sites():
    crossed = fill(Plan(), flows=flows(("West", "Ames", 10), ("East", "Bend", 10)))
    found, base = study(tiny_problem(), today=crossed)
    steps = found.saving.replanning_saving, found.saving.design_saving
    assert (found.saving.today_cost, *steps) == (680, 80, 200)
    assert brief_of(View(tiny_problem(), base, study=found)).headline == (
        "Replan today's shipments to save 80, then close West to save 200 more"
    )


@pytest.mark.parametrize(("off", "rules"), [(1, 0), (-1, 0), (40, 4)])
def test_rounding_breaks_no_rule_and_the_rest_are_grouped(off, rules):
    names = [f"C{n}" for n in range(50)]
    problem = network(
        production="plant,product,capacity\nMill,P,25000",
        warehouses="warehouse,throughput_capacity\nHub,25000",
        demand=[{"customer": name, "quantity": 500} for name in names],
        lanes=[{"origin": "Hub", "destination": name, "weight_cost": 1} for name in names]
        + [{"origin": "Mill", "destination": "Hub", "weight_cost": 1}],
    )
    legs = [("Mill", "Hub", 25000 + off), *(("Hub", name, 500) for name in names[10:])]
    legs += [("Hub", name, 500 + off) for name in names[:10]]
    typed = [{"origin": a, "destination": b, "quantity": units} for a, b, units in legs]
    broken = price(problem, flows=typed).broken_rules
    assert len(broken) == rules
    assert all(not rule.startswith("Other") for rule in broken)
    assert not rules or broken[0].startswith("Deliveries differ from demand in 10 cases, such as")


def test_a_lane_past_a_tariffs_reach_is_priced_by_that_tariff():
    problem = network(
        warehouses="warehouse\nHub\nNear",
        demand="customer,quantity\nAmes,10",
        modes="mode,weight_km_cost,max_distance\npost,0.5,50",
        lanes="origin,destination,distance\nNear,Ames,10",
    )
    problem.warehouses[0].latitude = problem.warehouses[0].longitude = 0
    fill(problem, customers="customer,latitude,longitude\nAmes,1,0")
    result = price(problem, flows="origin,destination,quantity\nHub,Ames,10")
    assert result.plan.cost == pytest.approx(10 * 0.5 * 1.2 * 111.195, rel=1e-5)
    assert result.broken_rules == [
        "The network has no lane from Hub to Ames; the modes' tariffs price it."
    ]


def test_a_rented_site_pays_no_opening_and_one_that_is_not_marked_is_pointed_out():
    problem = tiny_problem()
    problem.warehouses[0].opening_cost = 50
    unmarked = price(problem, warehouses="warehouse\nEast")
    problem.warehouses[0].open_for = 3
    marked = price(problem, warehouses="warehouse\nEast")
    assert (unmarked.plan.cost, marked.plan.cost) == (450, 400)
    assert ["open_for" in " ".join(r.warnings) for r in (unmarked, marked)] == [True, False]


def test_a_plant_that_has_yet_to_be_opened_is_not_part_of_today():
    problem = fill(
        tiny_problem(),
        plants="plant,fixed_cost,opening_cost,open_for\nMill,90,,4\nNew,,1,",
        production="plant,product\nNew,Flour",
        lanes="origin,destination,weight_cost\nNew,East,0",
    )
    saving = study(problem, today=fill(Plan(), warehouses="warehouse\nEast"))[0].saving
    assert {r.site: r.change for r in saving.site_changes} == {
        "East": "stays",
        "Mill": "closes",
        "New": "opens",
    }


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"warehouses": "warehouse\nEats"}, "today.warehouses, row 1.*did you mean 'East'"),
        ({"warehouses": "warehouse,size\nEast,big"}, "has no size 'big'"),
        ({"flows": "origin,destination,quantity\nEast,Ames,1"}, "the period must be given"),
        ({"flows": FLOWS + "East,Ames,1,-2"}, "-2 is not an amount"),
        ({"flows": FLOWS + "East,East,1,2"}, "does not name a pair of sites"),
        ({}, "no sites and no shipments"),
    ],
)
def test_what_makes_no_sense_is_refused(tables, said):
    with pytest.raises(InvalidInputError, match=said):
        price(tiny_problem(), **tables)


def test_today_is_read_from_a_list_of_sites_from_shipments_or_from_both(tmp_path):
    (tmp_path / "warehouses.csv").write_text("warehouse\nEast\n")
    (tmp_path / "shipments.csv").write_text(FLOWS + "East,Ames,1,10\n")
    found = [
        read_today(tmp_path / name, pytest.fail) for name in ("warehouses.csv", "shipments.csv", "")
    ]
    assert [(len(it.warehouses), len(it.flows)) for it in found] == [(1, 0), (0, 1), (1, 1)]

    (tmp_path / "shipments.csv").write_text("origin,destination\nEast,Ames\n")
    with pytest.raises(InvalidInputError, match="quantity"):
        read_today(tmp_path / "shipments.csv", pytest.fail)


@pytest.mark.parametrize("seed", range(40))
def test_the_cheapest_vehicles_are_those_that_trying_every_mix_finds(seed):
    random = Random(seed)
    capacity = {mode: random.choice([3.5, 7, 8, 11.3, 20]) for mode in "abc"}
    prices = {
        mode: round(size * random.choice([1, 1, 1.1, 1.6]), 2) for mode, size in capacity.items()
    }
    load, rate = round(random.uniform(0.1, 45), 1), random.choice([None, None, 1.05, 3])

    def cost(counts):
        left = max(0, load - sum(n * capacity[mode] for mode, n in counts.items()) - 1e-9)
        by_weight = left * (math.inf if rate is None else rate) if left else 0
        return by_weight + sum(n * prices[mode] for mode, n in counts.items())

    mixes = (dict(zip("abc", counts, strict=True)) for counts in product(range(14), repeat=3))
    [counts] = cheapest_vehicles([load], [prices | ({"": rate} if rate else {})], capacity)
    assert cost(counts) == pytest.approx(min(map(cost, mixes)))


def test_a_huge_load_on_modes_that_cost_alike():
    capacity = {"a": 30, "b": 21, "c": 9}
    [counts] = cheapest_vehicles([100_000], [capacity], capacity)
    assert sum(n * capacity[mode] for mode, n in counts.items()) == 100_002


@pytest.mark.parametrize(("typed", "shortage"), [(4999, 0), (4900, 100 * 1000)])
def test_a_delivery_that_is_short_by_its_rounding_pays_no_penalty(typed, shortage):
    problem = network(
        warehouses="warehouse\nDepot",
        demand="customer,quantity,shortage_cost\nShop,4999.6,1000",
        lanes="origin,destination,weight_cost\nDepot,Shop,1",
    )
    today = price(problem, flows=[{"origin": "Depot", "destination": "Shop", "quantity": typed}])
    assert today.plan.costs.shortage == pytest.approx(shortage, rel=0.01)


def test_transfers_between_free_sources_are_said_to_be_no_saving():
    problem = network(
        warehouses="warehouse\nHub\nDepot",
        demand="customer,quantity\nShop,10",
        lanes="origin,destination,weight_cost\nHub,Depot,3\nDepot,Shop,1",
    )
    legs = [("Hub", "Depot"), ("Depot", "Shop")]
    rows = [{"origin": start, "destination": end, "quantity": 10} for start, end in legs]
    assert any(
        note.endswith("transfers from: Hub.") for note in price(problem, flows=rows).warnings
    )
    assert not any("transfer" in note for note in price(problem, flows=rows[1:]).warnings)
