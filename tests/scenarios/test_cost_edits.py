"""Edits of rate cards, groups, sizes for all sites, prices and the settings."""

import pytest
from tests.model.cases import exactly
from tests.model.cost_cases import COST_CASES, GROW, costed, growing, mapped
from tests.support import network

from entrepot import InvalidInputError
from entrepot.problem.validation import check
from entrepot.scenarios import apply_edits, expand_sweep, fix_contracts, read_scenarios


@pytest.fixture
def edited(tmp_path):
    def edited(problem, *edits):
        path = tmp_path / "scenarios.yaml"
        path.write_text(f"scenarios: [{{name: it, edits: [{', '.join(edits)}]}}]")
        check(changed := apply_edits(problem, read_scenarios(path).scenarios[0].edits))
        return changed

    return edited


def regions():
    return costed(
        network(
            warehouses="warehouse,group,fixed_cost\nEast,Hubs,4\nWest,,6",
            customers="customer,group\nAmes,Rural\nBend,Rural\nCary,\nDover,Rural",
            demand="customer,quantity\nAmes,1\nBend,2\nCary,3",
            lanes="origin,destination,weight_cost\nEast,Cary,1\nWest,Ames,2\nEast,West,3",
        ),
        rate_cards="origin,destination,weight_cost\nEast,Rural,5\nWest,Cary,7",
        shipment_sizes="weight,customer\n1,Rural",
        warehouse_sizes="size,throughput_capacity\nsmall,5\nlarge,9",
        size_changes="from_size,to_size,cost\nsmall,large,4",
    )


def test_rows_are_selected_by_the_group_of_their_site(edited):
    problem = edited(
        regions(),
        "{table: demand, where: {group: Rural}, scale: {quantity: 10}}",
        "{table: rate_cards, where: {destination_group: Rural}, add: {min_charge: 9}}",
        "{table: lanes, where: {origin_group: Hubs}, scale: {weight_cost: 2}}",
    )
    assert [row.quantity for row in problem.demand] == [10, 20, 3]
    assert [row.min_charge for row in problem.rate_cards] == [9, 0]
    assert [row.weight_cost for row in problem.lanes[:3]] == [2, 2, 6]


def test_so_are_those_of_a_sheet(tmp_path):
    path = tmp_path / "scenarios.csv"
    path.write_text("scenario,table,column,action,value,group\nUp,demand,quantity,add,1,Rural\n")
    problem = apply_edits(regions(), read_scenarios(path).scenarios[0].edits)
    assert [row.quantity for row in problem.demand] == [2, 3, 3]


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        ("{table: demand, where: {group: Rurl}, set: {quantity: 0}}", "no group 'Rurl'"),
        ("{table: demand, where: {group: Hubs}, set: {quantity: 0}}", "no row of demand names"),
        ("{table: lanes, where: {group: [Hubs, Rural]}, set: {co2: 1}}", "use origin_group or"),
        ("{table: lanes, where: {destination: Bend}, remove_rows: true}", "a rate card creates"),
    ],
)
def test_an_edit_that_cannot_be_meant_says_why(edited, edit, said):
    with pytest.raises(InvalidInputError, match=said):
        edited(regions(), edit)


def test_one_site_gets_its_own_copy_of_the_sizes_for_all(edited):
    problem = edited(
        regions(),
        "{table: warehouse_sizes, where: {warehouse: East, size: large},"
        " add: {throughput_capacity: 1}}",
        "{table: size_changes, where: {group: Hubs}, scale: {cost: 2}}",
    )
    sizes = {(row.warehouse, row.size): row.throughput_capacity for row in problem.warehouse_sizes}
    assert sizes == {
        ("", "small"): 5,
        ("", "large"): 9,
        ("East", "small"): 5,
        ("East", "large"): 10,
    }
    assert [(row.warehouse, row.cost) for row in problem.size_changes] == [("", 4), ("East", 8)]


def test_a_cost_that_a_size_leaves_to_its_sites_is_scaled_for_each(edited):
    edit = "{table: warehouse_sizes, where: {size: large}, scale: {fixed_cost: 2}}"
    rows = edited(regions(), edit).warehouse_sizes
    assert {r.warehouse: r.fixed_cost for r in rows if r.fixed_cost} == {"East": 8, "West": 12}


def test_removed_sites_take_their_cards_and_their_groups_rules_with_them(edited):
    problem = edited(
        regions(),
        "{table: customers, where: {group: Rural}, remove_rows: true}",
        "{table: warehouses, where: {warehouse: West}, remove_rows: true}",
    )
    assert (len(problem.rate_cards), len(problem.shipment_sizes)) == (0, 0)


def test_lanes_that_cards_generate_can_be_edited(edited):
    problem = mapped(rate_cards=[{"min_charge": 7}])
    edit = "{table: lanes, where: {destination: Shop}, add: {unit_cost: 1}}"
    card = "{table: rate_cards, set: {max_distance: 50}}"
    assert exactly(edited(problem, edit, card)).plan.cost == pytest.approx(14 + 10)


def test_the_price_of_demand_is_scaled_from_its_products(edited):
    problem = edited(COST_CASES["profit"].problem, "{table: demand, scale: {price: 3}}")
    assert [row.price for row in problem.demand] == [9, 3]


def test_the_price_of_carbon_is_swept_without_a_row_of_settings(tmp_path):
    problem = type(case := COST_CASES["carbon_of_production_and_lanes"].problem)()
    problem.CopyFrom(case)
    del problem.settings[:]
    path = tmp_path / "scenarios.yaml"
    path.write_text("scenarios: [{sweep: [{table: settings, set: {co2_price: [0, 3]}}]}]")
    scenarios = expand_sweep(read_scenarios(path).sweeps[0])
    costs = [exactly(apply_edits(problem, each.edits)).plan.cost for each in scenarios]
    assert costs == pytest.approx([30, 105])


def test_fixed_contracts_keep_a_change_of_size():
    problem = growing([10, 20, 20, 0], GROW, min_contract=3)
    plan = exactly(problem).plan
    fix_contracts(problem, plan)
    problem.demand[1].quantity = 1
    assert exactly(problem).plan.warehouses == plan.warehouses
