"""A problem's tables by column, without a Python loop over their rows.

Protobuf merges the occurrences of a singular message, and joins their repeated fields. So a problem
that is parsed as if each table were one message with repeated fields comes out as whole columns.
Empty cells leave no trace there, so only a column that is partly filled is read row by row.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, TypeVar

from google.protobuf import descriptor_pb2, descriptor_pool
from google.protobuf.message_factory import GetMessageClass
from google.protobuf.unknown_fields import UnknownFieldSet

from entrepot.problem.schema import TABLES, Kind
from entrepot.v1.problem_pb2 import Problem

_Field = descriptor_pb2.FieldDescriptorProto
_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")


class Columns:
    """The columns of a problem. Neither it nor the lists given out may change while in use."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.shared = decoded = _decode(problem.SerializeToString())
        self._filled, self._cells, self._distinct = decoded.filled, decoded.cells, decoded.distinct
        self._rows: dict[str, list[Any]] = {}

    @property
    def has_unknown_fields(self) -> bool:
        """Whether the problem has a table or a column of some later release."""
        messages = [self._filled, *(getattr(self._filled, table) for table in TABLES)]
        return any(len(UnknownFieldSet(message)) for message in messages)

    def count(self, table: str, column: str) -> int:
        """How many of the column's cells are filled."""
        return len(getattr(getattr(self._filled, table), column))

    def filled(self, table: str, column: str) -> list[Any]:
        """The column's filled cells, in order."""
        if self.count(table, column) == len(getattr(self.problem, table)):
            return self.of(table, column)
        return list(getattr(getattr(self._filled, table), column)[:])

    def distinct(self, table: str, column: str) -> list[Any]:
        """The column's filled cells, each once, in order."""
        cells = self.filled(table, column)
        if (table, column) not in self._distinct:
            self._distinct[table, column] = list(dict.fromkeys(cells))
        return self._distinct[table, column]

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
        if count == 0:
            empty: Any = {Kind.NAME: "", Kind.CHOICE: 0}.get(column.kind)
            return [empty] * len(rows)
        if count == len(rows):
            cells: list[Any] = getattr(getattr(self._filled, table), name)[:]
        else:
            if table not in self._rows:
                self._rows[table] = rows[:]
            cells = column.values(self._rows[table])
        if column.kind is not Kind.NAME:
            return cells
        # One object for each name takes a tenth of the memory, and is quicker to look up.
        names: dict[str, str] = {}
        cells = list(map(names.setdefault, cells, cells))
        self._distinct[table, name] = list(filter(None, names))
        return cells


def group(keys: Iterable[_Key], values: Iterable[_Value]) -> dict[_Key, list[_Value]]:
    """The values under each key, in order."""
    groups: dict[_Key, list[_Value]] = defaultdict(list)
    deque(map(list.append, map(groups.__getitem__, keys), values), maxlen=0)
    return dict(groups)


@dataclass
class Decoded:
    """What is known of every problem with the same bytes."""

    filled: Any
    is_valid: bool = False
    cells: dict[tuple[str, str], list[Any]] = field(default_factory=dict)
    distinct: dict[tuple[str, str], list[Any]] = field(default_factory=dict)


@lru_cache(maxsize=1)
def _decode(data: bytes) -> Decoded:
    """Validation, expansion, the solver and the audit read one problem in turn, and share this."""
    return Decoded(_by_column().FromString(data))


@cache
def _by_column() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="columns.proto", syntax="proto3")
    problem = file.message_type.add(name="Problem")
    version = Problem.DESCRIPTOR.fields_by_name["format_version"]
    problem.field.add(name=version.name, number=version.number, type=_Field.TYPE_INT32)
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
        for cell in fields:
            kind = _Field.TYPE_INT32 if cell.enum_type else cell.type
            columns.field.add(
                name=cell.name, number=cell.number, label=_Field.LABEL_REPEATED, type=kind
            )
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return GetMessageClass(pool.FindMessageTypeByName("Problem"))
