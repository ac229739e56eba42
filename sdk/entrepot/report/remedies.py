"""Edits as instructions."""

from entrepot.problem.schema import format_number, listed
from entrepot.v1.edit_pb2 import Edit

_LISTED_ROWS = 5


def describe_remedy(edit: Edit) -> str:
    """An edit as an instruction to someone who has the tables open."""
    tests = [f"{f.column} is {listed([v or 'empty' for v in f.values])}" for f in edit.filters]
    where = f" where {listed(tests, 'and')}" if tests else ""
    match edit.WhichOneof("action"):
        case "set" if edit.set.value:
            change = f"set {edit.set.column} to {edit.set.value}"
        case "set":
            change = f"empty {edit.set.column}"
        case "scale":
            change = f"multiply {edit.scale.column} by {format_number(edit.scale.by)}"
        case "add":
            change = f"add {format_number(edit.add.by)} to {edit.add.column}"
        case "add_rows":
            rows = [
                ", ".join(f"{column} {cell}" for column, cell in sorted(row.cells.items()))
                for row in edit.add_rows.rows
            ]
            more = len(rows) - _LISTED_ROWS
            change = "add a row with " + "; a row with ".join(rows[:_LISTED_ROWS])
            change += f"; and {more} more" if more > 0 else ""
        case _:
            change = "remove the rows"
    return f"In {edit.table}, {change}{where}."
