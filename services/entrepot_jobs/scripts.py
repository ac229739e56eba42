"""Assembles the Lua scripts, and turns their refusals and Redis's failures into errors."""

import contextlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import redis

from entrepot.errors import EntrepotError
from entrepot_jobs import tickets
from entrepot_jobs.metrics import HISTOGRAMS

NEWS_CHANNEL = "entrepot:news"

_PARTS = ("records", "queue", "life", "callers", "workers")
_READS = {"get", "list", "events", "results", "inputs", "totals"}
_REFUSALS = {"NOT_FOUND", "CONFLICT", "QUOTA", "IN_BATCH", "UNFINISHED"}


class StoreUnavailableError(EntrepotError):
    """Redis is down, full or otherwise unable to serve; the call may be made again."""


class StoreFormatError(StoreUnavailableError):
    """Redis holds the data of a later version."""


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
    flags = "no-writes" if name in _READS else "" if name.startswith("submit") else "allow-oom"
    return f"#!lua flags={flags}\n{_library()}\nreturn scripts.{name}()"


@cache
def _library() -> str:
    buckets = ", ".join(
        f"{name} = {{{', '.join(map(repr, edges))}}}" for name, (_, edges) in HISTOGRAMS.items()
    )
    constants = f"local TICKET = [==[{tickets.TEMPLATE}]==]\nlocal BUCKETS = {{{buckets}}}"
    folder = Path(__file__).with_name("lua")
    return "\n".join([constants, *((folder / f"{p}.lua").read_text("utf-8") for p in _PARTS)])


@contextlib.contextmanager
def translated_errors() -> Iterator[None]:
    """Raise this module's errors in place of redis-py's, whose messages can hold addresses."""
    try:
        yield
    except redis.exceptions.OutOfMemoryError as error:
        raise StoreUnavailableError("Redis is full; try again later.") from error
    except redis.exceptions.AuthenticationError as error:
        raise StoreUnavailableError("Redis refused the service's password.") from error
    except redis.exceptions.ResponseError as error:
        code, _, detail = str(error).partition(" ")
        if code in _REFUSALS:
            raise RefusedError(code, detail.split()[0]) from None
        if code == "FORMAT":
            raise StoreFormatError(detail) from None
        raise StoreUnavailableError(f"Redis refused the call: {error}") from error
    except (redis.exceptions.RedisError, OSError) as error:
        raise StoreUnavailableError("Redis cannot be reached; try again shortly.") from error
