"""Validation's findings in the terms of the user's files, less those that others explain."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from entrepot.errors import Finding
from entrepot.io.formats.grid import Notes, Sheet
from entrepot.io.importer.layouts.linking import DEFINED_BY
from entrepot.io.importer.mapping.steps import MAPPING
from entrepot.io.importer.network import Reading
from entrepot.problem.schema import TABLES
from entrepot.problem.validation import rules_out_a_plan, validate
from entrepot.problem.validation.inspection import MOST_OF_A_MESSAGE, in_reading_order

# The tables without which a kind of name cannot be checked.
_NAMED_IN = DEFINED_BY | {"group": ("plants", "warehouses", "customers")}
# With a table unread, these may be about what it would have had.
_ACROSS_TABLES = ("CONTRADICTION", "AMBIGUOUS_NAME", "EMPTY_TABLE", "MISSING_COLUMN")
_FEW, _MANY = 4, 10


def with_validation(reading: Reading, notes: Notes) -> list[Finding]:
    """Add what validation finds, leaving out what only follows from a fault in reading."""
    findings, sheets = notes.findings(), reading.sheets
    unread = {
        (f.table, f.line or f.index) for f in findings if not f.is_warning and f.index is not None
    }
    # Where faults were only counted, which rows have them is not known.
    crowded = {f.table for f in findings if f.code == "INVALID_VALUE" and f.index is None}
    unknowable = {kind for kind, tables in _NAMED_IN.items() if notes.broken.intersection(tables)}
    lines = {name: sheet.lines for name, sheet in sheets.items()}
    for finding in _without_floods(validate(reading.problem, lines=lines), sheets):
        column = (
            TABLES[finding.table].columns.get(finding.column) if finding.table in TABLES else None
        )
        is_echo = finding.table in notes.broken or (finding.is_warning and notes.has_errors)
        if finding.code == "UNKNOWN_NAME":
            kinds = column.names if column else ()
            # With the customers known, a lane from one would be explained.
            is_echo |= not unknowable.isdisjoint(
                [*kinds, *["customer"] * (finding.column == "origin")]
            )
        elif finding.code == "MISSING_VALUE":
            is_echo |= (finding.table, finding.line or finding.index) in unread
            is_echo |= finding.table in crowded or (
                bool(notes.broken) and not (column and column.required)
            )
        elif finding.code in _ACROSS_TABLES:
            is_echo |= bool(notes.broken)
        elif finding.table == "periods" and finding.is_warning and "periods" in sheets:
            is_echo |= not sheets["periods"].source  # The reader made it, and has said why.
        if not is_echo and MAPPING not in notes.broken:
            findings.append(_as_in_the_file(finding, sheets.get(finding.table), notes))
    return in_reading_order(findings)


def without_repeats(warnings: list[Finding]) -> list[Finding]:
    """Of many warnings of one kind the first, which says how many more there are."""
    groups = defaultdict(list)
    for finding in warnings:
        groups[finding.code, finding.table, finding.column].append(finding)
    kept = []
    for finding in warnings:
        group = groups[finding.code, finding.table, finding.column]
        if len(group) <= _MANY:
            kept.append(finding)
        elif finding is next(filter(rules_out_a_plan, group), group[0]):
            counted = (re.fullmatch(r"and ([\d,]+) more like those", it.message) for it in group)
            more = sum(int(it[1].replace(",", "")) if it else 1 for it in counted) - 1
            kept.append(replace(finding, message=f"{finding.message} (and {more:,} more like it)"))
    return kept


def _without_floods(findings: list[Finding], sheets: Mapping[str, Sheet]) -> list[Finding]:
    """An error in every row has one cause, such as a column of codes where names are meant."""

    kinds = [(finding.code, finding.table, finding.column) for finding in findings]
    rows = defaultdict(list)
    for kind, finding in zip(kinds, findings, strict=True):
        if finding.code in ("UNKNOWN_NAME", "MISSING_VALUE") and finding.index is not None:
            rows[kind].append(finding.index)
    # Validation lists only the first rows of many, and counts the rest.
    floods = {
        kind
        for kind, indices in rows.items()
        if kind[1] in sheets and indices == list(range(len(indices)))
        if len(indices) >= max(_FEW, min(len(sheets[kind[1]].lines), MOST_OF_A_MESSAGE))
    }
    kept = []
    for kind, finding in zip(kinds, findings, strict=True):
        if kind not in floods or finding.index is None:
            kept.append(finding)
        elif finding.index == 0:
            more = f"and likewise in the next {len(rows[kind]) - 1:,} rows"
            kept.append(replace(finding, message=f"{finding.message} ({more})"))
    return kept


def _as_in_the_file(finding: Finding, sheet: Sheet | None, notes: Notes) -> Finding:
    if sheet is None:
        return finding
    message = finding.message + notes.where(sheet, finding.index)
    return replace(finding, message=message, column=sheet.heading(finding.column, finding.index))
