"""Old Excel and OpenDocument workbooks, folders of workbooks, and the limits on them all."""

import gzip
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
