"""Old Excel and OpenDocument workbooks, folders of workbooks, and the limits on them all."""

import gzip
import subprocess
import sys
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import pytest
import xlwt
from tests.files.samples import SMALL, codes, errors, read, small

from entrepot.io.formats import sources
from entrepot.io.formats.workbooks import cells

ROWS = {
    table: [[int(c) if c.isdigit() else c for c in row.split(",")] for row in text.splitlines()]
    for table, text in SMALL.items()
}


def xlsx(path, tables=ROWS, change=lambda book: None):
    book = openpyxl.Workbook()
    for table, rows in tables.items():
        sheet = book.create_sheet(table)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path)
    return path


def ods(path, after_demand=""):
    def cell(value):
        kind = f'"float" office:value="{value}"' if isinstance(value, int) else '"string"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    tables = "".join(
        f'<table:table table:name="{table}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + after_demand * (table == "demand")
        + "</table:table>"
        for table, rows in ROWS.items()
    )
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", f"<office:document>{tables}</office:document>")
    return path


def repeated(content):
    return (
        '<table:table-row table:number-rows-repeated="1000000">'
        f'<table:table-cell table:number-columns-repeated="16000">{content}</table:table-cell>'
        "</table:table-row>"
    )


def test_every_kind_of_workbook_gives_the_same_problem(tmp_path):
    old = xlwt.Workbook()
    (tmp_path / "books").mkdir()
    for table, rows in ROWS.items():
        xlsx(tmp_path / "books" / f"{table}.xlsx", {"Sheet1": rows})
        sheet = old.add_sheet(table)
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(line, column, value)
    old.save(str(tmp_path / "a.xls"))

    for path in (tmp_path / "a.xls", ods(tmp_path / "a.ods", repeated("")), tmp_path / "books"):
        assert read(path) == read(small(tmp_path))


def test_a_merged_quantity_is_refused(tmp_path):
    path = xlsx(tmp_path / "a.xlsx", change=lambda book: book["demand"].merge_cells("D2:D3"))

    assert codes(errors(path)) == ["MERGED_CELLS"]


def test_a_format_in_the_last_row_and_a_merge_add_nothing(tmp_path):
    def change(book):
        book["demand"]["Z1048576"].number_format = "0.00"
        book["demand"].merge_cells("F1:G1")

    assert read(xlsx(tmp_path / "a.xlsx", change=change)) == read(small(tmp_path))


def test_values_that_span_too_many_cells_are_refused(tmp_path):
    far = xlsx(tmp_path / "a.xlsx", change=lambda book: book["demand"].cell(1_048_576, 16_384, 1))

    for path in (far, ods(tmp_path / "a.ods", repeated("<text:p>1</text:p>"))):
        [finding] = errors(path)
        assert finding.code == "FILE_TOO_LARGE"
        assert "10,000,000 cells" in finding.message


@pytest.mark.parametrize(("limit", "value"), [("MOST_BYTES", 5000), ("MOST_TAGS", 1000)])
def test_a_small_file_that_unpacks_past_a_limit_is_refused(tmp_path, monkeypatch, limit, value):
    long = ROWS | {"demand": ROWS["demand"] * 200}
    paths = xlsx(tmp_path / "a.xlsx", long), ods(tmp_path / "a.ods", "<table:table-row/>" * 2000)
    largest = max(path.stat().st_size for path in paths)
    monkeypatch.setattr(cells, limit, value + largest * (limit == "MOST_BYTES"))

    for path in paths:
        assert codes(errors(path)) == ["FILE_TOO_LARGE"]


def test_so_is_a_gzipped_table(tmp_path, monkeypatch):
    path = small(tmp_path, lanes=None)
    (path / "lanes.csv.gz").write_bytes(gzip.compress(SMALL["lanes"].encode() + b"\n" * 9000))
    for module in (cells, sources):
        monkeypatch.setattr(module, "MOST_BYTES", 5000)

    assert codes(errors(path)) == ["FILE_TOO_LARGE"]


def ods_demand(path, attributes, text):
    names = "".join(
        f"<table:table-cell><text:p>{name}</text:p></table:table-cell>"
        for name in ("Ames", "Flour", "2027-03")
    )
    cell = f'<table:table-cell table:formula="of:=A1/B1" {attributes}>{text}</table:table-cell>'
    return ods(path / "a.ods", f"<table:table-row>{names}{cell}</table:table-row>")


ZERO = 'office:value-type="float" office:value="0"'


@pytest.mark.parametrize(
    ("attributes", "text", "words"),
    [
        (ZERO, "<text:p>#DIV/0!</text:p>", "the error #DIV/0!"),
        (ZERO, "<text:p>Err:502</text:p>", "the error Err:502"),
        ("", "", "Recalculate Hard"),
        ('office:value-type="float"', "", "no result"),
        ('office:value-type="string"', "<text:p/>", "no result"),
    ],
)
def test_an_ods_formula_with_an_error_or_no_result_is_refused(tmp_path, attributes, text, words):
    [finding] = errors(ods_demand(tmp_path, attributes, text))

    assert words in finding.message


def xlsx_demand(path, cell):
    """A workbook whose first quantity is this XML, and that does not ask to be recalculated."""
    with ZipFile(xlsx(path / "plain.xlsx")) as old, ZipFile(path / "a.xlsx", "w") as new:
        for name in old.namelist():
            data = old.read(name).replace(b'fullCalcOnLoad="1"', b"")
            new.writestr(name, data.replace(b'<c r="D2" t="n"><v>10</v></c>', cell))
    return path / "a.xlsx"


@pytest.mark.parametrize("value", [b"", b"<v></v>"])
def test_an_xlsx_formula_typed_as_text_needs_a_result_too(tmp_path, value):
    [finding] = errors(xlsx_demand(tmp_path, b'<c r="D2" t="str"><f>5*2</f>%s</c>' % value))

    assert "no result" in finding.message


def test_there_is_a_warning_when_every_formula_gives_zero(tmp_path):
    zeros = (
        ods_demand(tmp_path, ZERO, "<text:p>0</text:p>"),
        xlsx_demand(tmp_path, b'<c r="D2"><f>5*2</f><v>0</v></c>'),
    )
    for path in zeros:
        assert codes(read(path)[1]) == ["ZERO_FORMULAS"]
    assert read(xlsx_demand(tmp_path, b'<c r="D2"><f>5*2</f><v>10</v></c>'))[1] == []


SHORT_OF_MEMORY = """
import resource, sys
from entrepot import InvalidInputError, read_problem

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (40 << 20),) * 2)
try:
    read_problem(sys.argv[1])
except InvalidInputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps a limit on memory")
def test_running_out_of_memory_is_an_error_in_words(tmp_path):
    rows = "".join(f'"East",Customer {number},2\n' for number in range(500_000))
    path = small(tmp_path, lanes=SMALL["lanes"] + rows)

    ran = subprocess.run(
        [sys.executable, "-c", SHORT_OF_MEMORY, path], capture_output=True, text=True
    )

    assert "cannot be read in the memory" in ran.stdout, ran.stderr
