"""The workers and the callers as a whole: what there is, and the policy for sharing it."""

import json
import math
import re
import secrets
import socket
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any
from urllib.parse import unquote

from entrepot.v1 import service_pb2 as pb
from entrepot_jobs import records


@dataclass(frozen=True)
class Policy:
    """The gateways' settings that the scripts apply. They publish it while jobs are unfinished."""

    preempt_seconds: float = math.inf
    max_running_jobs: int | None = None
    largest_worker_mb: int | None = None

    def __str__(self) -> str:
        fields = {name: value for name, value in asdict(self).items() if value is not None}
        if (seconds := fields.pop("preempt_seconds")) < math.inf:
            fields["preempt_milliseconds"] = round(1000 * seconds)
        return json.dumps(fields)


def _new_name() -> str:
    host = re.sub(r"[^A-Za-z0-9_.-]", "-", socket.gethostname())
    return f"{host}-{secrets.token_hex(3)}"


def _release() -> str:
    from importlib import metadata  # It is slow to import, and a gateway has no use for it.

    try:
        return metadata.version("entrepot")
    except metadata.PackageNotFoundError:
        return "unknown"


@dataclass(frozen=True)
class WorkerFacts:
    """What a worker says of itself. `started` is in seconds since 1970."""

    memory_mb: int
    threads: int = 1
    name: str = field(default_factory=_new_name)
    started: float = field(default_factory=time.time)
    release: str = field(default_factory=_release)

    def __str__(self) -> str:
        return json.dumps(asdict(self))


def workers(live: Sequence[bytes], busy: Sequence[Any]) -> list[pb.Worker]:
    """Return the workers, by name, from the reply of the script `workers`."""
    found = {}
    for facts in map(json.loads, live):
        worker = pb.Worker(
            name=facts["name"], threads=facts["threads"], memory_mb=facts["memory_mb"]
        )
        worker.release = facts.get("release", "")
        worker.start_time.FromMilliseconds(round(1000 * facts["started"]))
        found[worker.name] = worker
    for name, flat, caller, role in busy:
        # One that has gone silent is listed for as long as it holds a job.
        worker = found.setdefault(name.decode(), pb.Worker(name=name.decode(), is_silent=True))
        worker.job.CopyFrom(records.job(records.fields(flat)))
        worker.caller, worker.is_helping = unquote(caller.decode()), role == b"helping"
    return [found[name] for name in sorted(found)]


def callers(rows: Sequence[Any]) -> list[pb.Caller]:
    """Return the callers, by name, from the reply of the script `callers`."""
    return [
        pb.Caller(
            name=unquote(name.decode()),
            queued_jobs=max(unfinished - running, 0),
            running_jobs=running,
            stored_bytes=stored,
            object_bytes=objects,
        )
        for name, unfinished, running, stored, objects in sorted(rows)
    ]
