"""A result without its plan's tables, as summary.json has it."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from google.protobuf.json_format import MessageToDict

from entrepot.analysis.details import total_co2
from entrepot.problem.schema import choices_of
from entrepot.v1 import plan_pb2

# Results have only gained keys and tables, which an earlier release can leave unread.
FORMAT_VERSION = 1
COST_KINDS = tuple(plan_pb2.Costs.DESCRIPTOR.fields_by_name)


def summarise(result: plan_pb2.Result) -> dict[str, Any]:
    """Every key is there whatever the status, with None for what is not known."""
    plan = result.plan if result.HasField("plan") else None
    approximation = {"note": result.approximation.note, "cost": result.approximation.cost}
    return {
        "format_version": FORMAT_VERSION,
        "status": _word(result, "outcome") or ("no_plan" if plan is None else "feasible"),
        "stop_reason": _word(result, "stop_reason"),
        "cost": None if plan is None else plan.cost,
        "bound": _known(result.bound, result.HasField("bound")),
        "gap": _known(result.gap, result.HasField("gap")),
        "unavoidable_cost": _known(result.unavoidable_cost, result.HasField("unavoidable_cost")),
        "avoidable_gap": _known(result.avoidable_gap, result.HasField("avoidable_gap")),
        "seconds": result.seconds,
        "work": result.work,
        "limit": _word(result, "limit"),
        "why_not_repeatable": result.why_not_repeatable or None,
        "costs": None if plan is None else {kind: getattr(plan.costs, kind) for kind in COST_KINDS},
        "revenue": _known(result.plan.revenue, result.plan.HasField("revenue")),
        "profit": _known(result.plan.profit, result.plan.HasField("profit")),
        "co2": total_co2(result.plan),
        "causes": [
            {
                "message": cause.message,
                "remedy": [
                    MessageToDict(e, preserving_proto_field_name=True) for e in cause.remedy
                ],
            }
            for cause in result.causes
        ],
        "approximation": approximation if result.HasField("approximation") else None,
        "warnings": list(result.warnings),
    }


def _word(result: plan_pb2.Result, field: str) -> str | None:
    choices = choices_of(result.DESCRIPTOR.fields_by_name[field])
    return next((word for word in choices if choices[word] == getattr(result, field)), None)


def _known(value: float, is_set: bool) -> float | None:
    return value if is_set and math.isfinite(value) else None  # JSON has no infinity.


def as_rows(summary: dict[str, Any]) -> list[tuple[str, Any]]:
    """The summary as labels and values, for a sheet."""
    rows = [(key, value) for key, value in summary.items() if not isinstance(value, dict | list)]
    rows = [(key, value) for key, value in rows if key not in ("costs", "approximation")]
    rows += [(f"{kind}_cost", cost) for kind, cost in (summary["costs"] or {}).items()]
    rows += [(f"approximation_{k}", value) for k, value in (summary["approximation"] or {}).items()]
    rows += [("cause", cause["message"]) for cause in summary["causes"]]
    return rows + [("warning", warning) for warning in summary["warnings"]]


def from_rows(rows: Iterable[Sequence[Any]]) -> dict[str, Any]:
    """What a plan needs of the summary, from the rows of its sheet."""
    values = {row[0]: row[1] for row in rows if len(row) > 1 and row[1] != ""}
    return values | {"costs": {kind: values.get(f"{kind}_cost", 0) for kind in COST_KINDS}}
