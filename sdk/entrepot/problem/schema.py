"""The tables of a problem and of a plan: their columns, keys and ranges.

Names and types come from the protobuf descriptors, so a new field is a new column everywhere. What
a descriptor cannot say (keys, required columns, ranges) is added here.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from operator import attrgetter
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from entrepot.v1 import plan_pb2, problem_pb2

# The latest that this code reads. What is written states the earliest that can hold it.
FORMAT_VERSION = 2

# HiGHS refuses larger coefficients, and a double stops counting whole units soon after.
LARGEST = 1e15
SMALLEST_WEIGHT = 1e-12
LARGEST_COUNT = 1_000_000


class Kind(Enum):
    """What a column holds."""

    NAME = "a name"
    NUMBER = "a number"
    INTEGER = "a whole number"
    BOOLEAN = "0 or 1"
    CHOICE = "a choice"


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

# By column, or by table.column where the column's name alone does not tell.
_RANGES: dict[str, tuple[float, float]] = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "weight": (SMALLEST_WEIGHT, LARGEST),
    "modes.capacity": (SMALLEST_WEIGHT, LARGEST),
    "service_level": (0.5, 0.999999999),
    "demand_cv": (0, 100),
    "lead_time": (0, LARGEST_COUNT),
    "road_factor": (1, 100),
    "min_contract": (1, LARGEST_COUNT),
    "min_wait": (1, LARGEST_COUNT),
    "open_for": (1, LARGEST_COUNT),
    "closed_for": (1, LARGEST_COUNT),
    "min_open": (0, LARGEST_COUNT),
    "max_open": (0, LARGEST_COUNT),
    "min_share": (0, 1),
}

# Each table's key, then its required columns.
_PROBLEM = {
    "periods": ("period", "period"),
    "products": ("product", "product"),
    "plants": ("plant period", "plant"),
    "customers": ("customer", "customer"),
    "production": ("plant product period", "plant product"),
    "warehouses": ("warehouse period", "warehouse"),
    "demand": ("customer product period", "customer quantity"),
    "modes": ("mode", "mode"),
    "lanes": (
        "origin destination mode product period origin_type destination_type",
        "origin destination",
    ),
    "safety_stock": ("product warehouse throughput", "product throughput safety_stock"),
    "warehouse_sizes": ("warehouse size", "warehouse size"),
    "initial_stock": ("warehouse product period", "warehouse product quantity"),
    "open_limits": ("group period", ""),
    "fixed_contracts": ("warehouse plant period", "period open"),
    "plant_sizes": ("plant size", "plant size"),
    "warehouse_products": ("product warehouse", "product"),
    "flow_limits": ("", ""),
    "service_rules": ("", ""),
    "bills_of_material": ("product component plant", "product component quantity"),
    "labels": ("", ""),
}
_PLAN = {
    "warehouses": ("warehouse period", "warehouse period open"),
    "contracts": ("warehouse first_period", "warehouse first_period last_period"),
    "flows": (
        "origin destination product period origin_type destination_type",
        "origin destination product period quantity",
    ),
    "vehicles": (
        "origin destination mode period origin_type destination_type",
        "origin destination mode period count",
    ),
    "stock": ("warehouse product period", "warehouse product period"),
    "shortages": ("customer product period", "customer product period quantity"),
    "plants": ("plant period", "plant period open"),
    "production": ("plant product period", "plant product period quantity"),
}
# Fields that only the problem's use of a shared message fills.
_NOT_COLUMNS = {"Plan.warehouses.plant"}
_NOT_TABLES = {"entrepot.v1.Plan.scenarios"}


def _column(table: str, descriptor: FieldDescriptor, required: bool) -> Column:
    name = descriptor.name
    low, high = _RANGES.get(f"{table}.{name}") or _RANGES.get(name, (0, LARGEST))
    kind = _KINDS[descriptor.type]
    return Column(name, kind, required, low, high, choices_of(descriptor), descriptor.has_presence)


def _tables(
    message: type[Message], rules: Mapping[str, tuple[str, str]], required: set[str]
) -> dict[str, Table]:
    tables = {}
    fields: Iterable[Any] = message.DESCRIPTOR.fields
    for descriptor in fields:
        if descriptor.is_repeated and descriptor.full_name not in _NOT_TABLES:
            name, row = descriptor.name, descriptor.message_type
            key, needed = map(str.split, rules[name])
            columns = {
                f.name: _column(name, f, f.name in needed)
                for f in row.fields
                if f"{message.DESCRIPTOR.name}.{name}.{f.name}" not in _NOT_COLUMNS
            }
            tables[name] = Table(name, GetMessageClass(row), columns, tuple(key), name in required)
    return tables


# Lanes can be generated from coordinates, and without production the warehouses are the sources.
TABLES = _tables(problem_pb2.Problem, _PROBLEM, {"warehouses", "demand"})
PLAN_TABLES = _tables(plan_pb2.Plan, _PLAN, {"warehouses"})
