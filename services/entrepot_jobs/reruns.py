"""The service's reasons why a rerun may give another result: see `Result.why_not_repeatable`."""

from entrepot.v1 import job_pb2, plan_pb2

UNFINISHED = "The search had not ended."
OVERRAN = "The solver was ended because it ran past its time limit."
RESUMED = "The job was interrupted, and went on from what an earlier attempt had found."

_OF_STATES = {
    job_pb2.JOB_STATE_CANCELLED: "The job was cancelled.",
    job_pb2.JOB_STATE_FAILED: "The job failed before its search had ended.",
}


def of_state(state: job_pb2.JobState.ValueType) -> str:
    """Return the reason of a job that ended in this state, if that alone gives one."""
    return _OF_STATES.get(state, "")


def of_attempt(earlier: plan_pb2.Progress, base: plan_pb2.Result, start: plan_pb2.Result) -> str:
    """Return the reason that an attempt has before it begins, from all that it is given."""
    if earlier.HasField("cost") or earlier.HasField("bound") or earlier.work:
        return RESUMED
    if base.why_not_repeatable:
        return "It rests on the base's result, which may differ on a rerun."
    if start.why_not_repeatable:
        return "It started from another job's plan, which may differ on a rerun."
    return ""


def of_offer(offer: plan_pb2.Result) -> str:
    """Return the reason that a base gets with a scenario's plan."""
    if offer.why_not_repeatable:
        return "It took a scenario's plan, which may differ on a rerun."
    return ""
