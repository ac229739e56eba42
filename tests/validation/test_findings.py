"""Each kind of bad input is named, with its table, row and column."""

import math
import pickle

import pytest
from tests.audit import bicycles
from tests.files.samples import CLEAN
from tests.model.cost_cases import COST_CASES
from tests.support import fill, network, tiny_problem

from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.schema import TABLES, Kind
from entrepot.problem.validation import check, validate
from entrepot.v1.plan_pb2 import SolveOptions
from entrepot.v1.problem_pb2 import Problem

COLUMNS = [(table.name, column) for table in TABLES.values() for column in table.columns.values()]
LANES = "origin,destination,mode,vehicle_cost,weight_cost,origin_type,destination_type\n"
DEMAND = "customer,product,period,quantity,shortage_cost\n"
CURVE = "product,throughput,safety_stock\n"
STATE = "warehouse,period,open,size\n"
HISTORY = "warehouse,period,open_for,closed_for,initial_size\n"


def places(findings):
    return [(f.code, f.table, f.index, f.column) for f in findings]


def with_rows_in(table):
    problem = Problem()
    examples = CLEAN, bicycles.problem(), *(case.problem for case in COST_CASES.values())
    problem.CopyFrom(next((it for it in examples if getattr(it, table)), CLEAN))
    problem.labels.add(currency="EUR")
    return problem


def changed(table, column, value):
    problem = with_rows_in(table)
    row = getattr(problem, table)[0]
    row.ClearField(column) if value is None else setattr(row, column, value)
    return places(validate(problem))


def test_good_problems_have_no_findings():
    assert validate(CLEAN, SolveOptions(gap=0, time_limit=1, threads=1)) == []
    assert validate(tiny_problem()) == []


def test_every_number_is_checked():
    for table, column in COLUMNS:
        bad = {
            Kind.NUMBER: {"NOT_FINITE": [math.nan, math.inf], "OUT_OF_RANGE": [-181, 1e16]},
            Kind.INTEGER: {"OUT_OF_RANGE": [-1, 2**31 - 1]},
            Kind.CHOICE: {"INVALID_VALUE": [99]},
        }
        for code, values in bad.get(column.kind, {}).items():
            for value in values:
                assert (code, table, 0, column.name) in changed(table, column.name, value)


def test_every_required_cell_is_checked():
    for table, column in COLUMNS:
        if column.required:
            assert ("MISSING_VALUE", table, 0, column.name) in changed(table, column.name, None)


def test_every_name_is_checked():
    defining = {(table, table.removesuffix("s")) for table in TABLES}
    defining |= {("warehouse_sizes", "size"), ("plant_sizes", "size"), ("plants", "initial_size")}
    defining |= {("warehouses", "group"), ("plants", "group"), ("customers", "group")}
    defining |= {("labels", "currency"), ("labels", "weight_unit"), ("labels", "distance_unit")}
    defining |= {("rate_cards", "carrier")}
    for table, column in COLUMNS:
        if column.kind is Kind.NAME:
            for name in ("a\x1b[0m", " a", "a" * 251):
                assert ("INVALID_NAME", table, 0, column.name) in changed(table, column.name, name)
            if (table, column.name) not in defining:
                assert ("UNKNOWN_NAME", table, 0, column.name) in changed(table, column.name, "?")


@pytest.mark.parametrize("table", ["labels", *(name for name, t in TABLES.items() if t.key)])
def test_every_table_with_a_key_refuses_a_repeated_row(table):
    problem = with_rows_in(table)
    rows = getattr(problem, table)
    rows.append(rows[0])

    [finding] = validate(problem)

    assert (finding.code, finding.table, finding.index) == ("DUPLICATE", table, len(rows) - 1)
    assert finding.message.startswith("row 1 already has")


@pytest.mark.parametrize(
    ("table", "rows", "code", "column", "words"),
    [
        ("lanes", LANES + "Eastt,Ames,,,1,,", "UNKNOWN_NAME", "origin", "did you mean 'East'?"),
        ("lanes", LANES + "East,Ames,Truck,1,,,", "UNKNOWN_NAME", "mode", "did you mean 'truck'?"),
        ("lanes", LANES + "Mill,Ames,truck,1,1,,", "CONTRADICTION", "weight_cost", "no mode"),
        ("lanes", LANES + "Mill,Ames,truck,,,,", "MISSING_VALUE", "vehicle_cost", "needs"),
        ("lanes", LANES + "Mill,Ames,,1,,,", "MISSING_VALUE", "mode", "needs a mode"),
        ("lanes", LANES + "Mill,Ames,,,,,", "MISSING_VALUE", "weight_cost", "needs a price"),
        ("lanes", LANES + "Ames,East,,,1,,", "CONTRADICTION", "origin", "is a customer"),
        ("lanes", LANES + "East,East,,,1,,", "CONTRADICTION", "destination", "to itself"),
        ("lanes", LANES + "East,Ames,,,1,plant,", "CONTRADICTION", "origin", "must be a plant"),
        ("lanes", LANES + "East,Ames,,,1,customer,", "CONTRADICTION", "origin_type", "not a"),
        ("lanes", LANES + "Mill,East,truck,1,,plant,", "DUPLICATE", "origin", "row 1 already"),
        ("modes", "mode,capacity\nvan,0", "OUT_OF_RANGE", "capacity", "above 0"),
        ("modes", "mode,capacity\nvan,1e-12", "OUT_OF_SCALE", "capacity", "same unit"),
        ("plants", "plant,capacity\nMill,1e99", "OUT_OF_RANGE", "capacity", "empty for no limit"),
        ("plants", "plant,latitude\nMill,1", "MISSING_VALUE", "longitude", "needs a longitude"),
        ("plants", "plant,period,latitude\nMill,1,1", "CONTRADICTION", "latitude", "cannot vary"),
        ("safety_stock", CURVE + "Flour,0,1", "CONTRADICTION", "safety_stock", "(0, 0)"),
        ("safety_stock", CURVE + "Flour,1,5\nFlour,2,4", "CONTRADICTION", "safety_stock", "falls"),
        ("safety_stock", CURVE + "Flour,1e-300,1", "OUT_OF_RANGE", "throughput", "too steep"),
        ("safety_stock", CURVE + "Fluor,1,1", "UNKNOWN_NAME", "product", "mean 'Flour'?"),
        ("warehouses", HISTORY + "North,,1,1,", "CONTRADICTION", "closed_for", "not both"),
        ("warehouses", HISTORY + "North,,,,big", "CONTRADICTION", "initial_size", "open_for"),
        ("warehouses", HISTORY + "East,1,1,,", "CONTRADICTION", "open_for", "no period"),
        ("warehouses", HISTORY + "Eats,1,,,", "UNKNOWN_NAME", "warehouse", "mean 'East'?"),
        ("fixed_contracts", STATE + "East,1,0,big", "CONTRADICTION", "size", "has no size"),
        (
            "open_limits",
            "period,min_open,max_open\n,2,\n1,,1",
            "CONTRADICTION",
            "max_open",
            "above",
        ),
    ],
)
def test_a_bad_last_row_gives_one_error(table, rows, code, column, words):
    problem = fill(tiny_problem(), **{table: rows})

    [finding] = validate(problem)

    assert places([finding]) == [(code, table, len(getattr(problem, table)) - 1, column)]
    assert words in finding.message
    assert not finding.is_warning


def test_tables_that_contradict_each_other():
    assert changed("warehouses", "initial_size", None) == [
        ("MISSING_VALUE", "warehouses", 0, "initial_size")
    ]
    assert changed("warehouses", "status", 3) == [("CONTRADICTION", "fixed_contracts", 0, "open")]
    assert changed("products", "service_level", 0.9) == [
        ("MISSING_VALUE", "products", 0, "demand_cv"),
        ("MISSING_VALUE", "products", 0, "lead_time"),
        ("UNUSED", "products", 0, "service_level"),
    ]


def test_a_shared_name_needs_a_type_only_where_it_is_ambiguous():
    problem = fill(
        tiny_problem(), demand=DEMAND + "East,Flour,1,1,", lanes=LANES + "East,East,,,1,,"
    )
    assert places(validate(problem)) == [("AMBIGUOUS_NAME", "lanes", 0, "destination")]

    problem.lanes[0].destination_type = 2
    assert validate(problem) == []


def test_an_empty_problem_says_what_it_lacks():
    assert [f.table for f in validate(Problem())] == ["demand", "lanes"]


def test_periods_with_no_order_need_a_table():
    problem = fill(tiny_problem(), demand=DEMAND + "Ames,Flour,spring,1,")
    assert places(validate(problem)) == [("UNORDERED_PERIODS", "demand", None, "period")]

    assert validate(fill(problem, periods="period\n1\n2\nspring")) == []


@pytest.mark.parametrize(
    ("tables", "code", "words"),
    [
        ({"demand": DEMAND + "Amez,Flour,1,1,"}, "UNREACHABLE_DEMAND", "no lane reaches 'Amez'"),
        ({"demand": DEMAND + "Cary,Flour,1,1,5"}, "UNREACHABLE_DEMAND", "falls short"),
        ({"demand": DEMAND + "Ames,Fluor,1,1,"}, "UNREACHABLE_DEMAND", "did you mean 'Flour'?"),
        (
            {"demand": DEMAND + "Ames,Oats,1,1,", "production": "plant,product\nFarm,Oats"},
            "UNREACHABLE_DEMAND",
            "to 'Ames' from a source of 'Oats'",
        ),
        (
            {
                "demand": DEMAND + "Cary,Flour,1,1,",
                "warehouses": "warehouse,status\nShut,closed",
                "lanes": LANES + "Mill,Shut,,,1,,\nShut,Cary,,,1,,",
            },
            "UNREACHABLE_DEMAND",
            "'Cary'",
        ),
        ({"demand": DEMAND + "Ames,Flour,4,1,"}, "SKIPPED_PERIOD", "'4' is taken to come"),
        ({"demand": DEMAND + "AMES,Flour,1,0,"}, "SIMILAR_NAMES", "two different names"),
        ({"periods": "period\n2\n1"}, "PERIOD_ORDER", "'1' is listed"),
        ({"periods": "period\n1\n2\nSource: SAP"}, "UNUSED", "is it one?"),
        ({"warehouses": "warehouse\nSource: SAP"}, "UNUSED", "no lane enters or leaves"),
        ({"modes": "mode,capacity,max_distance\nvan,1,5"}, "UNUSED", "no trip_cost"),
        ({"lanes": LANES + "East,Mill,,,1,,"}, "UNUSED", "wrong way round"),
        ({"modes": "mode,capacity\nvan,1e-6"}, "OUT_OF_SCALE", "same unit"),
    ],
)
def test_what_is_doubtful_is_a_warning_and_does_not_stop_a_solve(tables, code, words):
    problem = fill(tiny_problem(), **tables)

    [finding] = validate(problem)

    assert (finding.code, finding.is_warning) == (code, True)
    assert words in finding.message
    check(problem)


def test_generated_lanes_reach_only_what_is_placed_and_in_range():
    problem = network(
        plants="plant,latitude,longitude\nMill,0,0",
        warehouses="warehouse,latitude,longitude\nEast,0,1",
        customers="customer,latitude,longitude\nNear,0,2\nFar,0,50\nLost,,",
        production="plant,product\nMill,Flour",
        demand=DEMAND + "Near,Flour,1,1,\nFar,Flour,1,1,\nLost,Flour,1,1,",
        modes="mode,capacity,km_cost,max_distance\ntruck,1,1,500",
    )

    assert [(f.code, f.index) for f in validate(problem)] == [
        ("NO_COORDINATES", None),
        ("UNREACHABLE_DEMAND", 1),
        ("UNREACHABLE_DEMAND", 2),
    ]


def test_fields_of_a_later_release_are_not_ignored_in_silence():
    problem = tiny_problem()
    problem.demand[0].MergeFromString(b"\xa0\x06\x01")

    assert [(f.code, f.is_warning) for f in validate(problem)] == [("UNKNOWN_COLUMN", True)]


@pytest.mark.parametrize(
    "options",
    [
        {"gap": 1},
        {"gap": math.nan},
        {"avoidable_gap": -0.1},
        {"time_limit": 0},
        {"time_limit": math.inf},
        {"threads": 0},
        {"sourcing": 42},
        {"method": 42},
        {"freight": -1},
        {"tighten": True, "freight": "FREIGHT_HULL"},
    ],
)
def test_bad_options(options):
    [finding] = validate(tiny_problem(), SolveOptions(**options))

    assert (finding.table, finding.column) == ("options", next(iter(options)))


def test_check_raises_all_errors_together_in_reading_order():
    problem = fill(tiny_problem(), lanes=LANES + "Nowhere,Ames,,,1,,")
    problem.demand[2].quantity = math.nan
    problem.warehouses[1].fixed_cost = -5

    with pytest.raises(InvalidInputError) as raised:
        check(problem, SolveOptions(threads=-1))

    assert str(pickle.loads(pickle.dumps(raised.value))).splitlines() == [
        "options, column threads: -1 is not from 1 to 1024",
        "warehouses, row 2, column fixed_cost: -5 is negative",
        "demand, row 3, column quantity: nan is not a finite number",
        "lanes, row 7, column origin: there is no plant or warehouse 'Nowhere'",
    ]


def test_one_slip_on_many_rows_does_not_bury_another():
    rows = [
        {"customer": "Ames", "product": "Flour", "period": n, "quantity": -1} for n in range(3, 503)
    ]
    rows[-1]["quantity"] = -2

    messages = [finding.message for finding in validate(fill(tiny_problem(), demand=rows))]

    assert messages == ["-1 is negative"] * 20 + ["-2 is negative", "and 479 more like those"]


def test_a_finding_cannot_carry_an_escape_to_a_terminal():
    assert (
        str(Finding("X", "a\nb", "demand", 0, "\x1b[2J")) == r"demand, row 1, column \x1b[2J: a\nb"
    )
