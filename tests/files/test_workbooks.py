"""Networks as workbooks: those that people make, and the template."""

import csv
import io
from datetime import datetime
from zipfile import ZipFile

import openpyxl
import pytest
from tests.files.samples import CLEAN, SMALL, codes, errors, read

from entrepot.io.problems import write_problem
from entrepot.problem.periods import horizon
from entrepot.problem.schema import TABLES
from entrepot.v1.problem_pb2 import Problem


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for table, text in SMALL.items():
        sheet = book.create_sheet(table)
        for row in csv.reader(io.StringIO(text)):
            sheet.append([int(cell) if cell.isdigit() else cell for cell in row])
    return book


def saved(book, tmp_path, *replacements):
    """Save the workbook, with changes to its XML for what openpyxl cannot write."""
    draft, path = io.BytesIO(), tmp_path / "Network.XLSX"
    book.save(draft)
    with ZipFile(draft) as source, ZipFile(path, "w") as target:
        parts = {name: source.read(name) for name in source.namelist()}
        for old, new in replacements:
            assert any(old in part for part in parts.values())
            parts = {name: part.replace(old, new) for name, part in parts.items()}
        for name, part in parts.items():
            target.writestr(name, part)
    return path


def test_titles_offsets_and_other_sheets(book, tmp_path):
    book["demand"].insert_rows(1, 3)
    book["demand"].insert_cols(1)
    book["demand"]["B1"] = "Forecast for 2027"
    book["demand"].merge_cells("B1:E1")
    book["demand"]["E6"] = -1
    book["lanes"].title = "Lanes "
    book.create_sheet("Notes").append(["Ask about rates"])

    assert list(map(str, errors(saved(book, tmp_path)))) == [
        "demand, row 6, column quantity: -1 is negative"
    ]


def test_months_that_became_dates_are_months_again(book, tmp_path):
    book["demand"]["C2"], book["demand"]["C3"] = datetime(2027, 1, 1), datetime(2027, 2, 1)

    assert horizon(read(saved(book, tmp_path))[0]) == ["2027-01", "2027-02"]


def test_dates_across_the_columns(book, tmp_path):
    book["demand"].delete_rows(1, 3)
    book["demand"].append(["customer", "product", datetime(2027, 1, 1), datetime(2027, 2, 1)])
    book["demand"].append(["Ames", "Flour", 10, 20.5])

    problem, _ = read(saved(book, tmp_path))

    assert [(r.period, r.quantity) for r in problem.demand] == [("2027-01", 10), ("2027-02", 20.5)]


def test_a_code_is_read_as_it_is_shown(book, tmp_path):
    book["production"]["B2"] = "007"
    for cell in (book["demand"]["B2"], book["demand"]["B3"]):
        cell.value, cell.number_format = 7, "000"

    problem, warnings = read(saved(book, tmp_path))

    assert (problem.demand[0].product, warnings) == ("007", [])


def test_a_cell_merged_downwards_speaks_for_each_row(book, tmp_path):
    book["demand"]["E1"], book["demand"]["E2"] = "shortage_cost", 9
    book["demand"].merge_cells("E2:E3")
    book["demand"].merge_cells("A2:A3")

    problem, _ = read(saved(book, tmp_path))

    assert [(row.customer, row.shortage_cost) for row in problem.demand] == [("Ames", 9)] * 2


def test_a_formula_gives_its_saved_result(book, tmp_path):
    book["warehouses"]["B2"] = "=6*7"

    problem, _ = read(saved(book, tmp_path, (b"6*7</f><v />", b"6*7</f><v>42</v>")))

    assert problem.warehouses[0].fixed_cost == 42


@pytest.mark.parametrize("result", [b"<v />", b"<v>0</v>"])
def test_a_formula_never_worked_out_is_not_an_empty_cell(book, tmp_path, result):
    book["warehouses"]["B2"] = "=6*7"

    [finding] = errors(saved(book, tmp_path, (b"6*7</f><v />", b"6*7</f>" + result)))

    assert "a formula but no result" in finding.message


@pytest.mark.parametrize(
    ("value", "words"),
    [("#DIV/0!", "the error #DIV/0!"), (datetime(2027, 5, 1), "the date"), ("1.234", "ambiguous")],
)
def test_cells_that_hold_no_number(book, tmp_path, value, words):
    book["warehouses"]["B2"] = value

    assert words in errors(saved(book, tmp_path))[0].message


def test_a_sheet_that_understates_its_size_is_read_in_full(book, tmp_path):
    problem, _ = read(saved(book, tmp_path, (b'ref="A1:D3"', b'ref="A1:D2"')))

    assert len(problem.demand) == 2


@pytest.mark.parametrize("content", [b"", b"customer,product", b"PK\x03\x04cut short"])
def test_what_is_not_a_workbook_is_refused(tmp_path, content):
    (tmp_path / "a.xlsx").write_bytes(content)

    assert codes(errors(tmp_path / "a.xlsx")) == ["BAD_FILE"]


def test_the_template_explains_every_column_and_can_be_filled_in(tmp_path):
    write_problem(Problem(), tmp_path / "template.xlsx")
    assert set(codes(errors(tmp_path / "template.xlsx"))) == {"EMPTY_TABLE"}

    book = openpyxl.load_workbook(tmp_path / "template.xlsx")
    for table in TABLES.values():
        header = book[table.name][1]
        assert [cell.value for cell in header] == list(table.columns)
        for cell, column in zip(header, table.columns.values(), strict=True):
            assert cell.comment.text.startswith("Required.") == column.required
        for row in csv.DictReader(io.StringIO(SMALL.get(table.name, ""))):
            book[table.name].append([row.get(column) for column in table.columns])

    problem, warnings = read(saved(book, tmp_path))
    assert (len(problem.demand), warnings) == (2, [])


def test_names_stay_text(tmp_path):
    write_problem(CLEAN, tmp_path / "a.xlsx")

    book = openpyxl.load_workbook(tmp_path / "a.xlsx")

    cells = [book["customers"]["A4"], book["products"]["A2"], book["periods"]["A2"]]
    assert [(c.value, c.data_type) for c in cells] == [
        ("=1+1", "s"),
        ("007", "s"),
        ("2027-01", "s"),
    ]
