"""Reading and writing problems, in the form that the path names."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from entrepot.errors import Finding, InputWarning, InvalidInputError
from entrepot.files import delimited, messages, sources
from entrepot.files.explanations import GUIDE_SHEET
from entrepot.files.grid import Grid, Notes, Sheet, refusal
from entrepot.files.naming import assign
from entrepot.files.numerals import COMMA, POINT
from entrepot.files.rows import as_text_rows, columns_of, fill
from entrepot.files.saving import check_writable, save
from entrepot.files.tidying import align_periods, drop_extra_rows
from entrepot.schema import TABLES
from entrepot.sites import has_free_sources
from entrepot.v1 import problem_pb2
from entrepot.validation import validate
from entrepot.validation.inspection import in_reading_order
from entrepot.validation.wording import fold
from entrepot.versions import needed_version

BINARY_SUFFIXES = (".pb", ".binpb", ".bin")
NOT_FOLDERS = (".csv", ".tsv", ".txt", ".xlsm", ".yaml", ".yml", *sources.OTHER_SPREADSHEETS)
_FORMS = "a network is a folder of CSV files, an .xlsx workbook, a .json file or a .pb file"


def read_problem(
    path: str | PathLike[str],
    *,
    on_warning: Callable[[Finding], None] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> problem_pb2.Problem:
    """Read and validate a folder of CSV files, a workbook, or protobuf JSON or binary.

    Raises InvalidInputError with every error. Each warning goes first to `on_warning`, or without
    one is issued as an InputWarning. `encoding` is that of the CSV files which are not Unicode, and
    `decimal` ("." or ",") settles numbers such as 1,234; both are otherwise worked out.
    """
    path, notes = Path(path), Notes()
    _check_settings(encoding, decimal)
    try:
        problem, sheets = _read(path, encoding, decimal, notes)
    except OSError as error:
        raise refusal("BAD_PATH", path, f"cannot be read: {error.strerror}") from error
    findings = _with_validation(problem, sheets, notes)
    for finding in findings:
        if finding.is_warning and on_warning:
            on_warning(finding)
        elif finding.is_warning:
            warnings.warn(str(finding), InputWarning, stacklevel=2)
    if errors := [finding for finding in findings if not finding.is_warning]:
        raise InvalidInputError(errors)
    # Every form gives the same problem, which states a version only if the first will not do.
    problem.format_version = 0 if (version := needed_version(problem)) == 1 else version
    return problem


def write_problem(
    problem: problem_pb2.Problem, path: str | PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a .xlsx, .json or .pb file, or for any other path a folder of CSV files.

    A file or a table that is already there is an InvalidInputError, unless `overwrite` is set: then
    a folder's old tables all go, so that none is read as part of the new network.
    """
    path = Path(path)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix in NOT_FOLDERS:
        raise refusal("BAD_PATH", path, f"cannot be written: {_FORMS}")
    if suffix in (".xlsx", ".json", *BINARY_SUFFIXES):
        _check_replaceable(path, overwrite)
        save(path.parent, {path.name: _render(problem, suffix)})
        return
    check_writable(path)
    old = sources.table_files(path, TABLES) if path.is_dir() else []
    for file in old:
        _check_replaceable(file, overwrite)
    files = {}
    for table in TABLES.values():
        says_no_sources = table.name == "production" and not has_free_sources(problem)
        if table.required or says_no_sources or getattr(problem, table.name):
            columns = columns_of(problem, table, always=("min_open",))
            files[f"{table.name}.csv"] = delimited.render([*columns], as_text_rows(table, columns))
    save(path, files, remove=old)


def _check_replaceable(path: Path, overwrite: bool) -> None:
    check_writable(path.parent)
    if path.exists() and not overwrite:
        raise refusal(
            "WOULD_OVERWRITE", path, "already exists; choose another path, or use --force"
        )


def _render(problem: problem_pb2.Problem, suffix: str) -> bytes:
    if suffix == ".json":
        return messages.render_json(problem)
    if suffix in BINARY_SUFFIXES:
        return messages.render_binary(problem)
    from entrepot.files.template import render_workbook  # openpyxl is slow to import.

    return render_workbook(problem)


def _check_settings(encoding: str | None, decimal: str | None) -> None:
    if decimal not in (None, POINT, COMMA):
        raise InvalidInputError([Finding("INVALID_VALUE", "the decimal mark must be '.' or ','")])
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        message = f"there is no encoding {encoding!r}; Windows code pages are named like cp1252"
        raise InvalidInputError([Finding("INVALID_VALUE", message)]) from None


def _read(
    path: Path, encoding: str | None, decimal: str | None, notes: Notes
) -> tuple[problem_pb2.Problem, dict[str, Sheet]]:
    suffix = path.suffix.lower()
    if not path.exists():
        raise refusal("BAD_PATH", path, "does not exist")
    if path.is_dir():
        if not sources.table_files(path, TABLES):
            raise refusal("BAD_PATH", path, f"has none of the tables, such as demand.csv: {_FORMS}")
        grids = sources.read_folder(path, TABLES, encoding, notes)
    elif suffix in sources.WORKBOOK_SUFFIXES:
        grids = _workbook_grids(path, notes)
    elif suffix == ".json":
        return messages.read_json(path, notes), {}
    elif suffix in BINARY_SUFFIXES:
        return messages.read_binary(path), {}
    else:
        raise refusal("BAD_PATH", path, f"cannot be read: {_FORMS}")
    sheets = sources.read_sheets(grids, TABLES, notes)
    drop_extra_rows(sheets, notes)
    align_periods(sheets, notes)
    # Version 1 needed the table, and took an empty one beside initial stock to mean stock alone.
    problem = problem_pb2.Problem(format_version=0 if "production" in sheets else 2)
    fill(problem, sheets, notes, decimal=decimal)
    return problem, sheets


def _workbook_grids(path: Path, notes: Notes) -> dict[str, Grid]:
    from entrepot.files.workbook_reading import read_workbook  # openpyxl is slow to import.

    grids = read_workbook(path)
    titles = {title: title for title in grids if fold(title) != GUIDE_SHEET}
    return {table: grids[title] for table, title in assign(titles, TABLES, "sheet", notes).items()}


def _with_validation(
    problem: problem_pb2.Problem, sheets: Mapping[str, Sheet], notes: Notes
) -> list[Finding]:
    """Add what validation finds, leaving out what only follows from a fault in reading."""
    findings = notes.findings()
    unread = {(f.table, f.index) for f in findings if not f.is_warning and f.index is not None}
    # Where faults were only counted, which rows have them is not known.
    crowded = {f.table for f in findings if f.code == "INVALID_VALUE" and f.index is None}
    unknowable = {name for table in notes.broken for name in _names_defined_by(table)}
    for finding in validate(problem, lines={name: sheet.lines for name, sheet in sheets.items()}):
        is_echo = finding.table in notes.broken or (finding.is_warning and notes.has_errors)
        if finding.code == "MISSING_VALUE":
            is_echo |= (finding.table, finding.index) in unread or finding.table in crowded
        elif finding.code == "UNKNOWN_NAME":
            is_echo |= finding.column in unknowable
        if not is_echo:
            sheet = sheets.get(finding.table)
            column = sheet.heading(finding.column, finding.index) if sheet else finding.column
            findings.append(replace(finding, column=column))
    return in_reading_order(findings)


def _names_defined_by(table: str) -> tuple[str, ...]:
    """The columns whose names cannot be checked without the table."""
    return {
        "periods": ("period",),
        "products": ("product", "component"),
        "plants": ("plant", "origin", "destination", "group"),
        "customers": ("destination",),
        "production": ("plant", "origin", "destination", "product"),
        "warehouses": ("warehouse", "origin", "destination", "group"),
        "demand": ("destination", "product", "period"),
        "modes": ("mode",),
        "warehouse_sizes": ("size", "initial_size"),
        "plant_sizes": ("size", "initial_size"),
        "bills_of_material": ("product",),
    }.get(table, ())
