"""A hedge's result as plain figures and tables."""

import math
from itertools import accumulate
from typing import Any, NamedTuple

from entrepot.bounds import Difference, subtract
from entrepot.v1 import plan_pb2

TABLES = ("futures", "agreement", "fresh_futures")
_SERVED = {plan_pb2.SERVICE_SERVED: "served", plan_pb2.SERVICE_UNSERVED: "unserved"}


class Outcome(NamedTuple):
    """One scenario. None stands for what is not known."""

    scenario: str
    probability: float
    cost: float
    foresight_cost: float | None
    foresight_bound: float | None
    regret: float | None
    base_design: str
    base_design_cost: float | None
    most_regret: float | None
    settled: int  # 1 if the regret is known, and 0 if it may be well above the one found.
    unmet_quantity: float


class Spread(NamedTuple):
    """Of the scenarios' costs, by their probabilities."""

    lowest: float
    percentile_10: float
    median: float
    percentile_90: float
    highest: float
    standard_deviation: float


def regret_of(cost: float, alone: plan_pb2.ScenarioAppraisal | plan_pb2.Appraisal) -> Difference:
    """A plan's cost less the optimum with foresight: in one scenario, or expected over all."""
    return Difference.between(cost, cost, alone.foresight_cost, alone.foresight_bound)


def unmet_quantity(plan: plan_pb2.Plan) -> float:
    """The units of demand that a plan does not deliver, unless they are only rounding."""
    unmet = math.fsum(row.quantity for row in plan.shortages)
    return unmet and subtract(unmet, 0.0, max((row.quantity for row in plan.flows), default=0.0))


def outcomes_of(result: plan_pb2.Result) -> list[Outcome]:
    """One for each scenario."""
    appraised = {row.name: row for row in result.appraisal.scenarios}
    outcomes = []
    for part in result.plan.scenarios:
        row = appraised.get(part.name, plan_pb2.ScenarioAppraisal())
        best, regret = known(row, "foresight_cost"), regret_of(part.plan.cost, row)
        outcomes.append(
            Outcome(
                part.name,
                part.probability,
                part.plan.cost,
                best,
                known(row, "foresight_bound"),
                None if best is None else regret.found,
                _SERVED.get(row.base_design, ""),
                known(row, "base_design_cost"),
                None if best is None else regret.most,
                int(best is not None and regret.is_known),
                unmet_quantity(part.plan),
            )
        )
    return outcomes


def spread_of(plan: plan_pb2.Plan) -> Spread:
    """A percentile is the least cost that is not passed with that probability."""
    costs = sorted((part.plan.cost, part.probability) for part in plan.scenarios)
    below = list(accumulate(probability for _, probability in costs))

    def percentile(share: float) -> float:
        return next(cost for (cost, _), p in zip(costs, below, strict=True) if p >= share - 1e-9)

    deviation = math.sqrt(sum(p * (cost - plan.cost) ** 2 for cost, p in costs))
    low, median, high = map(percentile, (0.1, 0.5, 0.9))
    return Spread(costs[0][0], low, median, high, costs[-1][0], deviation)


def hedge_summary(result: plan_pb2.Result) -> dict[str, Any]:
    """What summary.json says under "hedge"."""
    appraisal, fresh, outcomes = result.appraisal, result.appraisal.fresh, outcomes_of(result)
    figures = "base_design_cost", "base_design_bound", "foresight_cost", "foresight_bound"
    trial = {
        "futures": len(fresh.futures),
        **{name: known(fresh, name) for name in ("mean_cost", "low", "high")},
        "note": fresh.note,
        "unserved": named(fresh, plan_pb2.SERVICE_UNSERVED),
        "undecided": named(fresh, plan_pb2.SERVICE_UNSPECIFIED),
    }
    return {
        "scenarios": len(result.plan.scenarios),
        **{name: known(appraisal, name) for name in figures},
        "base_design_unserved": [
            row.name for row in appraisal.scenarios if row.base_design == plan_pb2.SERVICE_UNSERVED
        ],
        "base_design_unfinished": appraisal.base_design_unfinished,
        "unsettled": [outcome.scenario for outcome in outcomes if not outcome.settled],
        "short": [outcome.scenario for outcome in outcomes if outcome.unmet_quantity],
        "spread": spread_of(result.plan)._asdict(),
        "fresh": trial if fresh.futures else None,
    }


def hedge_tables(result: plan_pb2.Result) -> dict[str, dict[str, list[Any]]]:
    """Those of TABLES that have rows, by column."""
    futures = [outcome._asdict() for outcome in outcomes_of(result)]
    agreement = [
        {
            **{name: getattr(row.state, name) for name in ("warehouse", "plant", "period", "size")},
            "open": int(row.state.open),
            "scenarios": row.scenarios,
            "probability": row.probability,
            "unsettled_scenarios": row.unsettled_scenarios,
        }
        for row in result.appraisal.agreements
    ]
    fresh = [
        {
            "future": row.name,
            "service": _SERVED.get(row.service, ""),
            "cost": known(row, "cost"),
            "description": row.description,
            "weight": row.weight,
            "unmet_quantity": row.unmet_quantity,
        }
        for row in result.appraisal.fresh.futures
    ]
    return {
        name: {column: [row[column] for row in rows] for column in rows[0]}
        for name, rows in zip(TABLES, (futures, agreement, fresh), strict=True)
        if rows
    }


def named(trial: plan_pb2.FreshTrial, service: plan_pb2.Service.ValueType) -> list[str]:
    """The fresh scenarios that the design serves, or does not, or that were not decided."""
    return [row.name for row in trial.futures if row.service == service]


def known(message: Any, name: str) -> float | None:
    """An optional field's value."""
    return getattr(message, name) if message.HasField(name) else None
