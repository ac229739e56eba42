"""Messages between a hedge's worker and its helpers, through lists in Redis.

One may be lost, as when Redis is away. The hedge then hands its task out again.
"""

import contextlib
import io
import zlib
from dataclasses import dataclass
from typing import cast

from entrepot_jobs import frames, scripts
from entrepot_jobs.blobs import PIECE_BYTES
from entrepot_jobs.leases import Claim, Leases

OWNER = ""  # in place of a helper's name: the hedge's own worker

_FIRST, _LAST = 1, 2


@dataclass(frozen=True)
class Letter:
    sender: str
    word: str
    parts: list[bytes]


class Mailbox:
    """One worker's, for one attempt. Its methods raise StoreUnavailableError or LeaseLostError."""

    def __init__(self, leases: Leases, claim: Claim, name: str) -> None:
        self._leases, self._claim, self._name = leases, claim, name
        self._key = f"entrepot:job:{claim.job.job_id}:box:{claim.job.attempts}:{name}"
        self._begun: dict[bytes, list[bytes]] = {}

    def send(self, to: str, word: str, *parts: bytes) -> None:
        """Send a message, in pieces if it is large."""
        frames.write(whole := io.BytesIO(), word, *parts)
        data = zlib.compress(whole.getvalue(), 1)
        for at in range(0, len(data), PIECE_BYTES):
            place = _FIRST * (at == 0) + _LAST * (at + PIECE_BYTES >= len(data))
            piece = f"{self._name}:{place}:".encode() + data[at : at + PIECE_BYTES]
            self._leases.as_attempt("post", self._claim, to, piece)

    def receive(self, seconds: float) -> Letter | None:
        """Wait for a piece, and return its message if that is now whole."""
        with scripts.translated_errors():
            found = self._leases.redis.brpop([self._key], timeout=seconds)
        if not found:
            return None
        sender, place, piece = cast(bytes, found[1]).split(b":", 2)
        if int(place) & _FIRST:
            self._begun[sender] = []
        self._begun.setdefault(sender, []).append(piece)
        if int(place) & _LAST:
            with contextlib.suppress(zlib.error):  # A piece was lost.
                whole = zlib.decompress(b"".join(self._begun.pop(sender)))
                return Letter(sender.decode(), *frames.read(io.BytesIO(whole)))
        return None

    def stay(self, memory_mb: int) -> bool:
        """Renew a helper's place, and return whether a job waits that it could take."""
        return bool(self._leases.as_attempt("stay", self._claim, self._name, memory_mb))

    def leave(self) -> None:
        """Give up a helper's place."""
        self._leases.as_attempt("leave", self._claim, self._name)
