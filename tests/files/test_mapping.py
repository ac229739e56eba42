"""Any tidy table can be mapped as it is, and the draft proposes how."""

import re
from pathlib import Path

import pytest
from tests.files.samples import codes, errors, facts, folder, read, written

from entrepot import read_problem
from entrepot.errors import InvalidInputError

LANES = "origin,destination,unit_cost|East,Ames,2|East,Bath,5|West,Ames,4|West,Bath,3"
BASE = {
    "warehouses": "warehouse,fixed_cost|East,100|West,120",
    "demand": "customer,quantity|Ames,10|Bath,20",
    "lanes": LANES,
}
NONE = dict.fromkeys(BASE)
SIZES = {
    "warehouses": "warehouse|East|West",
    "warehouse_sizes": "warehouse,size,fixed_cost,throughput_capacity|East,small,1,10"
    "|East,large,2,20|West,small,3,30",
}
ONE_SHEET = NONE | {
    "Model": "Depot,Rent,,Customer,Demand|East,100,,Ames,10|West,120,,Bath,20||"
    "Freight cost per unit|,Ames,Bath|East,2,5|West,4,3"
}


def mapped(path, tables, mapping):
    return folder(written(path, BASE | tables), mapping=mapping)


CASES = {
    "a filter": (
        {"demand": "customer,quantity,Plan,Wave|Ames,10,B,7|Bath,20,c,8|Ames,5,A,7|Bath,6,B,6"},
        "source,where\ndemand,Plan = B | C\ndemand,Wave >= 7",
        {},
    ),
    "a filter that takes a site's lanes with it": (
        {
            "warehouses": "warehouse,fixed_cost,Wave|East,100,1|West,120,1|Far,,2",
            "lanes": LANES + "|Far,Ames,1",
        },
        "table,column,where\nwarehouses,,Wave != 2",
        {},
    ),
    "constants": (
        {
            "warehouses": "warehouse,fixed_cost|East,100|West,",
            "lanes": "destination,unit_cost|Ames,2",
        },
        "table,column,value\nwarehouses,fixed_cost,120\nlanes,origin,East\nopen_limits,max_open,1",
        {"lanes": "origin,destination,unit_cost|East,Ames,2", "open_limits": "max_open|1"},
    ),
    "a translation, and one heading as two columns": (
        {"warehouses": "warehouse,fixed_cost,Stand|East,100,Bestand|West,120,Neu"},
        "heading,column,translate\nStand,status,Bestand = open | Neu =\nStand,open_for,Bestand=3|"
        "Neu=",
        {"warehouses": "warehouse,fixed_cost,status,open_for|East,100,open,3|West,120,,"},
    ),
    "one source as several tables": (
        {
            "demand": None,
            "lanes": "Von,Nach,Satz,Menge,Row|East,Ames,2,10,a|East,Bath,5,20,a|West,Ames,4,,b"
            "|West,Bath,3,,b",
        },
        "source,table,heading,column,where\nlanes,lanes,Satz,unit_cost\nlanes,demand,Nach,customer"
        "\nlanes,demand,,,Row = a\nlanes,,Row,ignore",
        {},
    ),
    "ranges": (
        ONE_SHEET,
        "source,table,range\nModel,warehouses,A1:B3\nModel,demand,D:E\nModel,lanes,A5:C",
        {},
    ),
    "headings down the side": (
        {"warehouses": "Depot,East,West|Rent,100,120"},
        "source,table,transpose\nwarehouses,warehouses,yes",
        {},
    ),
    "columns as a key": (
        {"warehouses": "DC,R1,R2,small,large|East,1,2,10,20|West,3,,30,"},
        "source,table,heading,column,key\nwarehouses,warehouses\n"
        "warehouses,warehouse_sizes,R1,fixed_cost,size = small\n"
        "warehouses,warehouse_sizes,R2,fixed_cost,size = large\n"
        "warehouses,warehouse_sizes,small .. large,throughput_capacity,size",
        SIZES,
    ),
    "all other columns as a key": (
        {"lanes": "Who,East,West|Ames,2,4|Bath,5,3"},
        "table,heading,column,key\nlanes,Who,destination\nlanes,*,unit_cost,origin",
        {},
    ),
    "rows as columns": (
        {"warehouses": "DC,Expense,Amount|East,Lease,1200|East,Fit-out,9|West,Lease,1440"},
        "heading,column,factor,where\nAmount,fixed_cost,1/12,Expense = Lease\n"
        "Amount,opening_cost,,Expense = Fit-out",
        {"warehouses": "warehouse,fixed_cost,opening_cost|East,100,9|West,120,"},
    ),
    "cells by name and by address": (
        {"Inputs": "Name,Value|Pick fee,0.5|Sheds,1|Spare,7"},
        "source,table,column,cell,factor\nInputs,warehouses,handling_cost,Pick fee,2\n"
        "Inputs,open_limits,max_open,B3\nInputs,,ignore,Spare",
        {
            "warehouses": "warehouse,fixed_cost,handling_cost|East,100,1|West,120,1",
            "open_limits": "max_open|1",
        },
    ),
    "the whole cost of overtime": (
        {"production": "plant,product,unit_cost,capacity,OT cost|Mill,Oats,4,9,6.5"},
        "heading,column\nOT cost,overtime_unit_cost",
        {"production": "plant,product,unit_cost,capacity,overtime_premium|Mill,Oats,4,9,2.5"},
    ),
    "the whole cost of overtime, beside a period's own unit cost": (
        {
            "demand": "customer,period,quantity|Ames,1,10|Bath,2,20",
            "production": "plant,product,period,unit_cost,capacity,OT cost|Mill,Oats,,10,9,15"
            "|Mill,Oats,2,12,,",
        },
        "heading,column\nOT cost,overtime_unit_cost",
        {
            "demand": "customer,period,quantity|Ames,1,10|Bath,2,20",
            "production": "plant,product,period,unit_cost,capacity,overtime_premium"
            "|Mill,Oats,,10,9,5|Mill,Oats,2,12,,3",
        },
    ),
    "a column with no heading": (
        {"warehouses": "warehouse,|East,100|West,120"},
        "table,heading,column\nwarehouses,column B,fixed_cost",
        {},
    ),
    "a place": (
        {"demand": "customer,quantity,Sitz,Staat|Ames,10,Ames,IA|Bath,20,Bath,ME"},
        "heading,column\nSitz,city\nStaat,region",
        {"customers": "customer,city,state|Ames,Ames,IA|Bath,Bath,ME"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_step_gives_the_clean_network(tmp_path, case):
    saved, mapping, clean = CASES[case]

    problem, _ = read(mapped(tmp_path / "saved", saved, mapping))

    assert facts(problem) == facts(read(written(tmp_path / "clean", BASE | clean))[0])


@pytest.mark.parametrize(
    ("saved", "clean"),
    [
        (ONE_SHEET, {}),
        (
            {
                "warehouses": "DC,Rent small,Rent large,Throughput small,Throughput large"
                "|East,1,2,10,20|West,3,,30,"
            },
            SIZES,
        ),
        (
            {
                "warehouses": None,
                "Rent": "DC,small,large|East,1,2|West,3,",
                "Throughput": "DC,small,large|East,10,20|West,30,",
            },
            SIZES,
        ),
    ],
)
def test_a_layout_that_the_draft_proposes_needs_no_editing(tmp_path, saved, clean):
    path = written(tmp_path / "saved", BASE | saved)
    assert "UNREAD_DATA" in codes(errors(path, draft_mapping=True))

    (path / "mapping-draft.csv").rename(path / "mapping.csv")

    assert facts(read(path)[0]) == facts(read(written(tmp_path / "clean", BASE | clean))[0])


@pytest.mark.parametrize(
    ("tables", "proposed"),
    [
        ({"warehouses": "warehouse,Today|East,Existing|West,Planned"}, "Existing =  | Planned ="),
        ({"warehouses": "warehouse,Type|East,Shed|West,Shed|Mill,Plant"}, "Type = Plant"),
        ({"Inputs": "Name,Value|Pick fee,0.5"}, ",Pick fee,"),
        ({"lanes": "destination,unit_cost|Ames,2"}, "origin, with one value"),
    ],
)
def test_a_question_left_open_in_the_draft_still_stops(tmp_path, tables, proposed):
    path = written(tmp_path, BASE | tables)
    errors(path, draft_mapping=True)
    draft = (path / "mapping-draft.csv").rename(path / "mapping.csv").read_text("utf-8-sig")

    assert proposed in draft
    assert errors(path)


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ("source,where\ndemand,customer Ames", "is no condition"),
        ("source,where\ndemand,Client = Ames", "has the heading 'Client'"),
        ("source,where\ndemand,customer = Amse", "no row has 'Amse'"),
        ("source,where\ndemand,customer > 5", "cannot be compared"),
        ("source,table,range\ndemand,demand,B9:A1", "is no range"),
        ("heading,column,translate\ncustomer,customer,Ames", "is no translation"),
        ("heading,column,value\nquantity,quantity,5", "just one of"),
        ("heading,column,key\nquantity,quantity,fixed_cost", "no column of names"),
        ("source,table,column,cell\ndemand,open_limits,max_open,Z9", "no value at or beside"),
        ("table,column,value\nproduction,unit_cost,5", "the column is missing"),
    ],
)
def test_a_slip_in_the_mapping_is_named(tmp_path, mapping, words):
    assert words in errors(mapped(tmp_path, {}, mapping))[0].message


def test_the_example_in_the_docs_works(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    [mapping] = re.findall(r"```csv\n(source,table,heading,column,where.*?)```", page, re.S)
    tables = {
        "warehouses": None,
        "Sites": "Site,Kind,Town,Keep|Mill,Works,,Ja|East,Shed,,Ja|West,Shed,,Nein",
        "Rents": "Site,S,L|East,1,2|West,3,",
        "Inputs": "Sheds at most,1",
        "lanes": LANES + "|Mill,East,1",
    }

    problem, _ = read(mapped(tmp_path, tables, mapping))

    assert [row.plant for row in problem.plants] == ["Mill"]
    assert [row.status for row in problem.warehouses] == [2, 1]
    assert [row.fixed_cost for row in problem.warehouse_sizes] == [1, 2, 3]
    assert problem.open_limits[0].max_open == 1


def test_a_lane_with_a_minimum_charge_keeps_its_emissions(tmp_path):
    lanes = "origin,destination,weight_cost,min_charge,co2|East,Ames,2,50,3|West,Bath,5,,"
    problem = read_problem(written(tmp_path, BASE | {"lanes": lanes}))
    assert [row.co2 for row in problem.lanes if row.destination == "Ames"] == [3]


def test_a_minimum_charge_beside_a_rate_for_one_period_is_refused(tmp_path):
    tables = {
        "demand": "customer,period,quantity|Ames,1,10|Ames,2,20",
        "lanes": "origin,destination,period,weight_cost,min_charge|East,Ames,,2,50|East,Ames,2,9,",
    }
    with pytest.raises(InvalidInputError, match="a minimum charge goes with one rate"):
        read_problem(written(tmp_path, BASE | tables))
