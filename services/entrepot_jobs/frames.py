"""Messages on a pipe to or from a child process: a word, then any number of byte strings."""

import os
import struct
from typing import IO

_LENGTH = struct.Struct("!Q")


def take_standard_input() -> IO[bytes]:
    """Move it aside. On Windows, loading a library can hang while a thread waits to read it."""
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return pipe


def write(pipe: IO[bytes], word: str, *parts: bytes) -> None:
    """Send one message."""
    pipe.write(_LENGTH.pack(1 + len(parts)))
    for part in (word.encode(), *parts):
        pipe.write(_LENGTH.pack(len(part)))
        pipe.write(part)
    pipe.flush()


def read(pipe: IO[bytes]) -> tuple[str, list[bytes]]:
    """Wait for one message. Raises EOFError if the pipe closes first."""
    word, *parts = [_exactly(pipe, _length(pipe)) for _ in range(_length(pipe))]
    return word.decode(), parts


def _length(pipe: IO[bytes]) -> int:
    return int(_LENGTH.unpack(_exactly(pipe, _LENGTH.size))[0])


def _exactly(pipe: IO[bytes], size: int) -> bytes:
    data = pipe.read(size)
    if len(data) < size:
        raise EOFError
    return data
