"""Messages as they are stored: compressed, in sections that can be read one by one.

A section is a zero byte, a tag, the length of its data, and that data as zlib compressed it. No
protobuf message starts with a zero byte, which tells these from the plain ones of format 1.

A Result's first section is all of it but the plan's big tables. Each further one is a Plan with
some rows of the table whose field number is the tag, so a page is served without parsing anything.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

from google.protobuf.message import Message

from entrepot.v1 import plan_pb2

HEADER = struct.Struct("!xBI")

_DESIGN_TABLES = ("warehouses", "contracts", "plants")
BIG_TABLES = {
    field.name: field.number
    for field in plan_pb2.Plan.DESCRIPTOR.fields
    if field.is_repeated and field.name not in _DESIGN_TABLES
}
_PAGE_ROWS, _PAGE_BYTES = 10_000, 1_000_000
# Higher levels take twice the time for a tenth less.
_LEVEL = 3


def pack(message: Message, *, compress: bool = True) -> bytes:
    """Return a message as one section."""
    return _section(0, message.SerializeToString(), _LEVEL if compress else 0)


def is_packed(stored: bytes) -> bool:
    """Whether stored bytes are sections, and not a plain message."""
    return stored.startswith(b"\0")


def unpack(stored: bytes) -> bytes:
    """Return the serialised message of the first section. A plain message is returned as it is."""
    return next(sections(stored))


def sections(stored: bytes) -> Iterator[bytes]:
    """Yield the data of each section."""
    if not is_packed(stored):
        yield stored
        return
    view, start = memoryview(stored), 0
    while start < len(stored):
        end = start + HEADER.size + HEADER.unpack_from(stored, start)[1]
        yield zlib.decompress(view[start + HEADER.size : end])
        start = end


def pack_result(result: plan_pb2.Result) -> bytes:
    """Return a result as a first section and pages of rows."""
    pages = [
        _section(number, page)
        for table, number in BIG_TABLES.items()
        for page in _pages(table, getattr(result.plan, table), _PAGE_ROWS)
    ]
    return b"".join([pack(without_tables(result)), *pages])


def unpack_result(stored: bytes) -> plan_pb2.Result:
    """Return the whole of a stored result."""
    first, *pages = sections(stored)
    result = plan_pb2.Result.FromString(first)
    for page in pages:
        result.plan.MergeFromString(page)
    return result


def without_tables(result: plan_pb2.Result) -> plan_pb2.Result:
    """Return a copy of all but the plan's big tables."""
    brief = plan_pb2.Result(**{f.name: v for f, v in result.ListFields() if f.name != "plan"})
    if result.HasField("plan"):
        kept = {f.name: v for f, v in result.plan.ListFields() if f.name not in BIG_TABLES}
        brief.plan.CopyFrom(plan_pb2.Plan(**kept))
    return brief


def nest(message: Message, field: str, parts: Sequence[bytes]) -> list[bytes]:
    """Serialise a message in parts, with `parts` as the serialised value of an unset field."""
    tag = message.DESCRIPTOR.fields_by_name[field].number << 3 | 2
    return [message.SerializeToString(), _varint(tag) + _varint(sum(map(len, parts))), *parts]


def _varint(number: int) -> bytes:
    rest, low = divmod(number, 128)
    return bytes([low | 128]) + _varint(rest) if rest else bytes([low])


def _section(tag: int, data: bytes, level: int = _LEVEL) -> bytes:
    compressed = zlib.compress(data, level)
    return HEADER.pack(tag, len(compressed)) + compressed


def _pages(table: str, rows: Any, size: int) -> Iterator[bytes]:
    for start in range(0, len(rows), size):
        some = rows[start : start + size]
        page = plan_pb2.Plan(**{table: some}).SerializeToString()
        if len(page) > _PAGE_BYTES and len(some) > 1:
            yield from _pages(table, some, (len(some) + 1) // 2)
        else:
            yield page
