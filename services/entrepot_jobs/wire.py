"""Reads serialised protobuf messages field by field, without parsing them.

The protobuf library holds Python's lock for as long as it parses or serialises, which is seconds
for a large result. These loops let other threads run, and so never delay the renewal of a lease.
"""

from collections.abc import Iterator
from typing import NamedTuple

_VARINT, _LENGTH_DELIMITED = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}


class Run(NamedTuple):
    """Neighbouring occurrences of one field, each with its tag and length."""

    number: int
    data: memoryview

    @property
    def value(self) -> memoryview:
        """The content of a run that is one message."""
        _, after_tag = _read_varint(self.data, 0)
        return self.data[_read_varint(self.data, after_tag)[1] :]


def runs(message: bytes | memoryview, most_bytes: int = 0, most_rows: int = 1) -> Iterator[Run]:
    """Yield a message's fields in runs. One longer than `most_bytes` is a single occurrence."""
    view = memoryview(message)
    start = at = rows = run_tag = 0
    size = len(view)
    while at < size:
        if (tag := view[at]) & 0x87 == _LENGTH_DELIMITED and (length := view[at + 1]) < 128:
            end = at + 2 + length  # Nearly every row of a plan is like this.
        else:
            tag, end = _read_field(view, at)
        if rows and (tag != run_tag or rows == most_rows or end - start > most_bytes):
            yield Run(run_tag >> 3, view[start:at])
            start, rows = at, 0
        run_tag, at = tag, end
        rows += 1
    if rows:
        yield Run(run_tag >> 3, view[start:])


def header(number: int, size: int) -> bytes:
    """Return what comes before a message of this size, to make it the value of a field."""
    return _varint(number << 3 | _LENGTH_DELIMITED) + _varint(size)


def _read_field(view: memoryview, at: int) -> tuple[int, int]:
    tag, at = _read_varint(view, at)
    if (kind := tag & 7) in _FIXED_BYTES:
        return tag, at + _FIXED_BYTES[kind]
    number, at = _read_varint(view, at)
    return tag, at if kind == _VARINT else at + number


def _read_varint(view: memoryview, at: int) -> tuple[int, int]:
    number = shift = 0
    while view[at] & 128:
        number |= (view[at] & 127) << shift
        at, shift = at + 1, shift + 7
    return number | view[at] << shift, at + 1


def _varint(number: int) -> bytes:
    rest, low = divmod(number, 128)
    return bytes([low | 128]) + _varint(rest) if rest else bytes([low])
