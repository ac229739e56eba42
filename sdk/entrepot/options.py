"""Solve options and their defaults."""

from typing import Any, Literal, TypedDict, Unpack

from entrepot.errors import Finding, InvalidInputError
from entrepot.v1 import plan_pb2

DEFAULT_GAP = 0.005
DEFAULT_AVOIDABLE_GAP = 0.01
DEFAULT_TIME_LIMIT = 600.0

Sourcing = Literal["multi", "jkp", "jk", "jkpt", "jkt"]
Method = Literal["auto", "direct"]
Freight = Literal["integer", "sos2", "bigm", "hull", "continuous"]


class Options(TypedDict, total=False):
    """The fields of SolveOptions as keyword arguments; None leaves one at its default."""

    gap: float | None
    time_limit: float | None
    threads: int | None
    sourcing: Sourcing | None
    method: Method | None
    freight: Freight | None
    tighten: bool | None
    avoidable_gap: float | None
    seed: int | None
    work_limit: int | None
    stop_on_stall: bool | None


def solve_options(**options: Unpack[Options]) -> plan_pb2.SolveOptions:
    """Build the message from words, such as `sourcing="jk"`."""
    message = plan_pb2.SolveOptions()
    findings = []
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise TypeError(f"There is no solve option called {name!r}.")
        field: Any = message.DESCRIPTOR.fields_by_name[name]
        listed = field.enum_type.values[1:] if field.enum_type else []
        words = {choice.name.partition("_")[2].lower(): choice.number for choice in listed}
        try:
            if value is not None:
                setattr(message, name, words[str(value).lower()] if words else value)
        except (KeyError, TypeError, ValueError):
            allowed = f"one of {', '.join(words)}" if words else "a value that it can take"
            findings.append(
                Finding("BAD_OPTION", f"{value!r} is not {allowed}.", "options", None, name)
            )
    if findings:
        raise InvalidInputError(findings)
    return message


def with_defaults(options: plan_pb2.SolveOptions | None) -> plan_pb2.SolveOptions:
    """Return a copy with the defaults filled in.

    `threads` depends on the machine. `avoidable_gap` stays unset beside a `gap` that was asked for,
    which then alone ends the search.
    """
    filled = plan_pb2.SolveOptions(
        gap=DEFAULT_GAP,
        time_limit=DEFAULT_TIME_LIMIT,
        sourcing=plan_pb2.SOURCING_MULTI,
        method=plan_pb2.METHOD_AUTO,
        freight=plan_pb2.FREIGHT_INTEGER,
        tighten=False,
    )
    if options is None or not options.HasField("gap"):
        filled.avoidable_gap = DEFAULT_AVOIDABLE_GAP
    if options is None or not names_an_end(options):
        filled.stop_on_stall = True
    if options is not None:
        filled.MergeFrom(options)
    return filled


def names_an_end(options: plan_pb2.SolveOptions) -> bool:
    """Whether the caller has said when to stop, so that a stall is no reason to."""
    return (
        options.HasField("gap") or options.HasField("time_limit") or options.HasField("work_limit")
    )


def is_tuned(options: plan_pb2.SolveOptions) -> bool:
    """Whether the options ask for the tuned method, and for no formulation of the direct one."""
    filled = with_defaults(options)
    is_plain = filled.freight == plan_pb2.FREIGHT_INTEGER and not filled.tighten
    return filled.method == plan_pb2.METHOD_AUTO and is_plain
