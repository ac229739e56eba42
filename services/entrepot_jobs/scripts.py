"""Assembles the Lua scripts, and turns their refusals and Redis's failures into errors."""

import contextlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import redis

from entrepot.bounds import AUDIT_PRECISION
from entrepot.errors import EntrepotError
from entrepot_jobs import permissions, tickets
from entrepot_jobs.metrics import HISTOGRAMS

_PARTS = (
    "records objects blobs fleet queue hedges tickets plans life callers submissions workers "
    "sharing reaper operators"
)
_READS = {"get", "members", "outlines", "list", "events", "piece", "preview", "totals", "check"}
_READS |= {"earlier", "garbage", "callers", "workers"}
_REFUSALS = {
    "NOT_FOUND",
    "CONFLICT",
    "UNFINISHED_QUOTA",
    "STORED_QUOTA",
    "OBJECT_QUOTA",
    "IN_BATCH",
    "UNFINISHED",
    "NO_PLAN",
}
# Words of an error that no retry will fix, and what they mean.
_UNFIT = {
    "no-cluster": "Redis is in cluster mode, which Entrepot does not support.",
    "in cluster mode": "Redis is in cluster mode, which Entrepot does not support.",
    "near '#'": "Redis is older than 7.0, which Entrepot needs.",
    "CERTIFICATE_VERIFY_FAILED": (
        "Redis's certificate is not trusted, or does not name its host. "
        "Give its authority in the URL, as ?ssl_ca_certs=FILE."
    ),
    "WRONG_VERSION_NUMBER": "Redis does not use TLS on that port: the URL must start redis://.",
    "CERTIFICATE_REQUIRED": (
        "Redis wants a client certificate. Give it in the URL, as ssl_certfile and ssl_keyfile."
    ),
    "DB index is out of range": "Redis has no database of the number in the URL.",
}


class StoreUnavailableError(EntrepotError):
    """Redis is down, full or otherwise unable to serve; the call may be made again."""


class StoreUnfitError(StoreUnavailableError):
    """Redis cannot serve until someone changes it, or the service's settings or version."""


class ObjectStoreError(StoreUnavailableError):
    """The object store cannot be read or written just now."""


class LeaseLostError(EntrepotError):
    """The job has been given to another attempt, or deleted; nothing was written."""


class RefusedError(EntrepotError):
    """A script declined, for the reason `code`, and changed nothing."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(f"{code} {detail}")
        self.code = code
        self.detail = detail


@cache
def source(name: str) -> str:
    """Return the script that runs `scripts.<name>`."""
    # A full Redis refuses new work only: jobs already accepted can still end, and be deleted.
    flags = ",no-writes" if name in _READS else "" if name.startswith("submit") else ",allow-oom"
    return f"#!lua flags=no-cluster{flags}\n{_library()}\nreturn scripts.{name}()"


@cache
def _library() -> str:
    def table(texts: tuple[str, ...]) -> str:
        return f"{{{', '.join(map(repr, texts))}}}"

    buckets = ", ".join(f"{name} = {table(edges)}" for name, (_, edges) in HISTOGRAMS.items())
    constants = [
        f"local TICKET = [==[{tickets.TEMPLATE}]==]",
        f"local AUDIT_PRECISION = {AUDIT_PRECISION!r}",
        f"local BUCKETS = {{{buckets}}}",
        f"local function needs() return {{{', '.join(map(table, permissions.NEEDS))}}} end",
    ]
    folder = Path(__file__).with_name("lua")
    parts = [(folder / f"{part}.lua").read_text("utf-8") for part in _PARTS.split()]
    return "\n".join(constants + parts)


@contextlib.contextmanager
def translated_errors() -> Iterator[None]:
    """Raise this module's errors in place of redis-py's, whose messages can hold addresses."""
    try:
        yield
    except (redis.RedisError, OSError) as error:
        raise _translated(error) from error


def _translated(error: Exception) -> EntrepotError:
    text = str(error)
    for words, meaning in _UNFIT.items():
        if words in text:
            return StoreUnfitError(meaning)
    match error:
        case redis.exceptions.OutOfMemoryError():
            return StoreUnavailableError("Redis is full; try again later.")
        case redis.exceptions.AuthenticationError():
            return StoreUnavailableError("Redis refused the service's password.")
        case redis.exceptions.NoPermissionError():
            return StoreUnfitError(f"Redis denies the service's user something it needs: {text}")
        case redis.ResponseError():
            return _reply(text)
    return StoreUnavailableError("Redis cannot be reached; try again shortly.")


def _reply(text: str) -> EntrepotError:
    code, _, detail = text.partition(" ")
    match code:
        case "LEASE":
            return LeaseLostError("The job is no longer this worker's.")
        case "UPLOAD":
            return StoreUnavailableError("Redis lost part of an upload; try again.")
        case "FORMAT":
            return StoreUnfitError(detail)
        case "DENIED":
            return StoreUnfitError(permissions.explain(detail.split()[0].split(",")))
        case "MISCONF":
            return StoreUnavailableError("Redis cannot write to its disk, which may be full.")
        case _ if code in _REFUSALS:
            return RefusedError(code, detail.split()[0])
    if "The user executing the script" in text or "ACL failure" in text:
        return StoreUnfitError("Redis denies the service's user the keys entrepot:*, GET or TIME.")
    return StoreUnavailableError(f"Redis refused the call: {text}")
