"""Large values travel to and from Redis in pieces, each a call of its own.

So a timeout limits a piece and not the whole transfer, and Redis serves others in between. With
an object store, Redis holds only the reference, and the bytes go there: see `objects`.
"""

import secrets
from collections.abc import Iterator
from typing import NamedTuple, Self

from entrepot.errors import EntrepotError

PIECE_BYTES = 256 * 1024


class BlobGoneError(EntrepotError):
    """The value has been replaced or deleted since it was referred to, or it is lost."""

    def __init__(self, message: str = "Redis has lost this data, as it does if it evicts keys."):
        super().__init__(message)


class Reference(NamedTuple):
    """A stretch of a blob. With no id, it stands for no bytes."""

    blob_id: str = ""
    offset: int = 0
    size: int = 0

    @classmethod
    def parse(cls, text: bytes) -> Self:
        """Read one as the scripts write it."""
        if not text:
            return cls()
        blob_id, offset, size = text.decode().split(":")
        return cls(blob_id, int(offset), int(size))

    def __str__(self) -> str:
        return f"{self.blob_id}:{self.offset}:{self.size}" if self.blob_id else ""

    @property
    def is_object(self) -> bool:
        """Whether its bytes are in the object store."""
        return self.blob_id.startswith("x")

    def part(self, offset: int, size: int) -> "Reference":
        """Return a stretch of this one, cut off at its end."""
        return Reference(self.blob_id, self.offset + offset, max(0, min(size, self.size - offset)))

    def pieces(self) -> Iterator["Reference"]:
        """Yield the stretches to fetch."""
        for offset in range(0, self.size, PIECE_BYTES):
            yield self.part(offset, PIECE_BYTES)

    def checked(self, fetched: bytes) -> bytes:
        """Return what Redis gave for this stretch, or raise BlobGoneError if that is not all."""
        if len(fetched) != self.size:
            raise BlobGoneError
        return fetched


class Upload:
    """Bytes on their way into a new blob. The last piece goes with the script that refers to it.

    An object has no pieces: `data` is written whole, before that script.
    """

    def __init__(self, data: bytes, *, as_object: bool = False) -> None:
        blob_id = f"x{new_id()}_{len(data)}" if as_object else new_id()
        self.data, self.reference = data, Reference(blob_id, 0, len(data)) if data else Reference()
        view = memoryview(b"" if as_object else data)
        pieces = [view[at : at + PIECE_BYTES] for at in range(0, len(view), PIECE_BYTES)]
        *self.first_pieces, self.last_piece = pieces or [view]


def new_id() -> str:
    """Return an id for a blob or a record."""
    return secrets.token_hex(10)
