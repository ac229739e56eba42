"""Turns what the scripts return into the contract's messages."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from entrepot.bounds import is_proven_above
from entrepot.errors import Finding
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2, service_pb2
from entrepot_jobs import gaps, packing, reruns

Fields = Mapping[str, bytes]

_FINDINGS_KEPT = 20
_STATES = ("queued", "running", "succeeded", "failed", "cancelled")
_STOP_REASONS = {
    job_pb2.JOB_STATE_FAILED: plan_pb2.STOP_REASON_FAILED,
    job_pb2.JOB_STATE_CANCELLED: plan_pb2.STOP_REASON_CANCELLED,
}


class Outlined(NamedTuple):
    """A job's hash, and the packed outlines of its own result and of the plan it was offered."""

    stored: Fields
    own: bytes
    offer: bytes

    def read(self) -> tuple[job_pb2.Job, plan_pb2.Result]:
        """Return the job and the outline of its best result."""
        message = job(self.stored)
        best = self.offer if message.plan_source else self.own
        return message, result(message, packing.unpack(self.own), packing.unpack(best))


def fields(flat: Sequence[bytes]) -> Fields:
    """Pair up a reply of names and values."""
    return {name.decode(): value for name, value in zip(flat[::2], flat[1::2], strict=True)}


def base_outline(reply: Sequence[Any]) -> bytes:
    """Return the serialised outline of a base's result as a scenario sees it, if it sees one."""
    if not reply:
        return b""
    flat, own, offer = reply
    return Outlined(fields(flat), own, offer).read()[1].SerializeToString()


def state_word(state: job_pb2.JobState.ValueType) -> str:
    """Return a state as the scripts write it; "" for one that is not known."""
    known = job_pb2.JobState.DESCRIPTOR.values_by_number.get(state)
    return known.name.removeprefix("JOB_STATE_").lower() if known else ""


def job(stored: Fields) -> job_pb2.Job:
    """Return the job of a job's hash, or of an event, with any cheaper plan that it was offered."""
    message = own_job(stored)
    progress = message.progress
    if "offer_cost" not in stored:
        return message
    cost = float(stored["offer_cost"])
    if not progress.HasField("cost") or is_proven_above(progress.cost, cost):
        message.plan_source = stored["offer_name"].decode()
        progress.cost = cost
        gaps.settle(progress, cost)
        if message.HasField("end_time"):
            message.outcome = gaps.outcome(progress, message.options.gap)
    return message


def own_job(stored: Fields) -> job_pb2.Job:
    """Return a job with only what its own attempts have found."""
    message = job_pb2.Job.FromString(stored["spec"] + stored.get("ending", b""))
    message.state = job_pb2.JobState.Value(f"JOB_STATE_{stored['state'].decode().upper()}")
    message.attempts = int(stored.get("attempts", 0))
    message.memory_needed_mb = int(stored.get("needs", 0))
    message.cancel_requested = "cancel" in stored
    if "progress" in stored:
        message.progress.ParseFromString(stored["progress"])
    message.create_time.FromMilliseconds(int(stored["created"]))
    if "started" in stored:
        message.start_time.FromMilliseconds(int(stored["started"]))
    if "ended" in stored:
        message.end_time.FromMilliseconds(int(stored["ended"]))
        message.stop_reason = _STOP_REASONS.get(message.state, message.stop_reason)
        message.outcome = message.outcome or outcome_so_far(message.progress)
    return message


def outcome_so_far(progress: plan_pb2.Progress) -> plan_pb2.Outcome.ValueType:
    """Return the outcome of a search that is cut short here."""
    return plan_pb2.OUTCOME_FEASIBLE if progress.HasField("cost") else plan_pb2.OUTCOME_NO_PLAN


def result(of: job_pb2.Job, own: bytes, best: bytes) -> plan_pb2.Result:
    """Return a job's result, brought up to date if the solver never gave a last one.

    `own` is the Result that its attempts stored, and `best` the one that has its best plan.
    """
    message = plan_pb2.Result.FromString(own)
    if of.plan_source:
        offer = plan_pb2.Result.FromString(best)
        message.plan.CopyFrom(offer.plan)
        message.deliveries.CopyFrom(offer.deliveries)
        message.ClearField("causes")
        message.history.append(of.progress)
        message.outcome = plan_pb2.OUTCOME_FEASIBLE
        message.why_not_repeatable = message.why_not_repeatable or reruns.of_offer(offer)
    if of.plan_source or not message.stop_reason:
        message.seconds, message.work = of.progress.seconds, of.progress.work
        gaps.copy(of.progress, message)
    message.outcome = of.outcome or message.outcome
    message.stop_reason = of.stop_reason
    message.why_not_repeatable = reruns.of_state(of.state) or message.why_not_repeatable
    return message


def outline(whole: plan_pb2.Result) -> plan_pb2.Result:
    """Return the little of a result that comparisons, studies and scenarios built on it need."""
    scalars = {f.name: v for f, v in whole.ListFields() if not (f.message_type or f.is_repeated)}
    brief = plan_pb2.Result(**scalars)
    brief.site_bounds.extend(whole.site_bounds)
    brief.broken_rules.extend(whole.broken_rules)
    brief.warnings.extend(whole.warnings)
    brief.causes.extend(plan_pb2.Cause(message=cause.message) for cause in whole.causes)
    if whole.HasField("deliveries"):
        brief.deliveries.CopyFrom(whole.deliveries)
    if whole.HasField("plan"):
        brief.plan.cost = whole.plan.cost
        brief.plan.costs.CopyFrom(whole.plan.costs)
        brief.plan.warehouses.extend(whole.plan.warehouses)
        brief.plan.plants.extend(whole.plan.plants)
        brief.plan.contracts.extend(whole.plan.contracts)
        brief.plan.emissions.extend(whole.plan.emissions)
    return brief


def batch(stored: Fields) -> batch_pb2.Batch:
    """Return the batch of a batch's hash."""
    message = batch_pb2.Batch.FromString(stored["spec"])
    message.counts.CopyFrom(_counts(stored, ""))
    message.state = _batch_state(stored, "", has_ended="ended" in stored)
    message.sequence = int(stored["sequence"])
    message.create_time.FromMilliseconds(int(stored["created"]))
    if "ended" in stored:
        message.end_time.FromMilliseconds(int(stored["ended"]))
    return message


def network(stored: Fields) -> service_pb2.StoredNetwork:
    """Return the network of a network's hash."""
    message = service_pb2.StoredNetwork.FromString(stored["spec"])
    message.create_time.FromMilliseconds(int(stored["created"]))
    return message


MESSAGES: dict[str, Callable[[Fields], Any]] = {"job": job, "batch": batch, "network": network}


def job_event(sequence: int, stored: Fields) -> job_pb2.JobEvent:
    """Return the event of an entry in a job's stream."""
    return job_pb2.JobEvent(sequence=sequence, job=job(stored), final="final" in stored)


def batch_event(sequence: int, stored: Fields) -> batch_pb2.BatchEvent:
    """Return the event of an entry in a batch's stream."""
    changed = job(stored) if "spec" in stored else None
    return batch_pb2.BatchEvent(
        sequence=sequence,
        job=None if "improved" in stored else changed,
        improved_base=changed if "improved" in stored else None,
        state=_batch_state(stored, "batch_", has_ended="final" in stored),
        counts=_counts(stored, "batch_"),
        final="final" in stored,
    )


def finding(found: Finding) -> job_pb2.Finding:
    """Return a finding as a message."""
    return job_pb2.Finding(
        code=found.code,
        message=found.message,
        table=found.table,
        index=found.index,
        column=found.column,
        is_warning=found.is_warning,
    )


def invalid_input(errors: Sequence[Finding]) -> job_pb2.Failure:
    """Return errors as a failure. It is part of every later event, so it holds only the first."""
    findings = map(finding, errors[:_FINDINGS_KEPT])
    return job_pb2.Failure(code="INVALID_INPUT", message=summary(errors), findings=findings)


def summary(errors: Sequence[Finding]) -> str:
    """Return the first error, and how many more there are."""
    more = f" (and {len(errors) - 1:,} more)" if len(errors) > 1 else ""
    return f"{str(errors[0])[:500]}{more}"


def ending(failure: job_pb2.Failure) -> bytes:
    """Return a failure as the scripts store it."""
    return job_pb2.Job(failure=failure).SerializeToString()


def _counts(stored: Fields, prefix: str) -> batch_pb2.JobCounts:
    return batch_pb2.JobCounts(**{state: int(stored.get(prefix + state, 0)) for state in _STATES})


def _batch_state(stored: Fields, prefix: str, *, has_ended: bool) -> job_pb2.JobState.ValueType:
    if has_ended:
        cancelled = f"{prefix}cancel" in stored
        return job_pb2.JOB_STATE_CANCELLED if cancelled else job_pb2.JOB_STATE_SUCCEEDED
    return job_pb2.JOB_STATE_RUNNING if f"{prefix}started" in stored else job_pb2.JOB_STATE_QUEUED
