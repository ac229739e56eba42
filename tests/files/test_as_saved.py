"""Tables as planners lay them out are read as meant, or refused in words. None is misread."""

import csv
import gzip

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.files.samples import codes, errors, facts, read, written
from tests.running import entrepot, summary_of
from tests.support import SHARED

from entrepot import InvalidInputError
from entrepot.problem.periods import horizon

TRIALS = SHARED / "trials" / "as_saved"
BASE = {
    "production": "plant,product|Mill,Flour",
    "warehouses": "warehouse,fixed_cost|East,100|West,120",
    "demand": "customer,product,period,quantity|Ames,Flour,2027-01,10|Bath,Flour,2027-01,20",
    "lanes": "origin,destination,weight_cost|Mill,East,1|Mill,West,1|East,Ames,2|West,Bath,3",
}
SEMI = "mode,capacity,km_cost|semi,24,2"


def network(path, **tables):
    """The base with these tables, whose rows are between bars, in place of its own."""
    return written(path, BASE | tables)


def wide(header, cells):
    return f"customer,product,{header}|Ames,Flour,{cells}|Bath,Flour,{cells}"


@pytest.mark.parametrize(
    "tables",
    [
        {"warehouses": "DC,Monthly Rent,Zip code note|East,100,1|West,120,2"},
        {"warehouses": "Name,Lease $/yr|East,1200|West,1440"},
        {"warehouses": "Depot,Coût fixe (k€)|East,0.1|West,0.12"},
        {"warehouses": "warehouse,Fixed cost|,$/month|East,100|West,120|Total,220"},
        {"warehouses": "warehouse,fixed_cost|Grand Total,220|East,100|West,120"},
        {"demand": "Ship To,SKU,Month,Qty|Ames,Flour,2027-01,10|Bath,FLOUR,Jan-27,20"},
        {"demand": "customer,product,Year,Month,Qty|Ames,Flour,2027,1,10|Bath,Flour,2027,1,20"},
        {"demand": "customer,product,period,quantity|Ames,Flour,46388,10|Bath,Flour,46388,20"},
        {"demand": "Month,product,Ames,Bath,Total|2027-01,Flour,10,20,30"},
        {"demand": BASE["demand"] + "|Ames,All products,2027-01,10|Bath Total,,,20"},
        {"lanes": "From,To,Rate|Mill,EAST,1|Mill,West,1|east,Ames,2|West,Bath,3"},
        {"lanes": r"From \ To,East,West,Ames,Bath|Mill,1,1,,|East,,,2,-|West,,,n/a,3"},
        {
            "lanes": None,
            "Inbound rates": "Plant,DC,Cost|Mill,East,1|Mill,West,1",
            "Outbound rates": "Customer,East,West|Ames,2,|Bath,,3",
        },
        {**dict.fromkeys(BASE), **{f"My network - {name}": text for name, text in BASE.items()}},
        {
            "warehouses": None,
            "Sites 2": "Who,Floor,Staff,Docks|East,600,50,3|West,840,50,4",
            "mapping": "source,table,heading,column,factor|Sites 2,warehouses,Who,warehouse,"
            "|,,Floor,fixed_cost,1/12|,,Staff,fixed_cost,|,,Docks,ignore,",
        },
        {
            "warehouses": "warehouse|East|West",
            "Rents": "DC,Rent|West,120|East,100",
            "mapping": "source,table|Rents,warehouses|warehouses,warehouses",
        },
    ],
    ids=lambda tables: next(filter(None, tables.values()))[:40],
)
def test_other_names_and_layouts_give_the_same_network_and_say_how(tmp_path, tables):
    problem, warnings = read(network(tmp_path / "saved", **tables))

    assert facts(problem) == facts(read(network(tmp_path / "clean"))[0])
    assert warnings or "mapping" in tables


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"warehouses": "warehouse,Cost|East,1|West,2"}, "fixed_cost, opening_cost or handling"),
        ({"warehouses": "warehouse,Rent,Utilities|East,1,2|West,1,2"}, "could be fixed_cost"),
        ({"warehouses": "warehouse,fixed_cost,Rent|East,1,2|West,1,2"}, "on top of"),
        ({"warehouses": "warehouse,Rent|East,TBD|West,TBD"}, "not a number"),
        ({"warehouses": "warehouse,Max pallets|East,1|West,2"}, "y or throughput_capacity;"),
        ({"warehouses": "warehouse,Open|East,1|West,0"}, "could be status"),
        ({"warehouses": "warehouse,Rent,Currency|East,1,EUR|West,2,USD"}, "'eur', 'usd'"),
        ({"warehouses": "warehouse,Rent,Per|East,1,year|West,2,year"}, "says 'year'"),
        ({"warehouses": "DC,Capacity|East,1|West,2", "demand": wide("1,2", "1,1")}, "storage_"),
        ({"warehouses": "DC,Rent,,Plant,Capacity|East,1,,Mill,5|West,2,,,"}, "another table"),
        ({"capacities": "DC,Capacity|East,5|West,6"}, "would be lost"),
        ({"lanes": "From,To,Rate,Toll|Mill,East,1,2"}, "'Toll' holds numbers"),
        ({"lanes": "From,To,Rate,Rate basis|Mill,East,1,per truck"}, "per truck"),
        ({"lanes": "From,To,distance,Unit|Mill,East,1,miles", "modes": SEMI}, "says 'miles'"),
        ({"lanes": ",Ames,Bath|East,1,2|West,3,4", "modes": SEMI}, "the matrix could hold"),
        ({"lanes": ",Eats,West,Ames,Bath|Mill,1,1,,|East,,,2,2"}, "did you mean 'East'"),
        ({"demand": wide("Jan 2027,Feb 2027,2026", "1,2,30")}, "nor their total"),
        ({"demand": wide("Jan Actual,Jan,Feb Actual,Feb", "1,2,4,8")}, "nor their total"),
        ({"demand": "customer,Volume,UoM|Ames,1,kg|Bath,2,t"}, "'kg', 't'"),
        ({"demand": "customer,Date,Qty|Ames,2027-01-04,1|Bath,2027-01-19,1"}, "--period-length"),
        ({"customers": "customer,Penalty|Ames,5|Bath,6"}, "a cost or a limit"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, tables, words):
    assert words in " ".join(map(str, errors(network(tmp_path, **tables))))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"warehouses": "warehouse,fixed_cost|East,100|West,"}, "empty for 'West'"),
        ({"demand": wide("Scenario 1,Scenario 2", "1,2")}, "taken as periods"),
        ({"demand": wide("2027-01-04,2027-01-19,2027-01-28", "1,2,4")}, "--period-length"),
        ({"lanes": "km,East,West,Ames,Bath|Mill,1,1,9,|East,,,2,2", "modes": SEMI}, "straight"),
    ],
)
def test_what_is_valid_and_doubtful_gets_a_warning(tmp_path, tables, words):
    assert words in " ".join(map(str, read(network(tmp_path, **tables))[1]))


@pytest.mark.parametrize(
    ("demand", "periods"),
    [
        (wide("Jan,Feb,Mar,Q1,Total", "1,2,4,7,7"), "Jan|Feb|Mar"),
        (wide("Jan,Feb,Mar,Jan-Mar", "1,2,4,7"), "Jan|Feb|Mar"),
        (wide("FY27,Jan-27,Feb-27,Mar-27", "7,1,2,4"), "Jan-27|Feb-27|Mar-27"),
        (wide("Q3,Q4,Q1", "1,2,4"), "Q3|Q4|Q1"),
        (",,2027,,2028|" + wide("Nov,Dec,Jan", "1,2,4"), "Nov 2027|Dec 2027|Jan 2028"),
    ],
)
def test_periods_across_keep_their_order_and_lose_their_totals(tmp_path, demand, periods):
    problem, _ = read(network(tmp_path, demand=demand))

    assert horizon(problem) == periods.split("|")
    assert [row.quantity for row in problem.demand] == [1, 2, 4] * 2


@pytest.mark.parametrize(
    ("length", "rows"),
    [
        ("week", {"2026-W53": 3, "2027-W14": 4}),
        ("month", {"2026-12": 1, "2027-01": 2, "2027-04": 4}),
        ("quarter", {"2026-Q4": 1, "2027-Q1": 2, "2027-Q2": 4}),
        ("year", {"2026": 1, "2027": 6}),
    ],
)
def test_order_lines_are_added_up_and_no_period_between_is_lost(tmp_path, length, rows):
    lines = "Date,Customer,Qty|31.12.2026,Ames,1|01.01.2027 08:30,Ames,2|05.04.2027,Ames,4"
    path = network(tmp_path, demand=lines, customers="customer|Ames|Bath")

    problem, _ = read(path, period_length=length)

    assert {row.period: row.quantity for row in problem.demand} == rows
    assert len(horizon(problem)) == {"week": 15, "month": 5, "quarter": 3, "year": 2}[length]


def test_miles_become_kilometres_and_cost_the_same(tmp_path):
    lanes = "From,To,Miles|Mill,East,100|East,Ames,10|East,Bath,10"
    problem, _ = read(network(tmp_path, lanes=lanes, modes="Truck,Payload,$/mile|semi,24,2"))

    assert problem.labels[0].distance_unit == "mi"
    assert problem.lanes[0].distance == pytest.approx(160.9344)
    assert problem.lanes[0].distance * problem.modes[0].km_cost == pytest.approx(200)


def test_warehouses_and_customers_may_be_numbered_alike(tmp_path):
    tables = {"warehouses": "id|1|2", "demand": "customer,quantity|1,5|2,6", "production": None}
    problem, _ = read(network(tmp_path, **tables, lanes="customer,1,2|1,4,5|2,7,8"))

    costs = {(row.origin, row.destination): row.weight_cost for row in problem.lanes}
    assert costs == {("1", "1"): 4, ("2", "1"): 5, ("1", "2"): 7, ("2", "2"): 8}


def test_gzip_and_data_frames_go_through_the_same_reading(tmp_path):
    path = network(tmp_path, warehouses="DC,Rent|East,100|West,120")
    expected, warnings = read(path)
    frames = {file.stem: pd.read_csv(file) for file in path.iterdir()}
    frames["warehouses"] = frames["warehouses"].set_index("DC")
    frames["demand"]["period"] = pd.to_datetime(frames["demand"]["period"])
    frames["lanes"] = frames["lanes"].pivot(index="origin", columns="destination")["weight_cost"]
    (path / "lanes.csv.gz").write_bytes(gzip.compress((path / "lanes.csv").read_bytes()))
    (path / "lanes.csv").unlink()

    assert read(path) == (expected, warnings)
    assert facts(read(frames)[0]) == facts(expected)
    assert "not a data frame" in errors(frames | {"demand": "demand.csv"})[0].message
    frames["warehouses"]["Utilities"] = 5
    assert "AMBIGUOUS_COLUMN" in codes(errors(frames))


def test_the_draft_of_a_mapping_works_once_it_is_filled_in(tmp_path):
    path = network(tmp_path, warehouses="DC,Cost|East,100|West,120")
    assert "mapping-draft.csv" in entrepot("validate", path, status=2).stderr

    draft = (path / "mapping-draft.csv").read_text("utf-8-sig")
    (path / "mapping.csv").write_text(draft.replace("Cost,,", "Cost,opening_cost,"))

    assert [row.opening_cost for row in read(path)[0].warehouses] == [100, 120]


def test_warnings_are_in_the_summary_and_the_report(server, tmp_path):
    path = network(tmp_path / "in", warehouses="warehouse,fixed_cost|East,100|West,")
    entrepot("solve", path, "--out", tmp_path / "out", "--server", server)

    [warning] = summary_of(tmp_path / "out")["warnings"]
    assert "empty for 'West'" in warning
    assert "and so costs nothing" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_validate_does_not_pass_what_has_no_plan_or_is_too_large(tmp_path, monkeypatch):
    cut_off = network(tmp_path / "cut", lanes="origin,destination,weight_cost|East,Ames,1")
    assert "valid" not in entrepot("validate", cut_off, status=3).stdout.split()

    monkeypatch.setenv("ENTREPOT_MAX_MODEL_SIZE", "5")
    assert "the limit" in entrepot("validate", network(tmp_path / "all"), status=1).stderr


WORDS = (
    "customer SKU Month Qty Jan Q1 2027 FY27 46388 Total Rent From To DC East Ames Mill Flour "
    "Miles 1 2.5 - Jan-Mar 2027-01-04 Year City lat Unit"
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([*BASE, "customers", "plants", "mapping", "periods"]),
    st.lists(st.lists(st.sampled_from(["", *WORDS.split()]), max_size=6), max_size=5),
)
def test_any_layout_is_read_or_refused_with_a_reason(table, rows):
    frames = {name: [row.split(",") for row in text.split("|")] for name, text in BASE.items()}
    frames = {name: pd.DataFrame(rest, columns=head) for name, (head, *rest) in frames.items()}
    head, *rest = [row + [""] * (6 - len(row)) for row in [*rows, []]]
    try:
        problem, _ = read(frames | {table: pd.DataFrame(rest, columns=head)})
    except InvalidInputError as error:
        problem, reasons = None, [finding.message for finding in error.findings]

    assert problem.demand if problem else all(reasons)


def shared_rows():
    expected = TRIALS / "expected.csv"
    return list(csv.DictReader(expected.read_text().splitlines())) if expected.exists() else []


@pytest.mark.parametrize("row", shared_rows(), ids=lambda row: row["network"])
def test_the_shared_trials_come_out_right(row):
    import entrepot_solver
    from entrepot import read_problem, solve_options

    said = []
    try:
        problem = read_problem(TRIALS / row["network"], on_warning=said.append)
    except InvalidInputError as error:
        said += error.findings
    if row["right"].startswith("says:"):
        assert row["right"].removeprefix("says:") in " ".join(map(str, said))
    else:
        result = entrepot_solver.solve(problem, solve_options(gap=0))
        assert result.HasField("plan")
        assert row["right"] == "solved" or result.plan.cost == pytest.approx(float(row["right"]))
