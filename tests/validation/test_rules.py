"""Bad uses of plants, prices by product, lead times, limits, service rules and bills."""

import pytest
from tests.audit import bicycles
from tests.support import fill, network, tiny_problem

from entrepot.problem.validation import check, validate

LANES = "origin,destination,mode,product,vehicle_cost,weight_cost,unit_cost,distance,lead_time\n"
LIMITS = "origin,destination,product,min_weight,max_weight\n"
SERVICE = "distance,min_share,max_mean_distance\n"
BILL = "product,component,quantity,plant\n"
MODES = "mode,capacity,km_cost,weight_km_cost\n"


@pytest.mark.parametrize(
    ("table", "rows", "code", "column", "words"),
    [
        ("lanes", LANES + "Shop,Far,truck,Bike,1,,,,", "CONTRADICTION", "product", "has no mode"),
        ("lanes", LANES + "Shop,Far,truck,,1,,1,,", "CONTRADICTION", "unit_cost", "no mode"),
        ("lanes", LANES + "Shop,Far,truck,,,,,9,", "MISSING_VALUE", "vehicle_cost", "tariffs"),
        ("lanes", LANES + "Shop,Far,parcel,,1,,,,", "CONTRADICTION", "mode", "no vehicle"),
        ("lanes", LANES + "Shop,Far,,Bike,,,,,", "MISSING_VALUE", "weight_cost", "needs a price"),
        ("lanes", LANES + "Shop,Far,,,,,,,1", "MISSING_VALUE", "weight_cost", "no distance"),
        ("lanes", LANES + "Shop,Far,,Bikes,,1,,,", "UNKNOWN_NAME", "product", "mean 'Bike'"),
        ("lanes", LANES + "Hub,Ames,,Wheel,,1,,51,", "CONTRADICTION", "distance", "row 3 gives 50"),
        ("lanes", LANES + "Rim,Shop,,Wheel,,1,,,0", "CONTRADICTION", "lead_time", "row 1 gives 1"),
        ("lanes", LANES + "Hub,Ames,,Bike,,,1,,", "DUPLICATE", "origin", "row 4 already"),
        ("lanes", LANES + "Far,Ames,,,,1,,,", "MISSING_VALUE", "distance", "service_rules"),
        (
            "lanes",
            LANES + "Shop,Far,truck,,1,,,,\nShop,Far,,Bike,,1,,,",
            "CONTRADICTION",
            "weight_cost",
            "share this lane's vehicles",
        ),
        ("modes", MODES + "van,,,", "MISSING_VALUE", "capacity", "or in its place"),
        ("modes", MODES + "van,,1,1", "MISSING_VALUE", "capacity", "paid for a vehicle"),
        ("flow_limits", LIMITS + "Hub,,,1,", "CONTRADICTION", "min_weight", "'Hub' to 'Far'"),
        ("flow_limits", LIMITS + ",,Bike,1,", "CONTRADICTION", "min_weight", "cycle"),
        ("flow_limits", LIMITS + "Shop,,,2,1", "CONTRADICTION", "min_weight", "above max_weight"),
        ("flow_limits", LIMITS + "Shop,,,,", "MISSING_VALUE", "max_weight", "needs"),
        ("flow_limits", LIMITS + "Ames,,,,1", "CONTRADICTION", "origin", "is a customer"),
        ("flow_limits", LIMITS + ",Amez,,,1", "UNKNOWN_NAME", "destination", "mean 'Ames'"),
        ("service_rules", SERVICE + "100,,", "MISSING_VALUE", "min_share", "1 makes it"),
        ("service_rules", SERVICE + ",0.9,", "MISSING_VALUE", "distance", "needs the distance"),
        ("service_rules", SERVICE + ",,", "MISSING_VALUE", "min_share", "or a max_mean"),
        ("service_rules", SERVICE + "100,95,", "OUT_OF_RANGE", "min_share", "as 0.95"),
        ("bills_of_material", BILL + "Frame,Frame,1,", "CONTRADICTION", "component", "itself"),
        ("bills_of_material", BILL + "Bike,Weel,1,", "UNKNOWN_NAME", "component", "'Wheel'"),
        ("open_limits", "group,max_open\nNorth,1", "UNKNOWN_NAME", "group", "mean 'north'"),
        ("open_limits", "group,period,min_open\nnorth,2,3", "CONTRADICTION", "min_open", "above"),
        ("fixed_contracts", "period,open\n1,1", "MISSING_VALUE", "warehouse", "either"),
        (
            "fixed_contracts",
            "warehouse,plant,period,open\nHub,Rim,1,1",
            "CONTRADICTION",
            "plant",
            "either",
        ),
        ("fixed_contracts", "plant,period,open,size\nRim,1,1,S", "UNKNOWN_NAME", "size", "plant_"),
        ("plants", "plant,open_for,closed_for\nNew,1,1", "CONTRADICTION", "closed_for", "a plant"),
        ("demand", "customer,period,quantity\nAmes,1,1", "MISSING_VALUE", "product", "other rows"),
    ],
)
def test_a_bad_last_row_gives_one_error(table, rows, code, column, words):
    problem = fill(bicycles.problem(), **{table: rows})

    [finding] = (finding for finding in validate(problem) if not finding.is_warning)

    last = len(getattr(problem, table)) - 1
    assert (finding.code, finding.table, finding.index, finding.column) == (
        code,
        table,
        last,
        column,
    )
    assert words in finding.message


@pytest.mark.parametrize(
    ("tables", "code", "words"),
    [
        (
            {"demand": "customer,product,period,quantity\nAmes,Bike,1,1"},
            "UNREACHABLE_DEMAND",
            "lead",
        ),
        ({"demand": "customer,product,period,quantity\nAmes,Bike,1,-5e-17"}, "ROUNDING_ERROR", "0"),
        ({"lanes": LANES + "Rim,Far,,,,1,,,3"}, "UNUSED", "within the horizon"),
        ({"flow_limits": LIMITS + "Rim,Hub,,1,"}, "UNREACHABLE_MINIMUM", "no plan"),
        ({"flow_limits": LIMITS + "Hub,Bend,Wheel,,1"}, "UNUSED", "no lane matches"),
        ({"bills_of_material": BILL + "Bike,Wheel,1,Rim"}, "UNUSED", "'Rim' does not make"),
        ({"modes": MODES + "van,1,,1"}, "UNUSED", "a mode of its own"),
        ({"warehouse_products": "product\nWheel"}, "UNUSED", "neither"),
    ],
)
def test_what_is_doubtful_is_a_warning(tables, code, words):
    problem = fill(bicycles.problem(), **tables)

    [finding] = validate(problem)

    assert (finding.code, finding.is_warning) == (code, True)
    assert words in finding.message
    check(problem)


def test_a_cycle_through_two_plants_is_named():
    problem = fill(bicycles.problem(), bills_of_material=BILL + "Wheel,Bike,1,Rim")
    [finding] = validate(problem)
    assert finding.message.count("needs") == 2


def test_a_component_that_reaches_no_plant_stops_its_product():
    problem = bicycles.problem()
    del problem.lanes[0]
    del problem.initial_stock[:]
    [finding] = validate(problem)
    assert (
        finding.message == "'Bike' cannot be made, as 'Shop' gets no 'Wheel', so there is no plan"
    )


def test_a_distance_needs_a_tariff_to_be_a_price():
    [finding] = validate(fill(tiny_problem(), lanes=LANES + "Mill,Ames,,,,,,9,"))
    assert "no mode has a trip_cost" in finding.message


@pytest.mark.parametrize(
    ("tables", "column"),
    [
        ({"production": "plant,product\nM,P\nM,Q"}, "product"),
        ({"periods": "period\n1\n2"}, "period"),
        ({"warehouses": "warehouse,period\nW,1\nW,2"}, "period"),
    ],
)
def test_demand_with_no_product_or_period_needs_there_to_be_only_one(tables, column):
    problem = network(
        warehouses="warehouse\nW",
        demand="customer,quantity\nC,1",
        lanes="origin,destination,unit_cost\nW,C,1",
    )
    assert validate(problem) == []
    [finding] = validate(fill(problem, **tables))
    assert (finding.code, finding.table, finding.column) == ("MISSING_COLUMN", "demand", column)
