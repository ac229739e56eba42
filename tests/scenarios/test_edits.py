from contextlib import suppress
from random import Random

import pytest
from tests.audit import bakery, bicycles
from tests.support import fill, network, tiny_problem

from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.errors import InvalidInputError
from entrepot.problem.expansion import expand
from entrepot.problem.schema import TABLES
from entrepot.problem.validation import check
from entrepot.v1.edit_pb2 import Edit
from entrepot.v1.problem_pb2 import WAREHOUSE_STATUS_CLOSED


def edit(table, action, **where):
    filters = [{"column": column, "values": values.split("|")} for column, values in where.items()]
    return Edit(table=table, filters=filters, **action)


def set_(column, value):
    return {"set": {"column": column, "value": value}}


def scale(column, by):
    return {"scale": {"column": column, "by": by}}


def add(column, by):
    return {"add": {"column": column, "by": by}}


def rows(*cells):
    return {"add_rows": {"rows": [{"cells": row} for row in cells]}}


REMOVE = {"remove_rows": {}}


def edited(*edits, problem=None):
    result = apply_edits(problem or tiny_problem(), edits)
    check(result)
    return result


def column(table, name):
    return [getattr(row, name) if row.HasField(name) else None for row in table]


def test_edits_apply_in_order_to_the_rows_that_pass_every_filter_of_a_copy():
    problem = tiny_problem()
    result = edited(
        edit("demand", scale("quantity", 2), customer="Ames"),
        edit("demand", add("quantity", -1), customer="Ames|Bend", period="2"),
        edit("demand", set_("quantity", "3"), quantity="10.0"),
        problem=problem,
    )
    assert column(result.demand, "quantity") == [20, 19, 3, 9]
    assert problem == tiny_problem()


def test_a_cell_can_be_emptied_and_empty_cells_can_be_matched():
    result = edited(
        edit("warehouses", set_("fixed_cost", ""), warehouse="East"),
        edit("warehouses", set_("status", "Closed"), fixed_cost=""),
    )
    assert column(result.warehouses, "fixed_cost") == [None, 120]
    assert [row.status for row in result.warehouses] == [WAREHOUSE_STATUS_CLOSED, 0]


def test_an_empty_cell_counts_as_its_default_but_no_limit_stays_no_limit():
    result = edited(
        edit("warehouses", add("opening_cost", 5)),
        edit("warehouses", scale("min_contract", 3)),
        edit("products", scale("weight", 2)),
        edit("warehouses", set_("storage_capacity", "10"), warehouse="West"),
        edit("warehouses", add("storage_capacity", 5)),
    )
    assert column(result.warehouses, "opening_cost") == [5, 5]
    assert column(result.warehouses, "min_contract") == [3, 3]
    assert column(result.products, "weight") == [2]
    assert column(result.warehouses, "storage_capacity") == [None, 15]


def test_an_override_gets_a_change_once():
    problem = fill(tiny_problem(), warehouses="warehouse,period,fixed_cost,holding_cost\nEast,2,7,")
    result = edited(
        edit("warehouses", add("fixed_cost", 1)),
        edit("warehouses", add("holding_cost", 1)),
        edit("warehouses", set_("closed_for", "4")),
        problem=problem,
    )
    assert column(result.warehouses, "fixed_cost") == [101, 121, 8]
    assert column(result.warehouses, "holding_cost") == [2, 2, None]
    assert column(result.warehouses, "closed_for") == [4, 4, None]


def test_a_filter_on_period_overrides_that_period_alone():
    result = edited(
        edit("warehouses", scale("fixed_cost", 2), warehouse="East", period="2"),
        edit("warehouses", add("fixed_cost", 1), period="2"),
    )
    found = [(row.warehouse, row.period, row.fixed_cost) for row in result.warehouses]
    assert found == [("East", "", 100), ("West", "", 120), ("East", "2", 201), ("West", "2", 121)]


def test_an_override_is_added_only_where_something_changes():
    problem = fill(tiny_problem(), lanes="origin,destination,weight_cost\nMill,Ames,9")
    result = edited(edit("lanes", scale("weight_cost", 2), period="2"), problem=problem)
    assert [(lane.destination, lane.weight_cost) for lane in result.lanes if lane.period] == [
        ("Ames", 18)
    ]


@pytest.mark.parametrize("where", [{}, {"period": "2"}])
def test_open_limits_can_be_set_without_a_row(where):
    (row,) = edited(edit("open_limits", set_("max_open", "1"), **where)).open_limits
    assert (row.period, row.max_open) == (where.get("period", ""), 1)


def test_a_size_inherits_from_its_warehouse():
    problem = fill(tiny_problem(), warehouse_sizes="warehouse,size\nEast,small\nEast,large")
    result = edited(edit("warehouse_sizes", scale("fixed_cost", 2), size="large"), problem=problem)
    assert column(result.warehouse_sizes, "fixed_cost") == [None, 200]


def test_removing_a_site_removes_what_refers_to_it():
    result = edited(
        edit("warehouses", REMOVE, warehouse="West"), edit("customers", REMOVE, customer="Bend")
    )
    assert [(lane.origin, lane.destination) for lane in result.lanes] == [
        ("Mill", "East"),
        ("East", "Ames"),
    ]
    assert {row.customer for row in result.demand} == {"Ames"}


def test_a_row_that_is_replaced_keeps_its_lanes():
    result = edited(
        edit("warehouses", REMOVE, warehouse="West"),
        edit("warehouses", rows({"warehouse": "West"})),
    )
    assert result.lanes == tiny_problem().lanes


def test_removing_demand_keeps_the_horizon_and_adding_some_extends_it():
    order = {"customer": "Cody", "product": "Flour", "period": "0", "quantity": "1"}
    result = edited(edit("demand", REMOVE, period="2"), edit("demand", rows(order)))
    assert [row.period for row in result.periods] == ["0", "1", "2"]
    assert [row.customer for row in result.customers] == ["Ames", "Bend", "Cody"]


def test_fixed_contracts_replace_earlier_ones():
    problem = fill(tiny_problem(), fixed_contracts="warehouse,period,open\nEast,1,1\nEast,2,1")
    closed = {"warehouse": "East", "period": "2", "open": "0"}
    result = edited(edit("fixed_contracts", rows(closed)), problem=problem)
    assert column(result.fixed_contracts, "open") == [True, False]


def test_generated_lanes_can_be_edited():
    problem = network(
        plants="plant,latitude,longitude\nMill,0,0",
        production="plant,product\nMill,Flour",
        warehouses="warehouse,latitude,longitude\nEast,0,1\nWest,0,-1",
        customers="customer,latitude,longitude\nShop,1,0",
        demand="customer,product,period,quantity\nShop,Flour,1,5",
        modes="mode,capacity,trip_cost\ntruck,10,50",
    )
    costlier = edit("lanes", scale("vehicle_cost", 2), origin="Mill")
    tariff = edit("modes", add("trip_cost", 1))
    result = edited(tariff, costlier, edit("lanes", REMOVE, origin="West"), problem=problem)
    assert column(expand(result).lanes, "vehicle_cost") == [102, 102, 51, 51]
    with pytest.raises(InvalidInputError, match=r"row 2: .* put it before"):
        apply_edits(problem, [costlier, tariff])


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (edit("demnd", REMOVE), "no table 'demnd'; did you mean 'demand'"),
        (edit("demand", scale("quantty", 2)), "did you mean 'quantity'"),
        (edit("demand", REMOVE, costumer="Ames"), "did you mean 'customer'"),
        (edit("demand", REMOVE, customer="Ames|Bnd"), "'Bnd'; did you mean 'Bend'"),
        (edit("lanes", REMOVE, origin="Mill", destination="Ames"), "matches no row"),
        (edit("safety_stock", REMOVE), "matches no row"),
        (edit("warehouses", add("fixed_cost", 1), period="3"), "no period '3'"),
        (edit("warehouses", scale("storage_capacity", 2)), "empty in every row"),
        (edit("warehouses", scale("closing_cost", 2)), "empty in every row"),
        (edit("warehouses", scale("min_wait", 1.5)), "not a whole number"),
        (edit("warehouses", scale("min_wait", 1e300)), "too large"),
        (edit("warehouses", scale("status", 2)), "does not hold numbers"),
        (edit("warehouses", set_("status", "shut")), "'shut' is not candidate, open or closed"),
        (edit("demand", add("quantity", float("nan"))), "not a number"),
        (edit("demand", rows({"quantity": "lots"})), "for quantity, 'lots' is not a number"),
        (edit("demand", rows({"quantity": "1"}), customer="Ames"), "takes no filter"),
        (Edit(table="demand", filters=[{"column": "period"}], remove_rows={}), "has no values"),
        (edit("demand", {}), "does not say what to do"),
    ],
)
def test_a_bad_edit_is_named(bad, message):
    with pytest.raises(InvalidInputError, match=f"^edits, row 2: .*{message}"):
        apply_edits(tiny_problem(), [edit("demand", add("quantity", 1)), bad])


def test_any_edits_give_a_problem_or_a_named_error():
    draw = Random(0)
    values = ["", "1", "2", "0.5", "-3", "inf", "East", "Mill", "Ames", "Flour", "van", "open"]
    values += ["Shop", "Hub", "Bike", "north"]
    applied = 0
    for _ in range(1500):
        edits = []
        for table in draw.choices(list(TABLES.values()), k=draw.randint(1, 3)):
            name, other = draw.choices(list(table.columns), k=2)
            value, by = draw.choice(values), draw.choice([0, 2, -1, 1e308])
            actions = [
                set_(name, value),
                scale(name, by),
                add(name, by),
                rows({name: value}),
                REMOVE,
            ]
            where = draw.choice([{}, {}, {other: draw.choice(values)}])
            edits.append(edit(table.name, draw.choice(actions), **where))
        with suppress(InvalidInputError):
            edited(*edits, problem=draw.choice([tiny_problem, bakery.problem, bicycles.problem])())
            applied += 1
    assert applied > 20
