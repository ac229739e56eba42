"""From the results of a study's jobs to its answers."""

import math
from collections.abc import Iterator, Mapping, Sequence

from entrepot.analysis.study.choices import Choices, Design, design_of
from entrepot.analysis.study.proofs import is_ruled_out, least_cost, site_bound
from entrepot.analysis.study.service import Sources
from entrepot.audit.ledger import COST_KINDS
from entrepot.bounds import relative_gap
from entrepot.problem.expansion import Distances
from entrepot.problem.sites import Site
from entrepot.v1 import job_pb2, plan_pb2
from entrepot.v1.job_pb2 import Job
from entrepot.v1.plan_pb2 import Plan, Result
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE, Problem
from entrepot.v1.study_pb2 import CountAnswer, Saving, SiteAnswer, SiteChange, SourceChange, Study

_LEAST_SHARE_MOVED = 0.01


def is_study(jobs: Sequence[Job]) -> bool:
    """Whether these are the jobs of a study."""
    return any(job.HasField("question") for job in jobs)


def answer(
    problem: Problem, entries: Sequence[tuple[Job, Result]], whole_plans: Mapping[str, Plan]
) -> Study:
    """The answers so far. The base is the first entry.

    The entries' plans need only their costs and sites. `whole_plans` has the base's and today's,
    by their jobs' ids.
    """
    (base_job, base), choices = entries[0], Choices(problem)
    study = Study(batch_id=base_job.batch_id, job_id=base_job.job_id, status=status_of(base_job))
    if base.HasField("plan"):
        study.cost = base.plan.cost
    if base.HasField("bound"):
        study.bound = base.bound
    design = design_of(base.plan)
    for job, result in entries[1:]:
        match job.question.WhichOneof("kind"):
            case "today":
                study.saving.CopyFrom(_saving(choices, base, job, result))
                if study.saving.HasField("saving") and job.job_id in whole_plans:
                    plans = whole_plans[job.job_id], whole_plans[base_job.job_id]
                    study.saving.source_changes.extend(_source_changes(problem, *plans))
            case "open_count":
                study.how_many.append(_count(base, job, result))
            case "other_way":
                study.why_not.append(_site(choices, base, design, job, result))
    study.how_many.sort(key=lambda row: row.warehouses)
    study.why_not.sort(key=_likely_difference)
    return study


def status_of(job: Job) -> str:
    """What a job found if it ran to its end, and otherwise its state."""
    if job.state == job_pb2.JOB_STATE_SUCCEEDED:
        return plan_pb2.Outcome.Name(job.outcome).removeprefix("OUTCOME_").lower()
    return state_name(job.state)


def state_name(state: job_pb2.JobState.ValueType) -> str:
    """A job's or a batch's state as a word. A newer server may know more of them."""
    known = job_pb2.JobState.DESCRIPTOR.values_by_number.get(state)
    return known.name.removeprefix("JOB_STATE_").lower() if known else "unknown"


def site_changes(choices: Choices, before: Design, after: Design) -> list[SiteChange]:
    """What becomes of each site that either design opens, but for plants that are free to have."""
    changes = []
    for site in choices.sites:
        old, new = before.get(site, {}), after.get(site, {})
        if (old or new) and choices.is_decision(site):
            change = "stays" if old == new else "changes"
            changes.append(
                SiteChange(
                    site=site[1],
                    site_type=site[0],
                    change="opens" if not old else "closes" if not new else change,
                    today_periods=len(old),
                    plan_periods=len(new),
                )
            )
    return changes


def _likely_difference(row: SiteAnswer) -> float:
    if row.HasField("difference"):
        return row.difference
    is_ranged = row.HasField("most_difference")
    return (row.least_difference + row.most_difference) / 2 if is_ranged else math.inf


def _why_no_plan(job: Job, result: Result) -> str:
    return job.failure.message or " ".join(cause.message for cause in result.causes)


def _saving(choices: Choices, base: Result, job: Job, today: Result) -> Saving:
    saving = Saving(
        job_id=job.job_id,
        status=status_of(job),
        broken_rules=today.broken_rules,
        notes=filter(None, [*today.warnings, _why_no_plan(job, today)]),
    )
    if not today.HasField("plan"):
        return saving
    saving.today_cost = today.plan.cost
    saving.today_deliveries.CopyFrom(today.deliveries)
    if not base.HasField("plan"):
        return saving
    saving.saving = today.plan.cost - base.plan.cost
    saving.least_saving = today.bound - base.plan.cost
    if not today.broken_rules:  # Then today's is one of the plans that the best is chosen from.
        saving.least_saving = max(0.0, saving.least_saving)
    if base.HasField("bound"):
        saving.most_saving = today.plan.cost - base.bound
    for kind in COST_KINDS:
        old, new = getattr(today.plan.costs, kind), getattr(base.plan.costs, kind)
        saving.saving_by_kind.add(kind=kind, today=old, plan=new, saving=old - new)
    saving.site_changes.extend(site_changes(choices, design_of(today.plan), design_of(base.plan)))
    return saving


def _source_changes(problem: Problem, *plans: Plan) -> list[SourceChange]:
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


def _count(base: Result, job: Job, result: Result) -> CountAnswer:
    row = CountAnswer(warehouses=job.question.open_count, status=status_of(job), job_id=job.job_id)
    if not result.HasField("plan"):
        row.note = _why_no_plan(job, result)
        return row
    row.cost = result.plan.cost
    if result.HasField("bound"):
        row.bound, row.gap = result.bound, relative_gap(row.cost, result.bound)
    if base.HasField("plan"):
        row.difference = row.cost - base.plan.cost
    served = result.deliveries
    if served.wanted:
        row.demand_met = served.delivered / served.wanted
    if served.HasField("mean_distance"):
        row.mean_distance, row.distance_90 = served.mean_distance, served.distance_90
    row.open_warehouses.extend(
        n for kind, n in design_of(result.plan) if kind == SITE_TYPE_WAREHOUSE
    )
    return row


def _site(choices: Choices, base: Result, design: Design, job: Job, result: Result) -> SiteAnswer:
    asked = job.question.other_way
    site = asked.site_type, asked.site
    row = SiteAnswer(site=asked.site, site_type=site[0], status=status_of(job), job_id=job.job_id)
    row.note = "" if result.HasField("plan") else _why_no_plan(job, result)
    if not base.HasField("plan") or site not in choices.sites:
        return row
    forcing = choices.other_way(site, design)
    row.forced = "open" if forcing.is_open else "closed"
    # Forcing a site takes plans away and adds none, so the optimum cannot fall.
    least = max(least_cost(base, forcing), result.bound, base.plan.cost) - base.plan.cost
    if least < math.inf and result.outcome != plan_pb2.OUTCOME_INFEASIBLE:
        row.least_difference = least
    ever_open = site_bound(base, site).if_ever_open
    if forcing.is_open and site not in design and base.plan.cost < ever_open < math.inf:
        row.least_if_ever_open = ever_open - base.plan.cost
    if not result.HasField("plan"):
        return row
    if base.HasField("bound"):
        row.most_difference = result.plan.cost - base.bound
    is_unproven = result.outcome == plan_pb2.OUTCOME_FEASIBLE
    has_ended_early = is_unproven and result.stop_reason == plan_pb2.STOP_REASON_SOLVED
    if has_ended_early and is_ruled_out(base, forcing):
        row.note = "The base's bound rules it out, so it was not searched."
    else:
        row.difference, other = result.plan.cost - base.plan.cost, design_of(result.plan)
        row.opens.extend(_only_in(choices, other, design, site))
        row.closes.extend(_only_in(choices, design, other, site))
    return row


def _only_in(choices: Choices, one: Design, other: Design, but: Site) -> Iterator[str]:
    return (s[1] for s in one if s not in other and s != but and choices.is_decision(s))
