"""A problem's tables by column, without a Python loop over their rows.

Protobuf merges the occurrences of a singular message, and joins their repeated fields. So a problem
that is parsed as if each table were one message with repeated fields comes out as whole columns.
Empty cells leave no trace there, so only a column that is partly filled is read row by row.
"""

from functools import cache
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool
from google.protobuf.message_factory import GetMessageClass

from entrepot.schema import TABLES, Kind
from entrepot.v1.problem_pb2 import Problem

_Field = descriptor_pb2.FieldDescriptorProto


class Columns:
    """The columns of a problem, which must not change while they are in use."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._filled = _by_column().FromString(problem.SerializeToString())
        self._rows: dict[str, list[Any]] = {}
        self._cells: dict[tuple[str, str], list[Any]] = {}

    def count(self, table: str, column: str) -> int:
        """How many of the column's cells are filled."""
        return len(getattr(getattr(self._filled, table), column))

    def filled(self, table: str, column: str) -> list[Any]:
        """The column's filled cells, in order."""
        if self.count(table, column) == len(getattr(self.problem, table)):
            return self.of(table, column)
        return list(getattr(getattr(self._filled, table), column)[:])

    def of(self, table: str, column: str) -> list[Any]:
        """A cell for each row: None for an empty number, "" for a name and 0 for a choice."""
        if (table, column) not in self._cells:
            self._cells[table, column] = self._read(table, column)
        return self._cells[table, column]

    def rows(self, table: str, *columns: str) -> "zip[tuple[Any, ...]]":
        """These columns, row by row."""
        return zip(*(self.of(table, column) for column in columns), strict=True)

    def _read(self, table: str, name: str) -> list[Any]:
        rows, column = getattr(self.problem, table), TABLES[table].columns[name]
        count = self.count(table, name)
        if count == len(rows):
            return list(getattr(getattr(self._filled, table), name)[:])
        if count == 0:
            empty: Any = {Kind.NAME: "", Kind.CHOICE: 0}.get(column.kind)
            return [empty] * len(rows)
        if table not in self._rows:
            self._rows[table] = rows[:]
        return column.values(self._rows[table])


@cache
def _by_column() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="columns.proto", syntax="proto3")
    problem = file.message_type.add(name="Problem")
    for name, table in TABLES.items():
        problem.field.add(
            name=name,
            number=Problem.DESCRIPTOR.fields_by_name[name].number,
            label=_Field.LABEL_OPTIONAL,
            type=_Field.TYPE_MESSAGE,
            type_name=f".{name}",
        )
        columns = file.message_type.add(name=name)
        fields: Any = table.row_type.DESCRIPTOR.fields
        for field in fields:
            kind = _Field.TYPE_INT32 if field.enum_type else field.type
            columns.field.add(
                name=field.name, number=field.number, label=_Field.LABEL_REPEATED, type=kind
            )
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return GetMessageClass(pool.FindMessageTypeByName("Problem"))
