"""The figures on the page of a batch."""

from typing import Any

from entrepot.audit.ledger import COST_KINDS
from entrepot.v1 import job_pb2, plan_pb2
from entrepot.v1.batch_pb2 import Comparison, ScenarioComparison

_CHARTED_SCENARIOS = 30
_STATES = {
    job_pb2.JOB_STATE_QUEUED: "queued",
    job_pb2.JOB_STATE_RUNNING: "running",
    job_pb2.JOB_STATE_FAILED: "failed",
    job_pb2.JOB_STATE_CANCELLED: "cancelled",
}
_OUTCOMES = {
    plan_pb2.OUTCOME_OPTIMAL: "optimal",
    plan_pb2.OUTCOME_FEASIBLE: "feasible",
    plan_pb2.OUTCOME_INFEASIBLE: "infeasible",
}


def describe_comparison(comparison: Comparison) -> dict[str, Any]:
    """The template's values. Its script draws the charts from `data`."""
    rows = list(comparison.scenarios)
    base = rows[0] if rows else ScenarioComparison()
    compared = [row for row in rows if row.HasField("difference")]
    by_size = sorted(range(len(compared)), key=lambda n: -abs(compared[n].difference))
    charted = [compared[n] for n in sorted(by_size[:_CHARTED_SCENARIOS])]
    kinds = [kind for kind in COST_KINDS if any(getattr(row.costs, kind) for row in rows)]
    return {
        "rows": [(row, _status(row.job)) for row in rows],
        "base": base,
        "compared": sorted(compared, key=lambda row: row.difference),
        "data": {
            "kinds": kinds,
            "scenarios": [
                {
                    "name": row.job.name,
                    "difference": row.difference,
                    # Where the difference between the two optima can lie.
                    "range": [row.bound - base.cost, row.cost - base.bound],
                    "unclear": row.within_gaps,
                    "differences": {kind: getattr(row.differences, kind) for kind in kinds},
                }
                for row in charted
            ],
        },
    }


def _status(job: job_pb2.Job) -> str:
    return _STATES.get(job.state) or _OUTCOMES.get(job.outcome, "no plan")
