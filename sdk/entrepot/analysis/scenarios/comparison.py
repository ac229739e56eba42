"""Set the plans of a batch beside its base's."""

from collections import defaultdict
from collections.abc import Iterable

from entrepot.analysis.details import total_co2
from entrepot.bounds import is_within_gaps, relative_gap, subtract
from entrepot.v1.batch_pb2 import Comparison, ScenarioComparison, WarehouseDifference
from entrepot.v1.job_pb2 import Job
from entrepot.v1.plan_pb2 import Costs, Plan, Result


def compare(entries: Iterable[tuple[Job, Result]]) -> Comparison:
    """Compare each job's result with the first's. Of a plan, only costs and warehouses are read."""
    comparison, base = Comparison(), Result()
    for index, (job, result) in enumerate(entries):
        base = base if index else result
        row = comparison.scenarios.add(job=job, causes=[cause.message for cause in result.causes])
        if result.HasField("bound"):
            row.bound = result.bound
        if not result.HasField("plan"):
            continue
        row.cost = result.plan.cost
        row.costs.CopyFrom(result.plan.costs)
        row.MergeFrom(ScenarioComparison(co2=total_co2(result.plan)))
        if result.plan.HasField("revenue"):
            row.revenue, row.profit = result.plan.revenue, result.plan.profit
        if result.HasField("deliveries"):
            row.deliveries.CopyFrom(result.deliveries)
        row.open_warehouses.extend(_open_sizes(result.plan))
        if result.HasField("bound"):
            row.gap = relative_gap(row.cost, row.bound)
        if index and base.HasField("plan"):
            _add_differences(row, base, result)
    return comparison


def _add_differences(row: ScenarioComparison, base: Result, result: Result) -> None:
    row.difference = subtract(result.plan.cost, base.plan.cost)
    for field in Costs.DESCRIPTOR.fields:
        new, old = (getattr(it.plan.costs, field.name) for it in (result, base))
        setattr(row.differences, field.name, subtract(new, old, base.plan.cost))
    # An unset bound reads as 0, which is a valid bound.
    row.within_gaps = is_within_gaps(base.plan.cost, base.bound, result.plan.cost, result.bound)

    before, after = _open_sizes(base.plan), _open_sizes(result.plan)
    for warehouse in before | after:
        old, new = before.get(warehouse, {}), after.get(warehouse, {})
        if old != new:
            row.warehouse_differences.append(
                WarehouseDifference(
                    warehouse=warehouse,
                    opened_periods=[period for period in new if period not in old],
                    closed_periods=[period for period in old if period not in new],
                    resized_periods=[t for t, size in new.items() if old.get(t, size) != size],
                )
            )


def _open_sizes(plan: Plan) -> dict[str, dict[str, str]]:
    """For each warehouse that is ever open, its size in each of its open periods."""
    sizes: dict[str, dict[str, str]] = defaultdict(dict)
    for state in plan.warehouses:
        if state.open:
            sizes[state.warehouse][state.period] = state.size
    return dict(sizes)
