"""What the plan saves, in steps: today as it is run, today's sites at their best, and the plan."""

from entrepot.analysis.study.choices import Choices, Design, design_of
from entrepot.analysis.study.pool import Pool
from entrepot.analysis.study.service import Sources
from entrepot.audit.ledger import COST_KINDS
from entrepot.bounds import subtract
from entrepot.problem.expansion import Distances
from entrepot.v1.job_pb2 import Job
from entrepot.v1.plan_pb2 import Plan, Result
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.study_pb2 import Saving, SiteChange, SourceChange

_LEAST_SHARE_MOVED = 0.01


def add_today(saving: Saving, choices: Choices, base: Result, today: Result) -> None:
    """Set today's network beside the base's plan."""
    saving.today_cost = cost = today.plan.cost
    saving.today_deliveries.CopyFrom(today.deliveries)
    if not base.HasField("plan"):
        return
    saving.saving = subtract(cost, base.plan.cost)
    saving.least_saving = subtract(today.bound, base.plan.cost)
    if not today.broken_rules and saving.saving >= 0:  # The best plan is no worse than today's.
        saving.least_saving = max(0.0, saving.least_saving)
    if base.HasField("bound"):
        saving.most_saving = subtract(cost, base.bound)
    for kind in COST_KINDS:
        old, new = getattr(today.plan.costs, kind), getattr(base.plan.costs, kind)
        saving.saving_by_kind.add(kind=kind, today=old, plan=new, saving=subtract(old, new, cost))
    saving.site_changes.extend(site_changes(choices, design_of(today.plan), design_of(base.plan)))


def best_run(pool: Pool, job: Job, result: Result) -> Result:
    """The result of today's sites at their best, with any cheaper plan of the same sites."""
    found = pool.with_design(design_of(result.plan), job)
    if not result.HasField("plan") or found is None or found.cost >= result.plan.cost:
        return result
    other = found.result
    bound = min(result.bound, found.cost)  # Today's plan is priced again, so it may be a trace off.
    return Result(plan=other.plan, deliveries=other.deliveries, bound=bound)


def add_steps(saving: Saving, base: Result, best: Result, as_run: Result | None) -> None:
    """Split the saving at today's sites run at their `best`."""
    saving.best_run_cost = best.plan.cost
    saving.best_run_deliveries.CopyFrom(best.deliveries)
    saving.best_run_broken_rules.extend(best.broken_rules)
    if as_run is not None and as_run.HasField("plan"):
        if not as_run.broken_rules:  # Then leaving the shipments as they are is one way.
            saving.best_run_cost = min(best.plan.cost, as_run.plan.cost)
        saving.replanning_saving = subtract(as_run.plan.cost, saving.best_run_cost)
    if base.HasField("plan"):
        saving.design_saving = subtract(saving.best_run_cost, base.plan.cost)
        saving.least_design_saving = min(saving.design_saving, subtract(best.bound, base.plan.cost))


def site_changes(choices: Choices, before: Design, after: Design) -> list[SiteChange]:
    """What becomes of each site that either design opens, but for plants that are free to have."""
    changes = []
    for site in choices.sites:
        old, new = before.get(site, {}), after.get(site, {})
        if not (old or new) or not choices.is_decision(site):
            continue
        change = "opens" if not old else "closes" if not new else "stays"
        row = SiteChange(site=site[1], site_type=site[0], change=change)
        row.today_periods, row.plan_periods = len(old), len(new)
        if old and new and old != new:
            row.change, periods = "changes", iter(choices.periods)
            row.closes_in = next((t for t in periods if t in old and t not in new), "")
            row.reopens_in = next((t for t in periods if t in new), "")
        changes.append(row)
    return changes


def source_changes(problem: Problem, *plans: Plan) -> list[SourceChange]:
    """The customers that the second plan serves from elsewhere than the first."""
    distances, changes = Distances(problem), []
    today, plan = (Sources(problem, each, distances) for each in plans)
    for customer, new in plan.loads.items():
        old = today.loads.get(customer, {})
        gains = {site: new.get(site, 0.0) - old.get(site, 0.0) for site in sorted({*old, *new})}
        # Weight that only one of the two delivers has not changed source.
        moved = min(sum(max(0.0, sign * gain) for gain in gains.values()) for sign in (1, -1))
        if (share := moved / sum(new.values())) >= _LEAST_SHARE_MOVED:
            changes.append(
                SourceChange(
                    customer=customer,
                    today_source=min(gains, key=gains.__getitem__)[1],
                    plan_source=max(gains, key=gains.__getitem__)[1],
                    weight=moved,
                    share=share,
                    today_distance=today.spread(customer).mean,
                    plan_distance=plan.spread(customer).mean,
                )
            )
    return sorted(changes, key=lambda change: -change.weight)
