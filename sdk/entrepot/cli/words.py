"""Figures and states as people read them."""

from entrepot.bounds import margin
from entrepot.v1 import job_pb2, plan_pb2

NOTHING = "-"


def money(amount: float, *, signed: bool = False) -> str:
    """Cents are shown only where they matter."""
    digits = 0 if abs(amount) >= 10_000 or abs(amount - round(amount)) < 0.005 else 2
    return f"{amount:{'+' if signed else ''}z,.{digits}f}"


def saving(amount: float) -> str:
    """Money that might be saved, which must not read as none."""
    return money(amount) if amount >= 0.005 else f"{amount:.2g}"


def percent(fraction: float, *, signed: bool = False) -> str:
    """A gap or a change."""
    return f"{fraction:{'+' if signed else ''}z.2%}"


def duration(seconds: float) -> str:
    """A span of time."""
    if seconds < 100:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02} s"


def count(number: int, noun: str) -> str:
    """Such as "1 plan" and "2 plans"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figures(progress: plan_pb2.Progress) -> tuple[str, str, str]:
    """Cost, bound and gap."""
    return (
        money(progress.cost) if progress.HasField("cost") else NOTHING,
        money(progress.bound) if progress.HasField("bound") else NOTHING,
        percent(progress.gap) if progress.HasField("gap") else NOTHING,
    )


def state(value: job_pb2.JobState.ValueType) -> str:
    """A job's or a batch's state. A newer server may know more of them."""
    known = job_pb2.JobState.DESCRIPTOR.values_by_number.get(value)
    return known.name.removeprefix("JOB_STATE_").lower() if known else "unknown"


def job_status(job: job_pb2.Job) -> str:
    """One word for a job: what it found if it ran to its end, and otherwise its state."""
    if job.state == job_pb2.JOB_STATE_SUCCEEDED:
        return plan_pb2.Outcome.Name(job.outcome).removeprefix("OUTCOME_").lower()
    return state(job.state)


def verdict(job: job_pb2.Job) -> str:
    """The job's status for people, who read "optimal" as "the best"."""
    word, left = job_status(job), margin(job.progress)
    return f"within {saving(left)}" if word == "optimal" and left else word


def has_ended(value: job_pb2.JobState.ValueType) -> bool:
    """Whether a state is final."""
    return value not in (job_pb2.JOB_STATE_QUEUED, job_pb2.JOB_STATE_RUNNING)
