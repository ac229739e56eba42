"""What a column and a table are.

Names and types come from the protobuf descriptors. What a descriptor cannot say is declared with
`column` and `table`, and `bind` joins the two.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from operator import attrgetter
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

# HiGHS refuses larger coefficients, and a double stops counting whole units soon after.
LARGEST = 1e15
_NAMED = ("period", "product", "plant", "warehouse", "customer", "mode", "size", "group")


class Kind(Enum):
    """What a column holds."""

    NAME = "a name"
    NUMBER = "a number"
    INTEGER = "a whole number"
    BOOLEAN = "0 or 1"
    CHOICE = "a choice"


class Restricts(Enum):
    """A kind of limit. Today's network is priced without those that it cannot keep."""

    OPENING = "when a site may be open"
    POLICY = "a rule that the company sets itself"
    WAREHOUSE_CAPACITY = "what a warehouse can hold or ship"
    PLANT_CAPACITY = "what a plant can make"


@dataclass(frozen=True)
class Column:
    """One field of a row. `low` and `high` bound a number, and are themselves allowed."""

    name: str
    kind: Kind
    required: bool = False
    low: float = 0.0
    high: float = LARGEST
    choices: Mapping[str, int] = field(default_factory=dict)
    has_presence: bool = False
    help: str = ""
    # Such as "money/weight/period". Its parts include money, weight, unit, vehicle, km and period.
    unit: str = ""
    default: float | None = None  # None: an empty cell is no number, such as no limit.
    since: int = 1  # The format version that a filled cell needs,
    optional_since: int = 1  # and the one that an empty cell needs.
    by_period: bool = True  # Whether a row that overrides another in one period may fill it.
    names: tuple[str, ...] = ()  # The kinds of name that it holds, such as "plant".
    restricts: Restricts | None = None

    @property
    def measure(self) -> str:
        """What the column is an amount of: its unit's first part."""
        return self.unit.partition("/")[0]

    def is_per(self, unit: str) -> bool:
        return unit in self.unit.split("/")[1:]

    def values(self, rows: list[Any]) -> list[Any]:
        """The column's cells, with None for an unset number and "" for an unset name."""
        name = self.name
        values = list(map(attrgetter(name), rows))
        if not self.has_presence:
            return values
        return [v if v or row.HasField(name) else None for v, row in zip(values, rows, strict=True)]

    def text(self, row: Message) -> str:
        """The row's cell as a clean CSV file has it."""
        return self.format(self.values([row])[0])

    def format(self, value: Any) -> str:
        """One of `values` as a clean CSV file has it."""
        if value is None:
            return ""
        if self.kind is Kind.NUMBER:
            return format_number(value)
        if self.kind is Kind.CHOICE:
            words = (word for word, number in self.choices.items() if number == value)
            return next(words, str(value or ""))
        return str(int(value) if self.kind is Kind.BOOLEAN else value)

    def parse(self, text: str) -> Any:
        """The value of a filled cell of a clean CSV file. Raises ValueError if there is none."""
        if self.kind is Kind.NAME:
            return text
        if self.kind in (Kind.CHOICE, Kind.BOOLEAN):
            words = self.choices or _TRUTH
            if text.casefold() not in words:
                raise ValueError(f"{text!r} is not {listed(list(self.choices) or ['0', '1'])}")
            return words[text.casefold()]
        try:
            number = float(text)
        except ValueError:
            raise ValueError(f"{text!r} is not {self.kind.value}") from None
        if self.kind is Kind.NUMBER:
            return number
        if not number.is_integer():
            raise ValueError(f"{text!r} is not a whole number")
        if abs(number) >= 2**31 and abs(number) > self.high:
            raise ValueError(f"{text!r} is too large")
        return int(number)

    def put(self, row: Message, text: str) -> None:
        """Set the row's cell from clean text, or unset it from "". Raises ValueError."""
        if text:
            setattr(row, self.name, self.parse(text))
        else:
            row.ClearField(self.name)


@dataclass(frozen=True)
class Table:
    """A repeated field of Problem or Plan. If it has a `key`, no two of its rows share one."""

    name: str
    row_type: type[Message]
    columns: Mapping[str, Column]
    key: tuple[str, ...]
    required: bool = False
    help: str = ""
    since: int = 1
    has_overrides: bool = False  # Whether a row with a period overrides the one with none.
    is_one_row: bool = False
    restricts: Restricts | None = None


def column(help: str, unit: str = "", default: float | None = None, **facts: Any) -> Column:
    """Declare a column. `facts` are other fields of Column."""
    return Column("", Kind.NAME, help=help, unit=unit, default=default, **facts)


def table(help: str, key: str, columns: Mapping[str, Column], **facts: Any) -> Table:
    """Declare a table. `facts` are other fields of Table."""
    return Table("", Message, columns, tuple(key.split()), help=help, **facts)


def format_number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(value).removesuffix(".0")


def listed(words: list[str], conjunction: str = "or") -> str:
    """The words as in a sentence: a, b or c."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def choices_of(descriptor: FieldDescriptor) -> dict[str, int]:
    """An enum field's values by the words that files use for them, such as "open"."""
    if descriptor.enum_type is None:
        return {}
    unspecified, *values = descriptor.enum_type.values
    prefix = unspecified.name.removesuffix("UNSPECIFIED")
    return {value.name.removeprefix(prefix).lower(): value.number for value in values}


_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}

_KINDS = {
    FieldDescriptor.TYPE_STRING: Kind.NAME,
    FieldDescriptor.TYPE_DOUBLE: Kind.NUMBER,
    FieldDescriptor.TYPE_INT32: Kind.INTEGER,
    FieldDescriptor.TYPE_INT64: Kind.INTEGER,
    FieldDescriptor.TYPE_BOOL: Kind.BOOLEAN,
    FieldDescriptor.TYPE_ENUM: Kind.CHOICE,
}


def bind(
    message: type[Message],
    declared: Mapping[str, Table],
    required: Collection[str],
    but: Collection[str] = (),
) -> dict[str, Table]:
    """A table for each field that holds messages, `but` for some tables and table.columns."""
    tables = {}
    fields: Iterable[Any] = message.DESCRIPTOR.fields
    for name, row in ((f.name, f.message_type) for f in fields if f.message_type):
        if name not in but:
            own = declared[name]
            columns = {f.name: _bound(own, f) for f in row.fields if f"{name}.{f.name}" not in but}
            facts: dict[str, Any] = {"row_type": GetMessageClass(row), "required": name in required}
            tables[name] = replace(own, name=name, columns=columns, **facts)
    return tables


def _bound(table: Table, descriptor: FieldDescriptor) -> Column:
    name = descriptor.name
    declared = table.columns.get(name) or column("")
    return replace(
        declared,
        name=name,
        kind=_KINDS[descriptor.type],
        choices=choices_of(descriptor),
        has_presence=descriptor.has_presence,
        since=max(declared.since, table.since),
        names=declared.names or (name,) * (name in _NAMED),
    )
