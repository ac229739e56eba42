"""Tables that are worked out from plans, to be written and never read back."""

from collections.abc import Mapping
from typing import Any

from google.protobuf.message import Message

from entrepot.analysis.stochastic import outcomes
from entrepot.io.formats import delimited
from entrepot.problem.schema import choices_of, format_number
from entrepot.v1.breakdown_pb2 import Breakdown
from entrepot.v1.study_pb2 import Study

Columns = dict[str, list[Any]]

_ANSWERS = (
    "saving_by_kind",
    "site_changes",
    "source_changes",
    "broken_rules",
    "how_many",
    "why_not",
)
_EVIDENCE = ("baseline_check", "rejected_rows", "rate_cards", "trials")
DERIVED_TABLES = (*_ANSWERS, *_EVIDENCE, *outcomes.TABLES, *Breakdown.DESCRIPTOR.fields_by_name)


def tables_of(message: Message) -> dict[str, Columns]:
    """A message's tables by column, with None for an unset number and words for enums."""
    fields: Any = message.DESCRIPTOR.fields
    return {
        table.name: {
            field.name: _cells(list(getattr(message, table.name)), field)
            for field in table.message_type.fields
        }
        for table in fields
        if table.is_repeated and table.message_type
    }


def study_tables(study: Study) -> dict[str, Columns]:
    """The tables of the questions that were asked."""
    tables: dict[str, Columns] = {}
    if study.saving.HasField("saving"):
        tables = tables_of(study.saving) | {"broken_rules": {"rule": [*study.saving.broken_rules]}}
    for name, columns in tables_of(study).items():
        if columns.pop("job_id"):
            tables[name] = columns
    return tables


def as_csv(columns: Mapping[str, list[Any]]) -> bytes:
    """A clean CSV file, in which numbers keep every digit."""
    rows = zip(*([_text(cell) for cell in cells] for cells in columns.values()), strict=True)
    return delimited.render(list(columns), rows)


def _cells(rows: list[Any], field: Any) -> list[Any]:
    cells = [getattr(row, field.name) for row in rows]
    if field.is_repeated:
        return ["; ".join(names) for names in cells]
    if field.enum_type:
        words = {number: word for word, number in choices_of(field).items()}
        return [words.get(cell, "") for cell in cells]
    if field.type == field.TYPE_BOOL:
        return list(map(int, cells))
    if field.has_presence:
        return [c if row.HasField(field.name) else None for c, row in zip(cells, rows, strict=True)]
    return cells


def _text(cell: Any) -> str:
    return "" if cell is None else format_number(cell) if isinstance(cell, float) else str(cell)
