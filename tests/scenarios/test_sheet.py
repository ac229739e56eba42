"""Scenarios as rows mean what they do in YAML."""

import csv
import datetime

import openpyxl
import pytest
from tests.running import entrepot

from entrepot.errors import InvalidInputError
from entrepot.io.scenario_files.reader import read_scenarios

HEADER = "Scenario,Table,Column,Action,Value,Sweep,warehouse,period,Fixed cost,Note\n"
ROWS = """base,,gap,option,0.01,,,,,
Shut,Warehouses,status,set,closed,,007,2027-01,,the lease ends
Weak,demand,quantity,multiply by,"0,9",,,,,
,,fix contracts,option,base,,,,,
Shut,warehouses,storage_capacity,set,,,,,,
Swap,warehouses,,add row,,,Boise,,"$40,000.50",
,warehouses,,remove rows,,,Reno,,,
Outlook,lanes,weight_cost,add,,-1; 2,,,,
,,sourcing,option,,multi;jk,,,,
"""
YAML = """
options: {gap: 0.01}
scenarios:
  - name: Shut
    edits:
      - {table: warehouses, where: {warehouse: 007, period: 2027-01}, set: {status: closed}}
      - {table: warehouses, set: {storage_capacity: ""}}
  - {name: Weak, fix_contracts: base, edits: [{table: demand, scale: {quantity: 0.9}}]}
  - name: Swap
    edits:
      - {table: warehouses, add_rows: [{warehouse: Boise, fixed_cost: 40000.5}]}
      - {table: warehouses, where: {warehouse: Reno}, remove_rows: true}
  - name: Outlook
    sweep: [{table: lanes, add: {weight_cost: [-1, 2]}}, {options: {sourcing: [multi, jk]}}]
"""


def test_rows_in_a_file_a_folder_or_a_workbook_are_the_same_batch_as_yaml(tmp_path):
    (tmp_path / "s.yaml").write_text(YAML)
    (tmp_path / "scenarios.csv").write_text(HEADER + ROWS)
    book = openpyxl.Workbook()
    book.active.append(["another sheet"])
    sheet = book.create_sheet("Scenarios")
    sheet.append(["What if"])
    typed = {"2027-01": datetime.date(2027, 1, 1), "0,9": 0.9, "": None}
    for row in csv.reader((HEADER + ROWS).splitlines()):
        sheet.append([typed.get(cell, cell) for cell in row])
    book.save(tmp_path / "network.xlsx")

    for path in (tmp_path, tmp_path / "scenarios.csv", tmp_path / "network.xlsx"):
        assert read_scenarios(path) == read_scenarios(tmp_path / "s.yaml")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,demand,quantity,multiply,+15%", "multiply by 1.15"),
        ('A,demand,quantity,add,"1,500"', "ambiguous"),
        ("A,demand,quantity,set,12.000", "ambiguous"),
        ("A,demand,quantity,multiply,", "needs a value"),
        ("A,demand,quantity,multipy,2", "did you mean 'multiply'"),
        ("A,demand,quantity,,2", "action is missing"),
        ("A,demand,quantity,multiply,2,,East", "'warehouse' has no meaning"),
        ("A,warehouses,,remove rows,East", "'value' has no meaning"),
        ("A,demand,quantity,multiply,2,3;4", "not both"),
        ("A,,gapp,option,0.1", "no key 'gapp'"),
        ("A,demand,quantity,multiply,2,,,,,,stray", "heading is missing"),
        ("base,demand,quantity,multiply,2", "already taken"),
        (",demand,quantity,multiply,2", "name of its scenario"),
    ],
)
def test_a_row_that_could_be_misread_is_refused_with_its_number(tmp_path, row, words):
    (tmp_path / "scenarios.csv").write_text(f"{HEADER}\n{row}")

    with pytest.raises(InvalidInputError, match=words) as raised:
        read_scenarios(tmp_path)

    assert raised.value.findings[0].line == 3


def test_a_batch_needs_only_its_network(server, tiny_folder, tmp_path):
    command = ["batch", tiny_folder, "--out", tmp_path / "out", "--server", server]
    assert "no file named 'scenarios'" in entrepot(*command, status=2).stderr

    (tiny_folder / "scenarios.csv").write_text(HEADER + "Free,warehouses,fixed_cost,set,0")
    entrepot(*command)

    base, free = csv.DictReader((tmp_path / "out/comparison.csv").read_text().splitlines())
    assert (free["scenario"], float(free["fixed"])) == ("Free", 0)
    assert float(base["fixed"]) > 0
