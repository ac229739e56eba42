"""Implied names, rounding error, and prices and distances from tariffs and coordinates."""

import pytest
from tests.audit import bicycles
from tests.support import fill, network

from entrepot.problem.columns import Columns
from entrepot.problem.expansion import Distances, expand
from entrepot.problem.schema import TABLES
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE


def test_columns_are_those_of_the_rows_whether_full_empty_or_between():
    problem = bicycles.problem()
    columns = Columns(problem)
    for table in TABLES.values():
        for name, column in table.columns.items():
            assert columns.of(table.name, name) == column.values(list(getattr(problem, table.name)))


@pytest.mark.parametrize(
    ("tables", "names"),
    [
        ({}, ("product", "1")),
        ({"production": "plant,product,period\nM,Flour,May"}, ("Flour", "May")),
    ],
)
def test_demand_gets_the_one_product_and_period(tables, names):
    full = expand(network(demand="customer,quantity\nC,1", **tables))
    assert (full.demand[0].product, full.demand[0].period) == names
    assert ([r.product for r in full.products], [r.period for r in full.periods]) == (
        [names[0]],
        [names[1]],
    )


@pytest.mark.parametrize(
    ("real", "dust"),
    [
        ([8.9, 27.2], [5e-17, -5e-17, 1e-13]),
        ([0.3], [5e-17, 5e-17, -5e-17, 5e-17]),
        ([8.9e9, 2.7e10], [5e-8]),
        ([1e12, 0.01], []),
        ([1e12, 1e12, 1e12, 1e-5], []),
        ([3e-12, 9e-12, 2e-15], [1e-28]),
        ([3e-9, 9e-9, 2e-9, 1e3], []),
    ],
)
def test_only_rounding_error_becomes_zero(real, dust):
    orders = [{"customer": n, "quantity": q} for n, q in enumerate(real + dust)]
    assert [r.quantity for r in expand(network(demand=orders)).demand] == real + [0] * len(dust)


@pytest.mark.parametrize(("quantity", "weight", "left"), [(5e-17, 1, 0), (5e-17, 1e15, 5e-17)])
def test_a_product_with_no_other_quantity_is_judged_by_weight(quantity, weight, left):
    problem = network(
        products=f"product,weight\nP,1\nQ,{weight}",
        demand="customer,product,period,quantity\nC,P,1,10",
        initial_stock=f"warehouse,product,quantity\nW,Q,{quantity}",
    )
    assert expand(problem).initial_stock[0].quantity == left


def on_the_equator(**tables):
    return network(
        plants="plant,latitude,longitude\nM,0,0",
        warehouses="warehouse,latitude,longitude\nW,0,1",
        customers="customer,latitude,longitude\nC,0,2",
        modes="""
            mode,capacity,trip_cost,km_cost,weight_km_cost,road_factor,max_distance
            van,5,7,1,,2,300
            parcel,,,,0.2,1,
            post,,,,0.1,1,150
        """,
        **tables,
    )


def prices(full, origin, destination):
    rows = [row for row in full.lanes if (row.origin, row.destination) == (origin, destination)]
    return {row.mode: row.vehicle_cost or row.weight_cost or row.unit_cost for row in rows}


def test_tariffs_price_listed_distances_as_they_are_and_others_by_road():
    lanes = "origin,destination,distance,lead_time\nM,C,200,\nM,W,,1\nW,C,400,"
    full = expand(on_the_equator(lanes=lanes))
    assert prices(full, "M", "C") == {"van": 207, "": 40}
    assert prices(full, "W", "C") == {"": 80}
    assert prices(full, "M", "W") == pytest.approx({"van": 7 + 2 * 111.2, "": 11.12}, rel=1e-3)
    assert [mode.mode for mode in full.modes] == ["van"]
    assert expand(full) == full


def test_any_listed_price_keeps_the_tariffs_away():
    full = expand(on_the_equator(lanes="origin,destination,distance,unit_cost\nM,W,10,3"))
    assert prices(full, "M", "W") == {"": 3}


def test_service_rules_give_every_delivery_a_distance():
    problem = on_the_equator(lanes="origin,destination,weight_cost,distance\nM,C,1,5")
    full = expand(fill(problem, service_rules="max_mean_distance\n100"))
    listed = {(r.origin, r.destination): r.distance for r in full.lanes if r.HasField("distance")}
    assert listed == pytest.approx({("M", "C"): 5, ("W", "C"): 1.2 * 111.2}, rel=1e-3)

    between, plant = Distances(problem).between, (SITE_TYPE_PLANT, "M")
    assert between(plant, (SITE_TYPE_CUSTOMER, "C")) == 5
    assert between(plant, (SITE_TYPE_WAREHOUSE, "W")) == pytest.approx(listed["W", "C"])
    assert between(plant, (SITE_TYPE_WAREHOUSE, "Nowhere")) is None


def test_a_destination_is_a_plant_only_if_nothing_else_has_its_name():
    problem = network(
        production="plant,product\nA,P\nB,P\nC,P",
        demand="customer,quantity\nC,1",
        lanes="origin,destination,weight_cost,destination_type\nA,B,1,\nA,C,1,\nA,C,1,plant",
    )
    found = [row.destination_type for row in expand(problem).lanes]
    assert found == [SITE_TYPE_PLANT, SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT]
