"""One attempt at one job: the worker holds the lease and the deadline, and its child solves."""

import contextlib
import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from entrepot.v1 import job_pb2, plan_pb2
from entrepot_jobs import packing, reruns
from entrepot_jobs.helping import OWNER, Letter, Mailbox
from entrepot_jobs.leases import Claim, Instruction, Leases, Renewal
from entrepot_jobs.records import outcome_so_far
from entrepot_jobs.scripts import LeaseLostError, StoreUnavailableError
from entrepot_worker.best import Best
from entrepot_worker.relay import receiving
from entrepot_worker.settings import WorkerSettings
from entrepot_worker.solver_process import SolverProcess
from entrepot_worker.usage import memory_mb

log = logging.getLogger(__name__)

_TICK = 0.05
_PLAN_INTERVAL, _NEWS_INTERVAL, _ALIVE_INTERVAL = 0.25, 0.5, 1.0
# Large plans are stored less often, to spare Redis and its append-only file.
_PLAN_BYTES_PER_SECOND = 2_000_000
_STOP_SECONDS = 3.0
_PREPARE_SECONDS = 120.0
# Another attempt at these would end the same way.
_LASTING_FAILURES = {"INVALID_INPUT", "TOO_LARGE", "NO_BASE_PLAN", "OVER_QUOTA"}
_OVER_QUOTA = job_pb2.Failure(
    code="OVER_QUOTA",
    message="The hedge's plans alone would take more than you may store (ENTREPOT_MAX_STORED_MB, "
    "or with an object store ENTREPOT_MAX_OBJECTS_MB). Use fewer scenarios.",
)

Answer = TypeVar("Answer")
Ending = plan_pb2.Result | job_pb2.Failure


@dataclass
class Shutdown:
    """When the worker was told to stop. A signal handler sets it, so it can take no lock."""

    since: float | None = None


class Attempt:
    """Runs a claimed job until it ends, is handed back, or turns out to be another worker's."""

    def __init__(
        self,
        claim: Claim,
        leases: Leases,
        solver: SolverProcess,
        settings: WorkerSettings,
        shutdown: Shutdown,
        renewal: Renewal,
    ) -> None:
        self._claim, self._leases, self._solver = claim, leases, solver
        self._settings, self._shutdown, self._renewal = settings, shutdown, renewal
        self._best, self._mailbox = Best(claim), Mailbox(leases, claim, OWNER)
        self._options = self._options_left()
        self._fields = {"job_id": claim.job.job_id, "attempt": claim.job.attempts}
        self._fields["traceparent"] = claim.traceparent
        self._started: float | None = None
        self._reported = self._measured = time.monotonic()
        self._next_plan = 0.0
        self._deadline = time.monotonic() + _PREPARE_SECONDS
        self._stop_by = math.inf
        self._instruction: Instruction = "continue"
        self._last_whole = b""
        self._solver_answered = False
        self._memory_mb = 0
        self._may_fit = not solver.is_fresh  # whether running out of memory could be a mishap

    def run(self) -> bool:
        """Return whether the solver process is fit for another job."""
        log.info("job started", extra={**self._fields, "batch_id": self._claim.job.batch_id})
        claim = self._claim
        base = claim.base.SerializeToString() if claim.base else b""
        options = self._options.SerializeToString()
        try:
            if claim.futures:
                self._solver.send(
                    "hedge", claim.inputs.problem, claim.futures, options, claim.start
                )
                with receiving(self._mailbox, self._pass_on_letter):
                    ending = self._supervise()
            else:
                self._solver.send("solve", *claim.inputs, options, claim.start, base)
                ending = self._supervise()
            if base and self._solver_answered and isinstance(ending, plan_pb2.Result):
                self._pass_on_offer(self._best.why_not_repeatable(ending))
            if not self._solver_answered:
                self._solver.kill()
            state = self._store(ending)
            extra = {"state": state, "seconds": round(self._seconds(), 3)}
            log.info("attempt ended", extra=self._fields | extra)
        except LeaseLostError:
            log.warning("job was deleted or given to another worker", extra=self._fields)
        except StoreUnavailableError:
            log.error("job is left to its lease, as it cannot be stored", extra=self._fields)
        return self._solver_answered and self._solver.receive(_STOP_SECONDS) == ("idle", [])

    def _options_left(self) -> plan_pb2.SolveOptions:
        options = options_for(self._claim.job, self._settings)
        if used := self._best.earlier_seconds:
            options.time_limit = max(options.time_limit - used, min(options.time_limit, 1.0))
        if options.HasField("work_limit"):
            options.work_limit = max(options.work_limit - self._best.earlier_work, 1)
        return options

    def _supervise(self) -> Ending:
        while True:
            ending = self._listen()
            if ending is None:
                ending = self._enforce_limits()
            if ending is not None:
                return ending
            self._keep_in_touch()

    def _listen(self) -> Ending | None:
        """Take all that the solver has said, so that no deadline is judged on old news."""
        message = self._solver.receive(_TICK)
        while message is not None:
            match message:
                case "started", _:
                    self._started = time.monotonic()
                    allowed = 1.02 * max(self._options.time_limit, 0) + 2
                    self._deadline = self._started + allowed - 2 * _TICK
                case "progress", [data]:
                    self._best.take_progress(plan_pb2.Progress.FromString(data))
                case "mail", [helper, word, *parts]:
                    with contextlib.suppress(StoreUnavailableError):
                        self._mailbox.send(helper.decode(), word.decode(), *parts)
                    return None  # There may be no end to these, and the limits must be enforced.
                case "plan" | "result", [_, whole] if self._passes_quota(whole):
                    return _OVER_QUOTA
                case "plan", [data, whole]:
                    self._best.take_plan(plan_pb2.Result.FromString(data), whole)
                case "result", [data, whole]:
                    self._solver_answered, self._last_whole = True, whole
                    return plan_pb2.Result.FromString(data)
                case "failure", [data, trace]:
                    self._solver_answered = True
                    failure = job_pb2.Failure.FromString(data)
                    if failure.code == "SOLVER_ERROR":
                        log.error("solver raised", extra=self._fields | {"trace": trace.decode()})
                    return failure
                case _:
                    return self._crash()
            message = self._solver.receive(0)
        return None

    def _crash(self) -> job_pb2.Failure:
        """The system kills a solver that outgrows the machine between two of our readings."""
        how = f"The solver process {self._solver.how_it_ended()}"
        if not (self._solver.was_killed and 2 * self._memory_mb > self._settings.memory_limit_mb):
            return job_pb2.Failure(code="SOLVER_CRASHED", message=f"{how}.")
        self._may_fit = True
        return job_pb2.Failure(code="OUT_OF_MEMORY", message=f"{how} at {self._memory_mb:,} MB.")

    def _pass_on_letter(self, letter: Letter) -> None:
        self._solver.send("mail", letter.sender.encode(), letter.word.encode(), *letter.parts)

    def _passes_quota(self, result: bytes) -> bool:
        """A job that has begun may pass its caller's quota, but not by a thousand plans."""
        most = self._claim.most_stored
        if not (self._claim.futures and len(result) > most):
            return False
        return len(packing.pack_result(plan_pb2.Result(), result)) > most

    def _pass_on_offer(self, why_not_repeatable: str) -> None:
        """Wait while the solver audits its plan for the base, and store it if it passes."""
        self._solver_answered = False
        give_up = time.monotonic() + _PREPARE_SECONDS
        while (message := self._solver.receive(_TICK)) is None:
            is_bloated = memory_mb(self._solver) > self._settings.memory_limit_mb
            if is_bloated or time.monotonic() > min(give_up, self._stop_by):
                return
            self._keep_in_touch()
        if message[0] == "offer":
            self._solver_answered = True
            if message[1]:
                offer, whole = plan_pb2.Result.FromString(message[1][0]), message[1][1]
                offer.why_not_repeatable = why_not_repeatable
                if self._persist(lambda: self._leases.offer(self._claim, offer, whole)):
                    log.info("the base took this job's plan", extra=self._fields)

    def _keep_in_touch(self) -> None:
        self._report_if_due()
        self._follow(self._renewal.instruction)
        if self._instruction != "continue" or self._shutdown.since is not None:
            self._ask_to_stop()

    def _follow(self, instruction: Instruction) -> None:
        """The renewal and the reports each bring instructions, and one may be out of date."""
        if instruction != "continue" and self._instruction != "cancel":
            self._instruction = instruction

    def _enforce_limits(self) -> Ending | None:
        now, limit = time.monotonic(), self._settings.memory_limit_mb
        if now > self._stop_by:
            return self._cut_short(plan_pb2.STOP_REASON_CANCELLED)
        if now > self._deadline and self._started is None:
            return job_pb2.Failure(code="SOLVER_CRASHED", message="The solver process hung.")
        if now > self._deadline:
            ending = self._cut_short(plan_pb2.STOP_REASON_TIME_LIMIT)
            ending.limit, ending.why_not_repeatable = plan_pb2.LIMIT_TIME, reruns.OVERRAN
            return ending
        if now - self._measured >= _TICK:
            self._measured = now
            self._memory_mb = used = memory_mb(self._solver) or self._memory_mb
            if used > limit:
                message = (
                    f"The solver took {used:,} MB, "
                    f"and the limit (ENTREPOT_MEMORY_LIMIT_MB) is {limit:,}."
                )
                return job_pb2.Failure(code="OUT_OF_MEMORY", message=message)
        return None

    def _cut_short(self, reason: plan_pb2.StopReason.ValueType) -> plan_pb2.Result:
        return plan_pb2.Result(
            outcome=plan_pb2.OUTCOME_NO_PLAN, stop_reason=reason, seconds=self._seconds()
        )

    def _ask_to_stop(self) -> None:
        if self._stop_by == math.inf:
            self._solver.send("stop")
            is_staying = self._shutdown.since is None
            patience = _STOP_SECONDS if is_staying else self._settings.shutdown_seconds / 2
            self._stop_by = time.monotonic() + min(_STOP_SECONDS, patience)

    def _report_if_due(self) -> None:
        best, now = self._best, time.monotonic()
        if best.has_new_plan:
            due = self._next_plan
        else:
            due = self._reported + (_NEWS_INTERVAL if best.has_news else _ALIVE_INTERVAL)
        if now < min(due, self._reported + _ALIVE_INTERVAL):
            return
        news = best.news(self._seconds())
        # While Redis or the object store is away the solver goes on, and its best plan waits here.
        with contextlib.suppress(StoreUnavailableError):
            self._follow(self._leases.report(self._claim, news))
            best.mark_stored()
        self._reported = time.monotonic()
        if news.result is not None:
            pause = _PLAN_INTERVAL + len(news.whole) / _PLAN_BYTES_PER_SECOND
            self._next_plan = self._reported + pause

    def _store(self, ending: Ending) -> str:
        """End the job or hand it back, and return its new state."""
        claim, leases = self._claim, self._leases
        if isinstance(ending, job_pb2.Failure):
            reason = {"code": ending.code, "reason": ending.message}
            log.warning("attempt failed", extra=self._fields | reason)
            news = self._best.news(self._seconds())
            if ending.code == "OUT_OF_MEMORY":
                message, may_fit = ending.message, self._may_fit
                return self._persist(lambda: leases.outgrow(claim, news, message, may_fit=may_fit))
            if ending.code not in _LASTING_FAILURES:
                return self._persist(lambda: leases.release(claim, news, ending))
            end = job_pb2.Job(state=job_pb2.JOB_STATE_FAILED, failure=ending)
            end.outcome = outcome_so_far(news.progress)
            return self._persist(lambda: leases.finish(claim, news, end))

        was_stopped = ending.stop_reason == plan_pb2.STOP_REASON_CANCELLED
        if was_stopped and self._instruction != "cancel":
            self._best.take_plan(ending, self._last_whole)
            ending.ClearField("stop_reason")
            ending.outcome = plan_pb2.OUTCOME_FEASIBLE
            news = self._best.news(self._seconds())
            why = "preempted" if self._instruction == "yield" else "shutdown"
            return self._persist(lambda: leases.hand_back(claim, news, why))

        news = self._best.conclude(ending, self._options.gap, self._last_whole)
        state = job_pb2.JOB_STATE_CANCELLED if was_stopped else job_pb2.JOB_STATE_SUCCEEDED
        end = job_pb2.Job(state=state, outcome=ending.outcome, stop_reason=ending.stop_reason)
        return self._persist(lambda: leases.finish(claim, news, end))

    def _persist(self, write: Callable[[], Answer]) -> Answer:
        """Repeat a last write until it is stored, or until the worker must be gone."""
        while True:
            try:
                return write()
            except StoreUnavailableError:
                since = self._shutdown.since
                if since is not None and time.monotonic() > since + self._settings.shutdown_seconds:
                    raise
                time.sleep(_NEWS_INTERVAL)

    def _seconds(self) -> float:
        return 0.0 if self._started is None else time.monotonic() - self._started


def options_for(job: job_pb2.Job, settings: WorkerSettings) -> plan_pb2.SolveOptions:
    """Return the job's options, with no more threads than this worker has."""
    options = plan_pb2.SolveOptions()
    options.CopyFrom(job.options)
    if not options.HasField("threads") or options.threads > settings.threads:
        options.threads = settings.threads
    return options
