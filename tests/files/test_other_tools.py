"""Nothing that may change the answer is dropped: it is read, or the reading stops and says why."""

import csv
import re
import shutil
from pathlib import Path

import pytest
from tests.files.samples import codes, errors, facts, read, written
from tests.support import SHARED

from entrepot import InvalidInputError
from entrepot.io.importer.terms import unsupported

TRIALS = SHARED / "trials" / "other_tools"
LANES = "origin,destination,unit_cost|East,Ames,2|East,Bath,5|West,Ames,4|West,Bath,3"
BASE = {
    "warehouses": "warehouse,fixed_cost|East,100|West,120",
    "demand": "customer,quantity|Ames,10|Bath,20",
    "lanes": LANES,
}
NONE = dict.fromkeys(BASE)
BILLS = {
    "production": "plant,product|Mill,Bread|Mill,Rye|Mill,Wheat",
    "demand": "customer,product,quantity|Ames,Bread,10|Bath,Bread,20",
    "lanes": LANES + "|Mill,East,1",
}
SUPPLIED = {
    "plants": "plant,fixed_cost|Mill,7",
    "production": "plant,product|Mill,product",
    "lanes": LANES + "|Mill,East,1",
}
LIMITED = {"warehouses": "warehouse,fixed_cost,throughput_capacity|East,100,25|West,120,15"}


def lanes(header, *cells):
    """The base's lanes with more columns, whose last cell repeats."""
    cells = [header, *cells, *[cells[-1]] * (4 - len(cells))]
    return "|".join(map(",".join, zip(LANES.split("|"), cells, strict=True)))


def sites(header, east, west):
    return {"warehouses": f"warehouse,fixed_cost,{header}|East,100,{east}|West,120,{west}"}


def name(tables):
    return next(filter(None, reversed(tables.values())), "")[:50]


@pytest.mark.parametrize(
    ("saved", "clean"),
    [
        (sites("Inclusion type", "Include", "Exclude"), sites("status", "open", "closed")),
        (sites("Status", "Include", "Exclude"), sites("status", "candidate", "closed")),
        (sites("Site status", "OPEN", "Consider"), sites("status", "open", "candidate")),
        (sites("Flag", "Must open", ""), sites("status", "open", "")),
        (sites("Enabled?", "1", "0"), sites("status", "candidate", "closed")),
        (sites("Force open", "TRUE", "FALSE"), sites("status", "open", "candidate")),
        (
            sites("status,facilitystatus", "Include,Open", "Exclude,Open"),
            sites("status", "open", "closed"),
        ),
        ({"lanes": lanes("Active", "Y", "Y", "Y", "N")}, {"lanes": LANES.rpartition("|")[0]}),
        ({"lanes": lanes("Exclude", "", "", "", "x")}, {"lanes": LANES.rpartition("|")[0]}),
        (
            {"demand": "customer,quantity,Order status|Ames,10,Shipped|Bath,20,Open|Bath,9,Void"},
            {},
        ),
        (
            {"customers": "customer,Status|Ames,Include|Bath,Exclude"},
            {
                "customers": "customer|Ames",
                "demand": "customer,quantity|Ames,10",
                "lanes": "origin,destination,unit_cost|East,Ames,2|West,Ames,4",
            },
        ),
        (
            {
                **dict.fromkeys(["warehouses", "demand"]),
                "lanes": SUPPLIED["lanes"],
                "Nodes": "Node,Level,Rent,Demand|Mill,Factory,7,|East,DC,100,0"
                "|West,Depot,120,0|Ames,Store,,10|Bath,Store,,20|Total,,227,30",
            },
            SUPPLIED | {"customers": "customer|Ames|Bath"},
        ),
        (
            {"Assumptions": "Max. number of DCs,1|Prepared on date,2027-01-04"},
            {"open_limits": "max_open|1"},
        ),
        (
            {"lanes": lanes("Lane capacity", "8", "")},
            {"flow_limits": "origin,destination,max_weight|East,Ames,8"},
        ),
        (
            {"lanes": "From,To,Cost per truck,Payload|East,Ames,50,8|East,Bath,70,12"},
            {
                "modes": "mode,capacity|truck 8,8|truck 12,12",
                "lanes": "origin,destination,mode,vehicle_cost|East,Ames,truck 8,50"
                "|East,Bath,truck 12,70",
            },
        ),
        (
            {
                "lanes": "From,To,$ per 100 units|East,Ames,200|East,Bath,500|West,Ames,400"
                "|West,Bath,300"
            },
            {},
        ),
        (
            {"periods": "Month,Seasonal index|Jan,1|Feb,1.5"},
            {
                "periods": "period|Jan|Feb",
                "demand": "customer,period,quantity|Ames,Jan,10|Ames,Feb,15|Bath,Jan,20"
                "|Bath,Feb,30",
            },
        ),
        ({"warehouses": "SITENAME,FIXEDOPERATINGCOST|East,100|West,120"}, {}),
        ({"demand": "Customer,Weight (kg)|Ames,10|Bath,20"}, {}),
        ({"lanes": re.sub(r"(\d)", r"\g<1>00", LANES).replace("cost", "cost (per 100)")}, {}),
        (
            {"lanes": lanes("Min. freight charge", "30", "")},
            {
                "lanes": LANES.replace("|East,Ames,2", ""),
                "rate_cards": "origin,destination,weight_cost,min_charge|East,Ames,2,30",
            },
        ),
        ({"demand": "(cases),Requirement|Ames,10|Bath,20"}, {}),
        (
            NONE
            | {
                "Sheet1": "$ per unit,Ames,Bath,Supply,Rent,Notes|East,2,5,25,100,new"
                "|West,4,3,15,120"
                "|Requirement,10,20,,|Total,6,8,40,220"
            },
            LIMITED,
        ),
        (
            NONE
            | {
                "Costs": "$ per unit,East,West,Demand|Ames,2,4,10|Bath,5,3,20|Capacity,25,15,"
                "|Fixed cost,100,120,"
            },
            LIMITED,
        ),
        (
            NONE
            | {
                "supply": "Plant,Capacity,unit_cost|East,25,1|West,15,2",
                "markets": "Market,Demand|Ames,10|Bath,20",
                "lanes": LANES,
            },
            {
                "warehouses": "warehouse",
                "customers": "customer|Ames|Bath",
                "plants": "plant,capacity|East,25|West,15",
                "production": "plant,product,unit_cost|East,product,1|West,product,2",
            },
        ),
        (
            NONE
            | {
                "warehouses": BASE["warehouses"],
                "customers": "Store name,Store no,Demand|A,Ames,10|B,Bath,20",
                "Unit costs": "$/unit,East,West|Ames,2,4|Bath,5,3",
            },
            {"customers": "customer|Ames|Bath"},
        ),
    ],
    ids=name,
)
def test_what_is_plain_is_read_and_a_warning_says_how(tmp_path, saved, clean):
    problem, warnings = read(written(tmp_path / "saved", BASE | saved))

    assert facts(problem) == facts(read(written(tmp_path / "clean", BASE | clean))[0])
    assert any(code.startswith("GUESSED") for code in codes(warnings))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (sites("Active", "Y", "N"), "translate it into status"),
        (sites("Initial state", "Existing", "Potential"), "'Existing'"),
        (sites("Initially open", "TRUE", "FALSE"), "open_for"),
        (sites("Category", "Existing", "Greenfield"), "'Existing'"),
        (sites("Remark", "Must open", ""), "'Must open'"),
        (sites("Status", "Existing", "Candidate"), "translate it into status"),
        (sites("Pick", "In", "Out"), "'In', 'Out'"),
        ({"warehouses": "warehouse,fixed_cost (000s)|East,1|West,2"}, "the factor 1000"),
        ({"periods": "period,Demand index|1,120"}, "other units"),
        ({"Seasonality": "Month,Index|Jan,1.2|Feb,0.8"}, "'Index'"),
        (BILLS | {"bom": "Name,product,component,quantity|a,Bread,Rye,2|b,Bread,Wheat,1"}, "added"),
        (sites("Phase status", "A", "B"), "'A', 'B'"),
        (sites("Type", "Plant", "Shed"), "which rows are plants"),
        (sites("Use", "x", ""), "'Use' says 'x'"),
        (
            {"customers": "customer,Served from|Ames,West|Bath,East"},
            "tie each row to that warehouse",
        ),
        ({"customers": "customer,Policy|Ames,Single source|Bath,Single source"}, "--sourcing"),
        ({"customers": "customer,Growth|Ames,1.1|Bath,1.3"}, "'Growth' holds numbers"),
        ({"periods": "period,Weighting|1,0.5"}, "'Weighting' holds numbers"),
        (
            {"demand": "customer,quantity,Case|Ames,1,Low|Ames,2,High|Bath,1,Low|Bath,3,High"},
            "tells apart",
        ),
        ({"demand": "Order no,customer,Qty,Scenario|1,Ames,1,Low|2,Ames,2,High"}, "'Low', 'High'"),
        ({"demand": "customer,Weight,Volume|Ames,10,1|Bath,20,2"}, "not the only one"),
        (
            {
                "demand": "customer,Qty,Weight|Ames,1,9|Bath,2,8",
                "lanes": "From,To,$/kg|East,Ames,1",
            },
            "prices by weight",
        ),
        (BILLS | {"bom": "product,component,quantity,Scrap|Bread,Rye,2,0.1"}, "'Scrap' holds"),
        ({"Inputs": "Parameter,Value|Freight per km,0.4|Author,Kim"}, "'Freight per km' as '0.4'"),
        ({"Inputs": "Parameter,Value|Single sourcing,Yes"}, "--sourcing"),
        ({"Flow constraints": "Origin,Destination,Type,Value|East,Ames,Max,5"}, "'Value'"),
        ({"Expenses": "Facility,Kind,Amount|East,Insurance,9|West,Insurance,7"}, "'Amount'"),
        ({"Demand south": "customer,quantity|Cork,5"}, "(more of) demand"),
        ({"warehouses": "Max sites,1|warehouse,fixed_cost,group|East,1,a|West,2,a"}, "above the"),
        ({"warehouses": BASE["warehouses"] + "||Customer,Demand|Ames,10"}, "another table"),
        ({"lanes": lanes("Capacity,Truck cost", "9,50")}, "max_flow or vehicle_capacity"),
    ],
    ids=lambda it: name(it) if isinstance(it, dict) else "",
)
def test_what_may_change_the_answer_stops_and_says_what_to_do(tmp_path, tables, words):
    found = errors(written(tmp_path, BASE | tables))

    assert words in " ".join(map(str, found))
    assert "mapping" in found[0].message
    assert len(found) <= 3


@pytest.mark.parametrize(
    ("tables", "lacking"),
    [
        (
            BILLS
            | {"bom": "Recipe,product,component,quantity|Dark,Bread,Rye,2|Light,Bread,Wheat,1"},
            unsupported.RECIPES,
        ),
        ({"demand": "customer,quantity,Returned units|Ames,10,1|Bath,20,3"}, unsupported.RETURNS),
        ({"lanes": LANES + "|Ames,East,1|Bath,East,1"}, unsupported.RETURNS),
        ({"modes": "mode,Capacity (kg),Capacity (m3)|van,900,8"}, unsupported.VOLUME),
        ({"modes": "mode,Payload,Max cube|van,900,8"}, unsupported.VOLUME),
        ({"lanes": lanes("MOQ", "5")}, unsupported.MINIMUM_ORDER),
        ({"lanes": lanes("Min shipment size", "5")}, unsupported.MINIMUM_ORDER),
        ({"Targets": "Name,Value|Emissions ceiling (t),90"}, unsupported.CARBON_CAP),
        ({"settings": "Name,Value|Capital budget,90"}, unsupported.BUDGET),
    ],
    ids=lambda it: name(it) if isinstance(it, dict) else "",
)
def test_what_cannot_be_modelled_is_said_so_with_no_column_to_try(tmp_path, tables, lacking):
    [finding] = errors(written(tmp_path, BASE | tables))

    assert finding.code == "CANNOT_MODEL"
    assert str(lacking) in finding.message
    assert "min_weight" not in finding.message


def test_the_docs_list_all_that_cannot_be_modelled():
    page = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")

    for it in unsupported.ALL:
        assert f"| {it.what} | {it.workaround} |" in page.replace("`", "")


@pytest.mark.parametrize(
    "tables",
    [
        sites("Manager,Tenure,Notes", "Kim,Leased,lease ends soon", "Lee,Owned,"),
        sites("Type,Phone", "Cross-dock,555 0101", "Regional DC,555 0102"),
        {
            "demand": "customer,quantity,Segment,Sales value,Scenario|Ames,10,A,99,Base"
            "|Bath,20,B,7,Base"
        },
        {"demand": "customer,quantity,Current DC|Ames,10,East|Bath,20,West"},
        {"lanes": lanes("Carrier", "Swift", "Rapid")},
        {"warehouses 2026": "warehouse,fixed_cost|East,90|West,110"},
        {"Old rates": "From,To,Toll|East,Ames,3"},
        {"Current flows": "origin,destination,quantity|East,Ames,10"},
        {"What if": "scenario,table,column,action,value,customer|Up,demand,quantity,add,5,Ames"},
        {"labels": "Name,Value|Author,Kim"},
        {"Contacts": "DC,Manager,Phone|East,Kim,555|West,Lee,556"},
        {"Parameters": "Name,Value|Model name,Spring|Version,3|Time limit,60"},
    ],
    ids=name,
)
def test_plain_labels_pass_with_a_warning(tmp_path, tables):
    problem, warnings = read(written(tmp_path / "saved", BASE | tables))

    assert facts(problem) == facts(read(written(tmp_path / "clean", BASE))[0])
    assert "ignored" in warnings[0].message


def many(header, row):
    return "|".join([header, *(row.replace("#", str(number)) for number in range(300))])


@pytest.mark.parametrize(
    "tables",
    [
        {"lanes": many("origin,destination,Tarief", "East,C#,2")},
        {"lanes": many("origin,destination", "East,C#")},
        {"lanes": many("origin,destination,unit_cost", "East,Client #,2")},
        {"lanes": many("origin,destination,distance", "East,C#,2"), "modes": "mode,Lading|van,5"},
        {"warehouses": "Wie,Huur|East,100"},
        {"demand": many("Wie,Hoeveel", "C#,1")},
    ],
    ids=name,
)
def test_errors_that_follow_from_another_are_not_listed(tmp_path, tables):
    large = {
        "demand": many("customer,quantity", "C#,1"),
        "lanes": many("origin,destination,unit_cost", "East,C#,2"),
    }

    assert len(errors(written(tmp_path, BASE | large | tables))) <= 2


# For each shared trial that stops and can be modelled, or has a workaround.
MAPPINGS = {
    "sizes_across": "source,table,heading,column,key\nfixed_cost,warehouses\n"
    "fixed_cost,warehouse_sizes,Small | Large,fixed_cost,size\n"
    "capacity,warehouse_sizes,Small | Large,throughput_capacity,size",
    "weight_or_volume": "heading,column\nweight,quantity\nvolume,ignore",
    "overtime": "heading,column\novertime cost,overtime_unit_cost",
    "cube": "heading,column\nvolume,weight\nweight,ignore\nvolume capacity,capacity"
    "\ncapacity,ignore",
    "returns": "source,table,heading,column\nstores,demand,Returns,quantity\n"
    ",,From,destination\n,,To,origin",
    "substitutes.xlsx": "source,where\nBOM,BOM Name = Recycled",
}


def shared_rows():
    expected = TRIALS / "expected.csv"
    return list(csv.DictReader(expected.read_text().splitlines())) if expected.exists() else []


@pytest.mark.parametrize("row", shared_rows(), ids=lambda row: row["network"])
def test_the_shared_trials_load_or_stop_and_then_load_with_a_mapping(row, tmp_path):
    import entrepot_solver
    from entrepot import solve_options

    path = tmp_path / row["network"]
    (shutil.copy if path.suffix else shutil.copytree)(TRIALS / row["network"], path)
    try:
        problem, _ = read(path)
    except InvalidInputError as error:
        if row["as_saved"] == "loads":
            raise
        problem, said = None, codes(error.findings)
    if problem is None and path.name not in MAPPINGS:
        assert said == ["CANNOT_MODEL"]
        return
    if problem is None:
        beside = Path(re.sub(r"\.xlsx$", ".mapping.csv", str(path)))
        path.chmod(0o700)
        (beside if path.suffix else path / "mapping.csv").write_text(MAPPINGS[path.name])
        problem, _ = read(path)

    result = entrepot_solver.solve(problem, solve_options(gap=0))
    assert result.plan.cost == pytest.approx(float(row["right"]))
