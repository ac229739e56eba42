"""Problems as protobuf JSON and binary."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from google.protobuf import json_format
from google.protobuf.message import DecodeError

from entrepot.errors import Finding
from entrepot.io.formats.decoding import marked_encoding
from entrepot.io.formats.grid import Notes, refusal
from entrepot.problem.schema import FORMAT_VERSION, TABLES, Table, listed
from entrepot.problem.versions import needed_version
from entrepot.problem.wording import quote, suggest, unsupported_version
from entrepot.v1 import problem_pb2


def read_binary(path: Path) -> problem_pb2.Problem:
    try:
        problem = problem_pb2.Problem.FromString(path.read_bytes())
    except DecodeError:
        raise refusal("BAD_FILE", path, "is not a problem in protobuf's binary form") from None
    check_version(path, problem.format_version)
    return problem


def render_binary(problem: problem_pb2.Problem) -> bytes:
    stamped = problem_pb2.Problem()
    stamped.CopyFrom(problem)
    stamped.format_version = _version(problem)
    return stamped.SerializeToString(deterministic=True)


def read_json(path: Path, notes: Notes) -> problem_pb2.Problem:
    """Read cell by cell where protobuf's parser objects, as it stops at the first error."""
    document = load_json(path)
    version = document.pop("format_version", document.pop("formatVersion", None))
    check_version(path, version)
    problem = problem_pb2.Problem(format_version=int(version or 0))
    for key, rows in document.items():
        field = _fields(problem).get(key)
        if field is None:
            message = f"there is no table {quote(key)}{suggest(key, TABLES)}"
            notes.error("UNKNOWN_TABLE", message, "")
        elif not isinstance(rows, list | None) or not all(isinstance(r, dict) for r in rows or []):
            notes.give_up("BAD_FILE", "the table must be a list of objects", field)
        else:
            for index, cells in enumerate(rows or []):
                _read_row(cells, getattr(problem, field).add(), TABLES[field], index, notes)
    return problem


def render_json(problem: problem_pb2.Problem) -> bytes:
    """A row to a line, which is easy to read and to compare."""
    tables = [f'  "format_version": {_version(problem)}']
    for name in TABLES:
        rows = (
            json_format.MessageToDict(row, preserving_proto_field_name=True)
            for row in getattr(problem, name)
        )
        if lines := ",\n".join("    " + json.dumps(row, ensure_ascii=False) for row in rows):
            tables.append(f'  "{name}": [\n{lines}\n  ]')
    return ("{\n" + ",\n".join(tables) + "\n}\n").encode()


def load_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file."""
    data = path.read_bytes()
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise refusal("BAD_FILE", path, f"is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise refusal("BAD_FILE", path, "does not hold a JSON object")
    return document


def check_version(path: Path, version: object, latest: int = FORMAT_VERSION) -> None:
    """Refuse a file of a later format before anything else in it is misunderstood."""
    known = range(latest + 1)
    if version is not None and version not in [*known, *map(str, known)]:
        reason = unsupported_version(version, latest)
        raise refusal("UNSUPPORTED_VERSION", path, f"is refused: {reason}")


def _version(problem: problem_pb2.Problem) -> int:
    return max(problem.format_version, needed_version(problem))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"an object has {quote(key)} twice")
    return members


def _fields(message: Any) -> dict[str, str]:
    return {key: f.name for f in message.DESCRIPTOR.fields for key in (f.name, f.json_name)}


def _read_row(cells: dict[str, Any], row: Any, table: Table, index: int, notes: Notes) -> None:
    if _parses(cells, row):
        return
    row.Clear()
    fields = _fields(row)
    for key, value in cells.items():
        if key not in fields:
            message = f"there is no column {quote(key)}{suggest(key, table.columns)}"
            notes.add(Finding("UNKNOWN_COLUMN", message, table.name, index))
        elif not _parses({key: value}, row):
            column = table.columns[fields[key]]
            if isinstance(value, str) and value in column.choices:
                column.put(row, value)  # The tables' own word, such as "open".
                continue
            wanted = listed(list(column.choices) or [column.kind.value])
            message = f"{json.dumps(value)[:80]} is not {wanted}"
            notes.add(Finding("INVALID_VALUE", message, table.name, index, column.name))


def _parses(cells: dict[str, Any], row: Any) -> bool:
    # The parser takes true for 1.0.
    if any(isinstance(value, bool) and key != "open" for key, value in cells.items()):
        return False
    try:
        json_format.ParseDict(cells, row)
    except (json_format.ParseError, OverflowError):
        return False
    return True
