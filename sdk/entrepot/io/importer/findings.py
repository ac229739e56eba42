"""Validation's findings in the terms of the user's files, less those that others explain."""

from dataclasses import replace

from entrepot.errors import Finding
from entrepot.io.formats.grid import Notes, Sheet
from entrepot.io.importer.layouts.linking import DEFINED_BY
from entrepot.io.importer.mapping import MAPPING
from entrepot.io.importer.network import Reading
from entrepot.problem.schema import TABLES
from entrepot.problem.validation import validate
from entrepot.problem.validation.inspection import in_reading_order

# The tables without which a kind of name cannot be checked.
_NAMED_IN = DEFINED_BY | {"group": ("plants", "warehouses", "customers")}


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
    for finding in validate(reading.problem, lines=lines):
        is_echo = finding.table in notes.broken or (finding.is_warning and notes.has_errors)
        if finding.code == "MISSING_VALUE":
            is_echo |= (finding.table, finding.line or finding.index) in unread
            is_echo |= finding.table in crowded
        elif finding.code == "UNKNOWN_NAME":
            is_echo |= not unknowable.isdisjoint(
                TABLES[finding.table].columns[finding.column].names
            )
        elif finding.table == "periods" and finding.is_warning and "periods" in sheets:
            is_echo |= not sheets["periods"].source  # The reader made it, and has said why.
        if not is_echo and MAPPING not in notes.broken:
            findings.append(_as_in_the_file(finding, sheets.get(finding.table), notes))
    return in_reading_order(findings)


def _as_in_the_file(finding: Finding, sheet: Sheet | None, notes: Notes) -> Finding:
    if sheet is None:
        return finding
    message = finding.message + notes.where(sheet, finding.index)
    return replace(finding, message=message, column=sheet.heading(finding.column, finding.index))
