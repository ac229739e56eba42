"""CSV files as people save them give the problem that the clean ones give, or a clear error."""

import csv
import io
import re
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.files.samples import (
    CLEAN,
    NETWORK,
    SMALL,
    codes,
    errors,
    folder,
    read,
    sample,
    small,
    text_of,
)

from entrepot.errors import InputWarning, InvalidInputError
from entrepot.io.problems import read_problem

TABLES = sorted(file.stem for file in NETWORK.iterdir())


def resave(text, change=lambda rows: rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(change(list(csv.reader(io.StringIO(text)))))
    return out.getvalue()


def german(rows):
    def number(cell):
        if cell == "007" or not re.fullmatch(r"-?\d+(\.\d+)?", cell):
            return cell
        return f"{float(cell):,}".removesuffix(".0").translate(str.maketrans(",.", ".,"))

    return [list(map(number, row)) for row in rows]


def headers(change):
    return lambda text: resave(text, lambda rows: [list(map(change, rows[0])), *rows[1:]])


QUIET = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Unicode text": lambda text: resave(text, delimiter="\t").encode("utf-16"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "all quoted": lambda text: resave(text, quoting=csv.QUOTE_ALL),
    "semicolons": lambda text: resave(text, delimiter=";"),
    "a line that names the delimiter": lambda text: "sep=|\n" + resave(text, delimiter="|"),
    "German numbers": lambda text: resave(text, german, delimiter=";"),
    "headers as words": headers(lambda name: f" {name.replace('_', ' ').title()} "),
    "headers in camel case": headers(lambda name: name.title().replace("_", "")),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n  \n"),
    "an empty first column": lambda text: resave(text, lambda rows: [["", *r] for r in rows]),
    "reversed columns": lambda text: resave(text, lambda rows: [r[::-1] for r in rows]),
    "padded cells": lambda text: resave(text, lambda rows: [[f" {c} " for c in r] for r in rows]),
}
WARNED = {
    "GUESSED_ENCODING": lambda text: text.encode("cp1252"),
    "IGNORED_ROW": lambda text: "Network for 2027\nExported by,SAP\n\n" + text,
    "UNKNOWN_COLUMN": lambda text: resave(text, lambda rows: [[*r, "remark"] for r in rows]),
}


@pytest.mark.parametrize("form", QUIET)
def test_every_table_saved_another_way_is_the_same(tmp_path, form):
    network = sample(tmp_path, **{table: QUIET[form](text_of(table)) for table in TABLES})

    assert read(network) == (CLEAN, [])


@pytest.mark.parametrize("code", WARNED)
def test_what_is_guessed_or_left_out_is_said(tmp_path, code):
    problem, warnings = read(sample(tmp_path, **{t: WARNED[code](text_of(t)) for t in TABLES}))

    assert problem == CLEAN
    assert set(codes(warnings)) == {code}


def test_warnings_are_not_lost_with_nobody_to_tell(tmp_path):
    with pytest.warns(InputWarning, match="'colour'"):
        read_problem(small(tmp_path, warehouses="warehouse,colour\nEast,red"))


def named(tmp_path, name, encoding):
    tables = {table: text.replace("Ames", name).encode(encoding) for table, text in SMALL.items()}
    return small(tmp_path, **tables)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("São Paulo", "cp1252"),
        ("Zürich", "cp1252"),
        ("Zürich", "mac_roman"),
        ("Zürich", "cp850"),
        ("Łódź Wrocław Gdańsk", "cp1250"),
        ("Нижний Новгород", "cp1251"),
        ("東京の物流センター", "cp932"),
        ("서울특별시 강남구 물류센터 부산", "cp949"),
    ],
)
def test_a_guessed_code_page_is_shown_on_a_name(tmp_path, name, encoding):
    problem, warnings = read(named(tmp_path, name, encoding))

    assert problem.demand[0].customer == name
    assert name in warnings[0].message


def test_a_currency_sign_alone_needs_no_warning_about_the_code_page(tmp_path):
    warehouses = "warehouse;fixed_cost\nEast;1.234,5 €".encode("cp1252")

    problem, warnings = read(small(tmp_path, warehouses=warehouses))

    assert (problem.warehouses[0].fixed_cost, warnings) == (1234.5, [])


def test_a_code_page_that_cannot_be_told_is_asked_for(tmp_path):
    network = named(tmp_path, "北京", "gbk")

    assert "--encoding" in errors(network)[0].message
    problem, warnings = read(network, encoding="gbk")
    assert (problem.demand[0].customer, warnings) == ("北京", [])


def test_a_unicode_file_proves_the_code_page_of_another(tmp_path):
    lanes, demand = (SMALL[table].replace("Ames", "Gdańsk") for table in ("lanes", "demand"))

    problem, warnings = read(small(tmp_path, lanes=lanes, demand=demand.encode("cp1250")))

    assert (problem.demand[0].customer, warnings) == ("Gdańsk", [])


def test_a_stray_byte_does_not_turn_a_whole_file_into_a_code_page(tmp_path):
    text = "warehouse\nZürich\nGenève\n".encode() + "Liège\n".encode("cp1252")

    [finding] = errors(small(tmp_path, warehouses=text))

    assert (finding.code, finding.table, finding.line) == ("BAD_ENCODING", "warehouses", 4)


def test_file_names_may_be_in_any_case_and_spacing(tmp_path):
    network = sample(tmp_path)
    (network / "safety_stock.csv").rename(network / "Safety Stock.CSV")
    (network / "demand.csv").rename(network / "DEMAND.csv.csv")
    (network / "lanes.csv").rename(network / "lanes.txt")
    for litter in ("._demand.csv", "README.txt", "~$modes.csv"):
        (network / litter).write_text("litter")

    assert read(network) == (CLEAN, [])


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("safty_stock.csv", "UNKNOWN_TABLE", "did you mean 'safety_stock'?"),
        ("safety_stock.xlsx", "BAD_FILE", "cannot be read as a workbook"),
        ("Products.tsv", "DUPLICATE_TABLE", "remove one"),
    ],
)
def test_a_table_is_never_dropped_for_its_file_name(tmp_path, name, code, words):
    network = sample(tmp_path)
    (network / "safety_stock.csv").rename(network / name)

    [finding] = errors(network)

    assert finding.code == code
    assert words in finding.message


def test_another_file_is_ignored_with_a_warning(tmp_path):
    assert codes(read(sample(tmp_path, budget="a,b\n1,2"))[1]) == ["UNKNOWN_TABLE"]


@pytest.mark.parametrize(
    ("warehouses", "message"),
    [
        (None, "warehouses: there is no file for this table"),
        ("", "warehouses: the table is empty, without even a header"),
        ("East,100", "no row is a header"),
        ("fixed_cost\n100", "row 1, column warehouse: the column is missing"),
        ("warehuose\nEast", "did you mean 'warehouse'?"),
        ("warehouse,fixed_cots\nEast,100", "did you mean 'fixed_cost'?"),
        ("warehouse,fixed_cost,Fixed Cost\nEast,1,2", "both 'fixed_cost' and 'Fixed Cost'"),
        ("warehouse,fixed_cost\nEast,1,200", "row 2: the row has 3 cells and the header 2"),
        ("warehouse,fixed_cost,opening_cost\nWest,1,2\nEast,1,200,", "row 3: the row has 4 cells"),
        ('warehouse\n"East\nWest\nNorth', "row 2: the row has a quotation mark"),
        ("warehouse,status\nEast,opne", "did you mean 'open'?"),
        ("warehouse\nEast\n#REF!", "row 3, column warehouse: '#REF!' is a spreadsheet's error"),
        (b"PK\x03\x04rest", "is a workbook under another name"),
    ],
)
def test_a_broken_table_gives_one_error_that_names_the_cause(tmp_path, warehouses, message):
    [finding] = errors(small(tmp_path, warehouses=warehouses))

    assert message in str(finding)


def test_errors_of_reading_and_of_meaning_come_together_with_the_files_own_rows(tmp_path):
    demand = "Forecast\n\ncustomer,product,period,quantity\nAmes,Flour,1,ten\n\nAmes,Flour,2,-1"
    lanes = SMALL["lanes"] + "Eats,Ames,NaN"

    findings = errors(small(tmp_path, demand=demand, lanes=lanes))

    assert list(map(str, findings)) == [
        "demand, row 4, column quantity: 'ten' is not a number",
        "demand, row 6, column quantity: -1 is negative",
        "lanes, row 4, column weight_cost: nan is not a finite number",
        "lanes, row 4, column origin: there is no plant or warehouse 'Eats'; did you mean 'East'?",
    ]


@pytest.mark.parametrize(
    "warehouses",
    [
        "warehouse,fixed_cost\nEast,100\nTotal,100",
        "warehouse,fixed_cost\n,USD\nEast,100",
        "warehouse,fixed_cost\nEast,100\nWarehouse,Fixed cost",
        "warehouse,Fixed cost (net)\nEast,100",
        ",warehouse,fixed_cost\n0,East,100",
    ],
)
def test_totals_units_and_repeated_headers_are_left_out_with_a_warning(tmp_path, warehouses):
    problem, warnings = read(small(tmp_path, warehouses=warehouses))

    assert [(row.warehouse, row.fixed_cost) for row in problem.warehouses] == [("East", 100)]
    assert len(warnings) == 1


def test_a_site_may_be_called_total(tmp_path):
    tables = {table: text.replace("East", "Total") for table, text in SMALL.items()}

    assert read(small(tmp_path, **tables))[0].warehouses[0].warehouse == "Total"


def test_a_lone_column_keeps_the_commas_in_its_names(tmp_path):
    problem, _ = read(small(tmp_path, customers="customer\nAmes\nReno, NV"))

    assert problem.customers[1].customer == "Reno, NV"


def test_paths_that_hold_no_network(tmp_path):
    (tmp_path / "old.numbers").write_text("x")

    assert "does not exist" in errors(tmp_path / "nowhere")[0].message
    assert "has none of the tables" in errors(tmp_path)[0].message
    assert "an .xlsx workbook" in errors(tmp_path / "old.numbers")[0].message
    assert "no encoding 'klingon'" in errors(tmp_path, encoding="klingon")[0].message


SCRAPS = [*b',;\t"\n\r-.()%$e09 \x00\xff\xe9', b"period", b"quantity", b"Total", b"Jan", b"1,234"]


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    st.sampled_from(TABLES),
    st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 12), st.sampled_from(SCRAPS)), max_size=6
    ),
)
def test_a_damaged_file_is_read_or_refused_but_never_a_crash(tmp_path_factory, table, damage):
    data = text_of(table).encode()
    for start, length, scrap in damage:
        start %= len(data) + 1
        data = (
            data[:start]
            + (bytes([scrap]) if type(scrap) is int else scrap)
            + data[start + length :]
        )
    tables = {name: text_of(name) for name in TABLES} | {table: data}
    network = folder(tmp_path_factory.getbasetemp() / "damaged", **tables)

    try:
        findings = read(network)[1]
    except InvalidInputError as error:
        findings = error.findings
    assert all(str(finding).isprintable() and finding.code for finding in findings)


@pytest.mark.parametrize(
    ("odd_row", "quantity"),
    [
        ("C700,Flour,1,7", 7),
        ("\nC700,Flour,1,7", 7),
        (",,,\nC700,Flour,1,7", 7),
        ("C700 ,Flour,1,7.5e-1", 0.75),
        ('"C700",Flour,1,"7 000"', 7000),
    ],
)
def test_a_long_file_reads_alike_whatever_one_row_far_down_is_like(tmp_path, odd_row, quantity):
    rows = [f"C{n},Flour,1,{n}" for n in range(9000)]
    rows[700] = odd_row
    lanes = "".join(f"East,C{n},{n / 8}\n" for n in range(9000))
    path = small(
        tmp_path,
        demand="customer,product,period,quantity\n" + "\n".join(rows),
        lanes=f"origin,destination,weight_cost\nMill,East,1\n{lanes}",
    )

    problem, warnings = read(path)

    assert [row.quantity for row in problem.demand] == [*range(700), quantity, *range(701, 9000)]
    assert [row.weight_cost for row in problem.lanes[1:]] == [n / 8 for n in range(9000)]
    assert warnings == []


def test_a_short_and_a_long_row_far_down_do_not_make_up_for_each_other(tmp_path):
    rows = [f"C{n},Flour,1,{n}" for n in range(1000)]
    rows[700], rows[701] = "C700,Flour,1", "C701,Flour,1,1,500"

    found = errors(small(tmp_path, demand="customer,product,period,quantity\n" + "\n".join(rows)))

    assert [(finding.code, finding.line) for finding in found] == [("RAGGED_ROW", 703)]
