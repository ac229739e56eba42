"""Messages as they are stored: compressed, in sections that can be read one by one.

A section is a zero byte, a tag, the length of its data, and that data as zlib compressed it. No
protobuf message starts with a zero byte, which tells these from the plain ones of format 1.

A Result's first section is all of it but the plan's big tables. Each further one is a Plan with
some rows of the table whose field number is the tag, so a page is served without parsing anything.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence

from google.protobuf.message import Message

from entrepot.v1 import plan_pb2
from entrepot_jobs import wire

HEADER = struct.Struct("!xBI")

_DESIGN_TABLES = ("warehouses", "contracts", "plants", "emissions")
BIG_TABLES = {
    field.name: field.number
    for field in plan_pb2.Plan.DESCRIPTOR.fields
    if field.is_repeated and field.name not in _DESIGN_TABLES
}
_PAGE_ROWS, PAGE_BYTES = 10_000, 1_000_000
_PLAN = plan_pb2.Result.PLAN_FIELD_NUMBER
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


def pack_result(result: plan_pb2.Result, whole: bytes = b"") -> bytes:
    """Return a result as a first section and pages of rows.

    With `whole`, a serialised Result, the big tables are taken from that, and never parsed.
    """
    tables = _plan_runs(whole or result.SerializeToString())
    pages = [_section(run.number, run.data) for run in tables if run.number in BIG_TABLES.values()]
    return b"".join([pack(without_tables(result)), *pages])


def unpack_result(stored: bytes) -> bytes:
    """Return the whole of a stored result, serialised."""
    first, *pages = sections(stored)
    # Messages that follow one another are merged, so the pages need only be joined.
    return b"".join([first, *(nest(plan_pb2.Result(), "plan", pages) if pages else ())])


def parse_without_tables(whole: bytes) -> plan_pb2.Result:
    """Return all of a serialised result but the plan's big tables."""
    result = plan_pb2.Result()
    for run in wire.runs(whole):
        if run.number == _PLAN:
            result.plan.SetInParent()
        else:
            result.MergeFromString(bytes(run.data))
    for run in _plan_runs(whole):
        if run.number not in BIG_TABLES.values():
            result.plan.MergeFromString(bytes(run.data))
    return result


def scenario_parts(page: bytes) -> Iterator[bytes]:
    """Divide a page that holds one large scenario of a hedge into pages of the usual size.

    Each is a Plan with one scenario, and those scenarios merged are the whole one.
    """
    number, inner = plan_pb2.Plan.SCENARIOS_FIELD_NUMBER, plan_pb2.ScenarioPlan.PLAN_FIELD_NUMBER
    fields = list(wire.runs(next(wire.runs(page)).value))
    part = b"".join(run.data for run in fields if run.number != inner)
    for plan in (run.value for run in fields if run.number == inner):
        for run in wire.runs(plan, PAGE_BYTES, _PAGE_ROWS):
            if len(part) + len(run.data) > PAGE_BYTES:
                yield wire.header(number, len(part)) + part
                part = b""
            part += wire.header(inner, len(run.data)) + run.data
    yield wire.header(number, len(part)) + part


def without_tables(result: plan_pb2.Result) -> plan_pb2.Result:
    """Return a copy of all but the plan's big tables."""
    brief = plan_pb2.Result(**{f.name: v for f, v in result.ListFields() if f.name != "plan"})
    if result.HasField("plan"):
        kept = {f.name: v for f, v in result.plan.ListFields() if f.name not in BIG_TABLES}
        brief.plan.CopyFrom(plan_pb2.Plan(**kept))
    return brief


def brief_and_whole(result: plan_pb2.Result) -> tuple[bytes, bytes]:
    """Serialise a result twice: without its plan's big tables, and with them."""
    return without_tables(result).SerializeToString(), result.SerializeToString()


def nest(message: Message, field: str, parts: Sequence[bytes]) -> list[bytes]:
    """Serialise a message in parts, with `parts` as the serialised value of an unset field."""
    header = wire.header(message.DESCRIPTOR.fields_by_name[field].number, sum(map(len, parts)))
    return [message.SerializeToString(), header, *parts]


def _section(tag: int, data: bytes | memoryview, level: int = _LEVEL) -> bytes:
    compressed = zlib.compress(data, level)
    return HEADER.pack(tag, len(compressed)) + compressed


def _plan_runs(whole: bytes) -> Iterator[wire.Run]:
    for run in wire.runs(whole):
        if run.number == _PLAN:
            yield from wire.runs(run.value, PAGE_BYTES, _PAGE_ROWS)
