"""Networks as workbooks that explain themselves. An empty one is the template."""

from entrepot.io.explanations import COLUMNS, GUIDE, SCENARIO_COLUMNS, TABLE_NOTES
from entrepot.io.formats.rows import columns_of
from entrepot.io.formats.sources import GUIDE_SHEET
from entrepot.io.formats.workbook_writing import Book
from entrepot.problem.schema import TABLES, Column, Kind, Table
from entrepot.problem.sites import has_free_sources
from entrepot.v1 import problem_pb2
from entrepot.v1.batch_pb2 import Scenario


def render_workbook(problem: problem_pb2.Problem) -> bytes:
    """Every table with every column, so that the workbook can be added to."""
    book = Book("Entrepot network")
    book.add_notes(GUIDE_SHEET, [*GUIDE, (), *TABLE_NOTES.items()], widths=(18, 110))
    for table in TABLES.values():
        if table.name == "production" and problem.initial_stock and has_free_sources(problem):
            continue  # Beside initial stock, an empty sheet would mean that there is no more.
        cells = columns_of(problem, table, always=tuple(table.columns))
        book.add_table(table, cells, {name: explain(table, name) for name in cells})
    if not problem.ByteSize():
        columns = {name: Column(name, Kind.NAME) for name in SCENARIO_COLUMNS}
        sheet = Table("scenarios", Scenario, columns, ())
        book.add_table(sheet, {name: [] for name in columns}, SCENARIO_COLUMNS)
    return book.to_bytes()


def explain(table: Table, column: str) -> str:
    """What to put in a column."""
    text = COLUMNS.get(f"{table.name}.{column}") or COLUMNS[column]
    return f"Required. {text}" if table.columns[column].required else text
