"""A new job, batch or network, as it is stored. Making one takes time, so a helper does it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple
from urllib.parse import quote

Kind = Literal["job", "batch", "network"]
# What must have ended before a job of a batch is queued: see lua/plans.lua.
WaitsFor = Literal["nothing", "base", "others"]


class Member(NamedTuple):
    """A job of a batch. `ending` is set if it is refused at once."""

    job_id: str
    spec: bytes
    scenario_bytes: int
    waits_for: WaitsFor
    ending: bytes


@dataclass
class Submission:
    """`spec` is the Job, Batch or StoredNetwork, and `digest` stands for the whole request.

    `problem` and `start` are packed; where one is empty, `network_id` or `start_job_id` may name
    what to share. `scenarios` holds those of the `members`, packed, one after another; or a
    hedge's Futures, with as its `width` the most workers that it can use.

    `fingerprint` is the digest of a request that names a stored network, as it was sent. `needs_mb`
    is the least memory that each of its jobs takes, and `max_wait_seconds` is 0 for no limit.
    """

    kind: Kind
    record_id: str
    spec: bytes
    request_id: str
    digest: str
    labels: Mapping[str, str]
    problem: bytes = b""
    network_id: str = ""
    start: bytes = b""
    start_job_id: str = ""
    members: Sequence[Member] = ()
    scenarios: bytes = b""
    is_warm: bool = False
    width: int = 0
    fingerprint: str = ""
    priority: int = 0
    max_wait_seconds: float = 0.0
    needs_mb: int = 0

    @property
    def jobs(self) -> int:
        """How many jobs it makes."""
        return 1 if self.kind == "job" else len(self.members)


def label_texts(labels: Mapping[str, str]) -> list[str]:
    """Write labels so that one text is found in the others, joined, only if it is among them."""
    return [f"[{quote(key, safe='')}={quote(value, safe='')}]" for key, value in labels.items()]
