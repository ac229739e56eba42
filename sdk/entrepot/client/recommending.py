"""A whole study in one call: from a network or a history of shipments to one recommendation."""

import os
import warnings
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Unpack

from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.analysis.stochastic.scenarios import check_futures, list_futures
from entrepot.analysis.study.choices import Choices
from entrepot.analysis.study.today import today_of_history
from entrepot.client.client import Client
from entrepot.client.requests import PlanLike, ProblemLike
from entrepot.errors import Finding, InputWarning, InvalidInputError
from entrepot.io.problems import read_with_history
from entrepot.io.scenario_files.hedge import read_futures
from entrepot.options import Options, solve_options
from entrepot.report.deliverable import Recommendation, check_folder
from entrepot.report.evidence import Evidence
from entrepot.report.robustness import other_design
from entrepot.v1.batch_pb2 import Batch, Comparison, Scenario
from entrepot.v1.hedge_pb2 import Futures
from entrepot.v1.job_pb2 import Job
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import Problem

if TYPE_CHECKING:
    from entrepot.io.importer import History

FilePath = str | os.PathLike[str]


def recommend(
    network: ProblemLike,
    *,
    out: FilePath | None = None,
    period_length: Literal["day", "week", "month", "quarter", "year"] | None = None,
    growth: Sequence[float] = (),
    today: PlanLike | None = None,
    how_many: bool | Iterable[int] = True,
    why_not: bool | Iterable[str] = True,
    propose: int = 0,
    like: str = "",
    scenarios: Futures | FilePath | None = None,
    hedge: bool = False,
    title: str = "",
    client: Client | None = None,
    **options: Unpack[Options],
) -> Recommendation:
    """Do what `entrepot study` does, and with `out` write its folder.

    A history of shipments in the network's files is today's network, unless `today` gives another.
    Without a `client`, a private service runs for as long as the call does.
    """
    notes, history = list[str](), None

    def on_warning(finding: Finding) -> None:
        notes.append(str(finding))
        warnings.warn(notes[-1], InputWarning, stacklevel=5)

    if not isinstance(network, Problem):
        network, history = read_with_history(
            network,
            period_length=period_length,
            growth=growth,
            on_warning=on_warning,
            needs_sites=not propose,
        )
    history = history if today is None else None
    problem, proposed = with_proposed_sites(network, propose, like)
    futures = checked_scenarios(problem, scenarios, hedge)
    if out is not None:
        check_folder(Path(out), workbook=False)
    with nullcontext(client) if client else Client() as service:
        batch = service.submit_study(
            problem,
            today=today_of_history(problem, history.today) if history else today,
            how_many=how_many,
            why_not=why_not,
            **options,
        )
        steps = Steps(service, options)
        steps.wait_for_batch(batch)
        found = steps.collect(batch, title, history)
        steps.test(found, futures, hedge)
    found.result.warnings[:] = dict.fromkeys([*notes, *proposed, *found.result.warnings])
    if out is not None:
        found.write(out)
    return found


def with_proposed_sites(problem: Problem, count: int, like: str) -> tuple[Problem, list[str]]:
    """The problem with so many more candidates, and what was assumed of them."""
    if not count:
        return problem, []
    from entrepot.analysis.study.proposals import propose, with_proposal  # NumPy is slow to import.

    proposal = propose(problem, count, like)
    names = ", ".join(row.warehouse for row in proposal.warehouses)
    note = f"Proposed sites, at towns from GeoNames (CC BY 4.0): {names}."
    return with_proposal(problem, proposal), [" ".join([note, *proposal.notes])]


def checked_scenarios(problem: Problem, given: Futures | FilePath | None, hedge: bool) -> Futures:
    """The scenarios of a study. Raises InvalidInputError now, rather than after its solves."""
    futures = Futures()
    if given is None:
        if hedge:
            raise InvalidInputError([Finding("MISSING_VALUE", "a hedge needs scenarios", "hedge")])
        return futures
    futures.CopyFrom(given if isinstance(given, Futures) else read_futures(Path(given))[0])
    parts = [*futures.scenarios, *(sweep.scenario for sweep in futures.sweeps)]
    for part in parts:
        part.fix_base_contracts = False  # All of them keep the recommended design.
    has_forecast = futures.HasField("draw") or any(not it.edits for it in futures.scenarios)
    if not (has_forecast or any(it.HasField("probability") or it.name == "base" for it in parts)):
        futures.scenarios.insert(0, Scenario(name="base"))
    if hedge:
        check_futures(problem, futures, solve_options())
    elif not parts:
        raise InvalidInputError([Finding("BAD_VALUE", "a draw is only for a hedge", "scenarios")])
    for each in (each for each in list_futures(futures) if each.scenario.edits):
        try:
            apply_edits(problem, each.scenario.edits)
        except InvalidInputError as error:
            raise InvalidInputError(map(each.named_in, error.findings)) from None
    return futures


class Steps:
    """The steps that follow a study's submission. A subclass may show the waits."""

    def __init__(self, client: Client, options: Options) -> None:
        self.client, self._options = client, options
        self.is_cancelled = False

    def wait_for_batch(self, batch: Batch) -> None:
        """Ctrl-C cancels it before it is passed on."""
        try:
            self.client.wait_batch(batch.batch_id)
        except KeyboardInterrupt:
            self.client.cancel_batch(batch.batch_id)
            raise

    def wait_for_job(self, job: Job) -> None:
        """Ctrl-C cancels it before it is passed on."""
        try:
            for _event in self.client.watch(job.job_id):
                pass
        except KeyboardInterrupt:
            self.client.cancel(job.job_id)
            raise

    def collect(self, batch: Batch, title: str, history: "History | None") -> Recommendation:
        """All that a study has found so far."""
        client = self.client
        study, jobs = client.answers(batch.batch_id), client.batch(batch.batch_id).jobs
        questions = [(job, client.result(job.job_id)) for job in jobs[1:]]
        today = next((it for job, it in questions if job.job_id == study.saving.job_id), None)
        problem, result = client.problem(study.job_id), client.result(study.job_id)
        return Recommendation(problem, result, study, questions, title, Evidence(today, history))

    def test(self, found: Recommendation, futures: Futures, hedge: bool) -> None:
        """Run the scenarios against the recommended design, and hedge, unless cancelled."""
        evidence, plan = found.evidence, found.result.plan
        if self.is_cancelled or not found.result.HasField("plan"):
            return
        evidence.trials = self._trials(found, futures)
        if hedge and not self.is_cancelled:
            evidence.hedge = other = self._hedge(found, futures, is_held=False)
            is_other = other.HasField("plan") and other_design(
                Choices(found.problem), plan, other.plan
            )
            if is_other and not self.is_cancelled:
                evidence.held_hedge = self._hedge(found, futures, is_held=True)

    def _trials(self, found: Recommendation, futures: Futures) -> Comparison | None:
        listed = [it for it in futures.scenarios if it.edits or it.HasField("options")]
        if not (listed or futures.sweeps):
            return None
        plan, name = found.result.plan, "scenarios of a study"
        batch = self.client.submit_batch(
            found.problem,
            [*listed, *futures.sweeps],
            start=plan,
            fix_contracts=plan,
            name=name,
            **self._options,
        )
        self.wait_for_batch(batch)
        return self.client.compare(batch.batch_id)

    def _hedge(self, found: Recommendation, futures: Futures, *, is_held: bool) -> Result:
        plan = found.result.plan
        job = self.client.submit_hedge(
            found.problem,
            futures,
            start=plan,
            fix_contracts=plan if is_held else None,
            name="hedge of a study",
            **self._options,
        )
        self.wait_for_job(job)
        if failure := self.client.job(job.job_id).failure.message:
            found.result.warnings.append(f"A hedge failed: {failure}")
        return self.client.result(job.job_id)
