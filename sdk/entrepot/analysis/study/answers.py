"""From the results of a study's jobs to its answers."""

import math
from collections.abc import Iterator, Mapping, Sequence

from entrepot.analysis.study import saving
from entrepot.analysis.study.choices import Choices, Design, design_of
from entrepot.analysis.study.pool import Found, Pool
from entrepot.analysis.study.proofs import is_ruled_out, least_cost, site_bound
from entrepot.bounds import (
    Difference,
    is_proven_above,
    is_refuted,
    most_saved,
    relative_gap,
    subtract,
)
from entrepot.problem.sites import Site
from entrepot.problem.wording import quote
from entrepot.v1 import job_pb2, plan_pb2
from entrepot.v1.job_pb2 import Job
from entrepot.v1.plan_pb2 import Plan, Result
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE, Problem
from entrepot.v1.study_pb2 import CountAnswer, SiteAnswer, Study

Entry = tuple[Job, Result]


def is_study(jobs: Sequence[Job]) -> bool:
    """Whether these are the jobs of a study."""
    return any(job.HasField("question") for job in jobs)


def today_job(jobs: Sequence[Job]) -> Job | None:
    """The job that prices today's network: as it is run, if its shipments are given."""
    asked = [job for job in jobs if job.question.HasField("today")]
    return min(reversed(asked), key=lambda job: job.question.at_best, default=None)


def answer(
    problem: Problem,
    entries: Sequence[Entry],
    whole_plans: Mapping[str, Plan],
    former: Result | None = None,
) -> Study:
    """The answers so far. The base is the first entry.

    The entries' plans need only their costs and sites. `whole_plans` has the base's and today's,
    by their jobs' ids. `former` is the base's own result, if it has taken another job's plan since.
    """
    (base_job, base), choices = entries[0], Choices(problem)
    study = Study(batch_id=base_job.batch_id, job_id=base_job.job_id, status=status_of(base_job))
    if base.HasField("plan"):
        study.cost = base.plan.cost
    if base.HasField("bound"):
        study.bound = base.bound
    # A batch may have scenarios with edits beside its questions, and theirs are other networks.
    asked = [entry for entry in entries[1:] if entry[0].HasField("question")]
    pool = Pool(problem, choices, [entries[0], *asked, (base_job, former or Result())])
    restricts = all(row.group for row in problem.open_limits)
    for job, result in asked:
        if job.question.HasField("open_count"):
            study.how_many.append(_count(pool, base, job, result, restricts))
        elif job.question.HasField("other_way"):
            # Each attempt holds the site against the base's plan of that moment.
            may_be_mixed = job.attempts > 1 and bool(base_job.plan_source)
            own = _without_bound(result) if may_be_mixed else result
            study.why_not.append(_site(pool, choices, base, job, own))
    study.how_many.sort(key=lambda row: row.warehouses)
    study.why_not.sort(key=_likely_difference)
    if today := today_job([job for job, _ in asked]):
        _add_saving(study, pool, choices, base, today, asked)
        if study.saving.HasField("saving") and today.job_id in whole_plans:
            plans = whole_plans[today.job_id], whole_plans[base_job.job_id]
            is_replaced = subtract(plans[0].cost, study.saving.today_cost) != 0
            if not is_replaced:  # Otherwise those are not the flows that today's cost is of.
                study.saving.source_changes.extend(saving.source_changes(problem, *plans))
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


def _likely_difference(row: SiteAnswer) -> float:
    if row.HasField("difference"):
        return row.difference
    is_ranged = row.HasField("most_difference")
    return (row.least_difference + row.most_difference) / 2 if is_ranged else math.inf


def _without_bound(result: Result) -> Result:
    """A job keeps the best bound of all its attempts, which holds only if they asked the same."""
    own = Result()
    own.CopyFrom(result)
    own.ClearField("bound")
    return own


def _why_no_plan(job: Job, result: Result) -> str:
    return job.failure.message or " ".join(cause.message for cause in result.causes)


def _add_saving(
    study: Study, pool: Pool, choices: Choices, base: Result, job: Job, asked: Sequence[Entry]
) -> None:
    own, found = next(result for each, result in asked if each is job), study.saving
    best = next((saving.best_run(pool, *it) for it in asked if it[0].question.at_best), Result())
    today = best if job.question.at_best else own
    found.job_id, found.status = job.job_id, status_of(job)
    found.broken_rules.extend(today.broken_rules)
    found.notes.extend(filter(None, [*own.warnings, _why_no_plan(job, own)]))
    if today.HasField("plan"):
        saving.add_today(found, choices, base, today)
    if best.HasField("plan"):
        saving.add_steps(found, base, best, None if job.question.at_best else own)


def _count(pool: Pool, base: Result, job: Job, result: Result, restricts: bool) -> CountAnswer:
    """`restricts` says whether holding the count only takes plans away from the base."""
    row = CountAnswer(warehouses=job.question.open_count, status=status_of(job), job_id=job.job_id)
    if (found := pool.with_count(row.warehouses, job)) is None:
        row.note = _why_no_plan(job, result)
        return row
    row.cost, bound = found.cost, _bound(found, result.bound, base.bound * restricts)
    if bound or result.HasField("bound"):
        row.bound, row.gap = bound, relative_gap(row.cost, bound)
    if base.HasField("plan"):
        _add_difference(row, found, bound, base, restricts)
        row.settled = row.HasField("difference")
        if not row.settled:  # Programs may rely on every row with a cost having this too.
            row.difference = subtract(found.cost, base.plan.cost)
    _add_plan(row, found, job)
    if (served := found.result.deliveries).HasField("mean_distance"):
        row.mean_distance, row.distance_90 = served.mean_distance, served.distance_90
    row.open_warehouses.extend(name for kind, name in found.design if kind == SITE_TYPE_WAREHOUSE)
    return row


def _site(pool: Pool, choices: Choices, base: Result, job: Job, result: Result) -> SiteAnswer:
    asked, design = job.question.other_way, design_of(base.plan)
    site = asked.site_type, asked.site
    row = SiteAnswer(site=asked.site, site_type=site[0], status=status_of(job), job_id=job.job_id)
    row.note = "" if result.HasField("plan") else _why_no_plan(job, result)
    if not base.HasField("plan") or site not in choices.sites:
        return row
    forcing = choices.other_way(site, design)
    row.forced = "open" if forcing.is_open else "closed"
    ever_open = site_bound(base, site).if_ever_open
    if forcing.is_open and site not in design and base.plan.cost < ever_open < math.inf:
        row.least_if_ever_open = subtract(ever_open, base.plan.cost)
    least = least_cost(base, forcing)
    if (found := pool.with_site(forcing, job)) is None:
        if least < math.inf and result.outcome != plan_pb2.OUTCOME_INFEASIBLE:
            row.least_difference = max(0.0, subtract(least, base.plan.cost))
        return row
    # If the base has taken a better plan since, the job may have held the site the opposite way.
    is_same = result.HasField("plan") and forcing.is_kept_by(design_of(result.plan))
    bound = _bound(found, least, result.bound * is_same)
    _add_difference(row, found, bound, base, True)
    if row.status == "optimal" and not (is_same and result.HasField("bound")):
        row.status = "feasible"
    has_ended_early = result.stop_reason == plan_pb2.STOP_REASON_SOLVED and not job.question.in_full
    is_proven = not most_saved(found.cost, bound)
    row.ruled_out = is_same and has_ended_early and is_ruled_out(base, forcing) and not is_proven
    if row.ruled_out:
        row.note = "The base's bound rules it out, so it was not searched."
        return row
    _add_plan(row, found, job)
    row.opens.extend(_only_in(choices, found.design, design, site))
    row.closes.extend(_only_in(choices, design, found.design, site))
    return row


def _bound(found: Found, *bounds: float) -> float:
    """The best of some bounds on a question. Its job has logged any that a plan refutes."""
    return min(found.cost, max((b for b in bounds if not is_refuted(b, found.cost)), default=0.0))


def _add_difference(
    row: CountAnswer | SiteAnswer, found: Found, bound: float, base: Result, restricts: bool
) -> None:
    difference = Difference.between(found.cost, bound, base.plan.cost, base.bound)
    difference = difference.never_negative() if restricts else difference
    row.least_difference, row.note = difference.least, ""
    if base.HasField("bound"):
        row.most_difference = difference.most
    if restricts and is_proven_above(base.plan.cost, found.cost):
        row.note = "Its plan is cheaper than the recommended one, which has not taken it yet."
    elif difference.is_known:
        row.difference = max(difference.found, difference.least)
    else:
        row.note = "The search did not narrow the difference further than its range."


def _add_plan(row: CountAnswer | SiteAnswer, found: Found, job: Job) -> None:
    if (served := found.result.deliveries).wanted:
        row.demand_met = served.delivered / served.wanted
    if found.job is not job:
        row.note = f"{row.note} The plan was found by the job {quote(found.job.name)}.".strip()
        if row.status in ("infeasible", "no_plan"):
            row.status = "feasible"


def _only_in(choices: Choices, one: Design, other: Design, but: Site) -> Iterator[str]:
    return (s[1] for s in one if s not in other and s != but and choices.is_decision(s))
