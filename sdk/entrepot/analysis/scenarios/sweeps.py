"""Expand a sweep into its scenarios."""

import math
from collections.abc import Iterator
from itertools import product

from google.protobuf.descriptor import FieldDescriptor

from entrepot.analysis.scenarios import cells
from entrepot.analysis.scenarios.cells import MistakeError
from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.schema import Column, Kind, choices_of
from entrepot.v1.batch_pb2 import Axis, Scenario, Sweep
from entrepot.v1.plan_pb2 import SolveOptions

_OPTION_KINDS = {
    FieldDescriptor.TYPE_DOUBLE: Kind.NUMBER,
    FieldDescriptor.TYPE_INT32: Kind.INTEGER,
    FieldDescriptor.TYPE_INT64: Kind.INTEGER,
    FieldDescriptor.TYPE_BOOL: Kind.BOOLEAN,
}


def count_scenarios(sweep: Sweep) -> int:
    """How many scenarios a sweep has, or a number past any limit if it has very many."""
    count = 1
    for axis in sweep.axes:
        count = min(count * max(1, len(axis.values)), 10**18)
    return count


def expanded_bytes(sweep: Sweep) -> int:
    """About how large a sweep's scenarios would be in all, without making any."""
    each: float = sweep.scenario.ByteSize()
    for axis in sweep.axes:
        # A value and its label are in a scenario's name as well as in its edit.
        mean = sum(len(value.encode()) for value in axis.values) / max(1, len(axis.values))
        label = axis.name or axis.option or _column(axis)
        each += axis.edit.ByteSize() + len(label.encode()) + 2 * mean
    return math.ceil(each * count_scenarios(sweep))


def expand_sweep(sweep: Sweep) -> list[Scenario]:
    """One scenario for each combination of the axes' values, the last axis varying fastest.

    Raises InvalidInputError if an axis is malformed.
    """
    if not sweep.axes:
        raise InvalidInputError([Finding("MISSING_VALUE", "a sweep needs an axis", "axes")])
    axes = []
    for index, axis in enumerate(sweep.axes):
        try:
            axes.append(list(_steps(axis)))
        except MistakeError as error:
            raise InvalidInputError([Finding(error.code, str(error), "axes", index)]) from None
    scenarios = []
    for combination in product(*axes):
        scenario = Scenario()
        for part in (sweep.scenario, *combination):
            scenario.MergeFrom(part)
        values = ", ".join(step.name for step in combination)
        scenario.name = f"{sweep.scenario.name}: {values}" if sweep.scenario.name else values
        scenarios.append(scenario)
    return scenarios


def check_values(axis: Axis) -> None:
    """Raise MistakeError if an axis is malformed, without a copy of its filters for each value."""
    bare = Axis()
    bare.CopyFrom(axis)
    bare.ClearField("name")
    if bare.HasField("edit"):
        bare.edit.ClearField("filters")
    for _ in _steps(bare):
        pass


def _steps(axis: Axis) -> Iterator[Scenario]:
    """What each value adds to a scenario: a part of its name, and an edit or an option."""
    if not axis.values or len(set(axis.values)) < len(axis.values):
        raise MistakeError("BAD_VALUE", "a sweep needs values, each given once")
    return (_step(axis, value) for value in axis.values)


def set_option(options: SolveOptions, name: str, text: str) -> None:
    """Set a solve option from its text."""
    fields = options.DESCRIPTOR.fields_by_name
    if name not in fields:
        raise cells.unknown("option", name, fields)
    choices = choices_of(fields[name])
    kind = Kind.CHOICE if choices else _OPTION_KINDS[fields[name].type]
    column = Column(name, kind, choices=choices)
    cells.put(options, column, cells.parse(column, text))


def _column(axis: Axis) -> str:
    return axis.edit.set.column or axis.edit.scale.column or axis.edit.add.column


def _step(axis: Axis, value: str) -> Scenario:
    if axis.HasField("option"):
        step = Scenario(name=f"{axis.name or axis.option}={value}")
        set_option(step.options, axis.option, value)
        return step
    action = axis.edit.WhichOneof("action")
    if action not in ("set", "scale", "add"):
        raise MistakeError("BAD_VALUE", "a sweep varies an option, or a set, scale or add edit")
    step = Scenario(edits=[axis.edit])
    change = getattr(step.edits[0], action)
    label = axis.name or change.column
    if action == "set":
        change.value = value
        step.name = f"{label}={value}"
    else:
        change.by = cells.parse_number(value)
        sign = "x" if action == "scale" else "" if value.startswith(("+", "-")) else "+"
        step.name = f"{label} {sign}{value}"
    return step
