"""Edits of the tables and columns of format version 2, and keeping a plan's contracts."""

import pytest
from tests.audit import bakery, bicycles
from tests.scenarios.test_edits import REMOVE, add, column, edit, edited, rows, scale, set_
from tests.support import fill, network, tiny_problem

from entrepot.analysis.scenarios.contracts import fix_contracts, keep_contracts
from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.audit.network import IndexedProblem
from entrepot.errors import InvalidInputError, TooLargeError
from entrepot.io.scenario_files.reader import read_scenarios
from entrepot.problem.sites import has_free_sources
from entrepot.report.results import write_result
from entrepot.v1.plan_pb2 import Plan, Result


def changed(*edits):
    return edited(*edits, problem=bicycles.problem())


def lane(problem, origin, destination):
    return IndexedProblem(problem).lanes.find(origin, destination, 0, 0)


def test_only_an_edit_that_brings_a_new_rule_raises_the_version():
    assert edited(edit("demand", scale("quantity", 2))).format_version == 0
    assert edited(edit("plants", add("fixed_cost", 5))).format_version == 2
    assert edited(edit("flow_limits", rows({"max_weight": "90"}))).format_version == 2


def test_empty_cells_of_plants_count_as_what_they_stand_for():
    result = changed(
        edit("plant_sizes", scale("fixed_cost", 2)),
        edit("production", scale("capacity_use", 3), plant="Shop"),
        edit("plants", add("fixed_cost", 1), plant="Rim", period="2"),
    )
    assert column(result.plant_sizes, "fixed_cost") == [16, 20]
    assert column(result.production, "capacity_use") == [6, 1.5, None]
    assert column(result.plants, "fixed_cost") == [10, None, 1]


def test_a_duty_goes_on_top_of_vehicles_for_one_product_or_all():
    result = edited(
        edit("lanes", add("unit_cost", 2), origin="Mill"),
        edit("lanes", add("unit_cost", 1), destination="East", product="Flour", period="2"),
    )
    east, west = lane(result, "Mill", "East"), lane(result, "Mill", "West")
    assert [east.unit_cost("Flour", period) for period in "12"] == [2, 3]
    assert (west.unit_cost("Flour", "2"), west.vehicle_costs("2")) == (2, {"truck": 20})


def test_one_products_rate_is_scaled_from_whatever_it_inherits():
    result = changed(edit("lanes", scale("weight_cost", 2), destination="Ames", product="Wheel"))
    found = lane(result, "Hub", "Ames")
    assert [found.weight_cost("Wheel", period) for period in "123"] == [4, 4, 10]
    assert [found.weight_cost("Frame", period) for period in "123"] == [2, 2, 5]


def test_a_unit_cost_is_added_once_and_opens_no_lane():
    result = changed(edit("lanes", add("unit_cost", 1), origin="Hub"))
    ames, bend = lane(result, "Hub", "Ames"), lane(result, "Hub", "Bend")
    assert [ames.unit_cost("Bike", period) for period in "123"] == [1, 1, 5]
    assert (bend.unit_cost("Bike", "1"), bend.unit_cost("Wheel", "1")) == (4, None)


def test_a_lead_time_changes_once_for_a_pair_of_sites():
    result = changed(edit("lanes", add("lead_time", 1), destination="Shop|Ames"))
    assert lane(result, "Rim", "Shop").lead_time == 2
    assert lane(result, "Hub", "Ames").lead_time == 1


def test_tariffs_price_a_distance_that_an_edit_has_changed():
    longer = edit("lanes", scale("distance", 2), origin="Shop")
    costlier = edit("lanes", scale("vehicle_cost", 10), origin="Shop")
    assert lane(changed(longer, costlier), "Shop", "Hub").vehicle_costs("1") == {"truck": 300}
    with pytest.raises(InvalidInputError, match="put it before"):
        changed(costlier, longer)


def test_a_groups_limit_can_be_set_without_a_row():
    result = changed(
        edit("warehouses", set_("group", "south"), warehouse="Far"),
        edit("open_limits", set_("min_open", "1"), group="south", period="2"),
    )
    assert [(r.group, r.period, r.min_open) for r in result.open_limits[2:]] == [
        ("south", "2", 1),
    ]


def test_a_name_takes_its_rules_with_it():
    result = changed(
        edit("plants", REMOVE, plant="Shop"), edit("products", REMOVE, product="Frame")
    )
    assert not result.plant_sizes
    assert not result.fixed_contracts
    assert [row.destination for row in result.flow_limits] == ["Bend"]
    assert [row.component for row in result.bills_of_material] == ["Wheel"]
    assert all("Shop" not in (row.origin, row.destination) for row in result.lanes)


def test_removing_the_last_plant_does_not_make_goods_free():
    with pytest.raises(InvalidInputError, match="free source"):
        apply_edits(tiny_problem(), [edit("plants", REMOVE)])


def test_a_network_with_no_product_period_or_plant_can_be_edited():
    problem = network(
        warehouses="warehouse\nW",
        demand="customer,quantity\nC,1",
        lanes="origin,destination,unit_cost\nW,C,1",
    )
    result = edited(
        edit("demand", rows({"customer": "D", "quantity": "2"})),
        edit("warehouses", set_("fixed_cost", "5"), period="1"),
        edit("initial_stock", rows({"warehouse": "W", "product": "product", "quantity": "1"})),
        problem=problem,
    )
    assert {(row.product, row.period) for row in result.demand} == {("product", "1")}
    assert has_free_sources(result)


def test_an_edit_may_not_write_out_too_many_rows(monkeypatch):
    monkeypatch.setenv("ENTREPOT_MAX_MODEL_SIZE", "50")
    with pytest.raises(TooLargeError, match="would add 12 rows"):
        edited(edit("lanes", scale("vehicle_cost", 2), period="1|2"))
    with pytest.raises(TooLargeError, match="tariffs give up to"):
        changed(edit("lanes", scale("vehicle_cost", 2)))


def plant_rows(problem):
    return {(r.plant, r.period): (r.open, r.size) for r in problem.fixed_contracts if r.plant}


def test_contracts_of_plants_are_kept_too(tmp_path):
    plan = bicycles.plan()
    expected = {(row.plant, row.period): (row.open, row.size) for row in plan.plants}
    fixed, kept = bicycles.problem(), bicycles.problem()
    fixed.fixed_contracts[0].open = kept.fixed_contracts[0].open = True
    fix_contracts(fixed, plan)
    keep_contracts(kept, plan)
    write_result(Result(plan=plan), tmp_path / "plan")
    (tmp_path / "s.yaml").write_text("scenarios: [{name: A, fix_contracts: plan}]")
    from_file = changed(*read_scenarios(tmp_path / "s.yaml").scenarios[0].edits)

    assert plant_rows(fixed) == plant_rows(from_file) == expected
    assert plant_rows(kept) == expected | {("Shop", "1"): (True, "")}
    assert len(fixed.fixed_contracts) == len(plan.plants) + len(plan.warehouses)


def test_a_plant_that_is_free_to_open_is_not_fixed_so_the_version_stays():
    problem = bakery.problem()
    plan = fill(Plan(), plants=[{"plant": "Mill", "period": t, "open": True} for t in "1234"])
    fix_contracts(problem, plan)
    assert (plant_rows(problem), problem.format_version) == ({}, 0)
