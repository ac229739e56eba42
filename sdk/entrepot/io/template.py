"""Networks as workbooks that explain themselves. An empty one is the template."""

from entrepot.io.formats.rows import columns_of
from entrepot.io.formats.sources import GUIDE_SHEET
from entrepot.io.formats.workbook_writing import Book
from entrepot.problem.schema import TABLES, Column, Kind, Table
from entrepot.problem.sites import has_free_sources
from entrepot.v1 import problem_pb2
from entrepot.v1.batch_pb2 import Scenario

_GUIDE = [
    ("Entrepot", "One sheet for each table of the network. Leave empty those you do not need."),
    ("Columns", "Dark headings are required. Point at a heading to see what goes under it."),
    ("Empty cells", "An empty cell means the default, and an empty capacity means no limit."),
    ("Units", "Use any one currency and any one unit of weight, the same on every sheet."),
    ("Names", "Spell each name alike on every sheet."),
    ("Check", "entrepot validate network.xlsx"),
    ("Solve", "entrepot solve network.xlsx --out plan"),
    ("What if", "Fill in the sheet scenarios, then: entrepot batch network.xlsx --out scenarios"),
]
_WHERE = "Changes only the rows with this name. Empty: all. Add any other column of a table so."
_SCENARIO_COLUMNS = {
    "scenario": "The scenario's name. Empty: that of the row above.",
    "table": "The sheet to change, such as demand.",
    "column": "The column to change, such as quantity; or an option, such as sourcing.",
    "action": "set, multiply, add, add row, remove rows or option.",
    "value": "What to set, multiply by or add. For 15% more, multiply by 1.15.",
    "sweep": "In place of a value, several, such as 0.9; 1.1: each makes a scenario.",
    **dict.fromkeys(("warehouse", "customer", "product", "period"), _WHERE),
}


def render_workbook(problem: problem_pb2.Problem) -> bytes:
    """Every table with every column, so that the workbook can be added to."""
    book = Book("Entrepot network")
    tables = [(n, f"{'Required. ' * t.required}{t.help}") for n, t in TABLES.items()]
    book.add_notes(GUIDE_SHEET, [*_GUIDE, (), *tables], widths=(18, 110))
    for table in TABLES.values():
        if table.name == "production" and problem.initial_stock and has_free_sources(problem):
            continue  # Beside initial stock, an empty sheet would mean that there is no more.
        cells = columns_of(problem, table, always=tuple(table.columns))
        book.add_table(table, cells, {name: _explain(table.columns[name]) for name in cells})
    if not problem.ByteSize():
        columns = {name: Column(name, Kind.NAME) for name in _SCENARIO_COLUMNS}
        sheet = Table("scenarios", Scenario, columns, ())
        book.add_table(sheet, {name: [] for name in columns}, _SCENARIO_COLUMNS)
    return book.to_bytes()


def _explain(column: Column) -> str:
    """What to put in a column."""
    parts = ["Required."] * column.required + [column.help]
    if column.default is not None and "Empty" not in column.help:
        parts.append(f"Empty: {column.default:g}.")
    if "/" in column.unit:
        parts.append(f"In {column.unit.replace('/', ' per ')}.")
    return " ".join(parts)
