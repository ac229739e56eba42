"""Reading and writing problems, in the form that the path names."""

import gc
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

from entrepot.errors import Finding, InputWarning, InvalidInputError
from entrepot.io.formats import delimited, messages, sources, workbooks
from entrepot.io.formats.grid import Notes, Sheet, refusal
from entrepot.io.formats.numerals import COMMA, POINT
from entrepot.io.formats.rows import as_text_rows, columns_of
from entrepot.io.formats.saving import check_writable, save
from entrepot.io.importer.catalogue import folder_sources, workbook_sources
from entrepot.io.importer.dates.spans import LENGTHS_TO_ADD_UP_BY
from entrepot.io.importer.mapping import MAPPING, save_draft
from entrepot.io.importer.network import Reading, Settings, read_network
from entrepot.problem.schema import TABLES, listed
from entrepot.problem.sites import has_free_sources
from entrepot.problem.validation import validate
from entrepot.problem.validation.inspection import in_reading_order
from entrepot.problem.versions import needed_version
from entrepot.v1 import problem_pb2

BINARY_SUFFIXES = (".pb", ".binpb", ".bin")
NOT_FOLDERS = (
    *(".csv", ".tsv", ".txt", ".gz", ".xlsm", ".xls", ".ods", ".yaml", ".yml"),
    *sources.OTHER_SPREADSHEETS,
)
_FORMS = "a network is a folder of CSV files, an .xlsx workbook, a .json file or a .pb file"


def read_problem(
    path: str | PathLike[str] | Mapping[str, object],
    *,
    on_warning: Callable[[Finding], None] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    period_length: str | None = None,
    draft_mapping: bool = False,
    needs_sites: bool = True,
) -> problem_pb2.Problem:
    """Read and validate a folder, a workbook, protobuf JSON or binary, or data frames by table.

    Raises InvalidInputError with every error. Each warning goes first to `on_warning`, or without
    one is issued as an InputWarning. `encoding` is that of the CSV files which are not Unicode, and
    `decimal` ("." or ",") settles numbers such as 1,234; both are otherwise worked out. Dated
    demand is added up by `period_length`, such as "month". With `draft_mapping`, a table or a
    heading that is not understood leaves the draft of a mapping beside the data. Without
    `needs_sites`, there need be no warehouses and no lanes yet.
    """
    settings, notes = Settings(encoding, decimal, period_length, needs_sites), Notes()
    _check_settings(settings)
    with _no_collection():
        reading = _read(path, settings, notes)
        # Every form gives the same problem, which states a version only if the first will not do.
        version = needed_version(reading.problem)
        reading.problem.format_version = 0 if version == 1 else version
        findings = _with_validation(reading, notes)
        reading.sheets.clear()
    if not needs_sites:
        findings = [f for f in findings if (f.code, f.table) != ("EMPTY_TABLE", "lanes")]
    for finding in findings:
        if finding.is_warning and on_warning:
            on_warning(finding)
        elif finding.is_warning:
            warnings.warn(str(finding), InputWarning, stacklevel=2)
    if errors := [finding for finding in findings if not finding.is_warning]:
        if draft_mapping and reading.draft and not isinstance(path, Mapping):
            errors.append(save_draft(reading.draft, Path(path)))
        raise InvalidInputError(errors)
    return reading.problem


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
            files[f"{table.name}.csv"] = _as_csv(problem, table.name)
    save(path, files, remove=old)


def write_table(problem: problem_pb2.Problem, table: str, path: Path, *, overwrite: bool) -> None:
    """Write one table as a CSV file. Raises InvalidInputError as `write_problem` does."""
    _check_replaceable(path, overwrite)
    save(path.parent, {path.name: _as_csv(problem, table)})


def _as_csv(problem: problem_pb2.Problem, table: str) -> bytes:
    columns = columns_of(problem, TABLES[table], always=("min_open",))
    return delimited.render([*columns], as_text_rows(TABLES[table], columns))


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
    from entrepot.io.template import render_workbook  # openpyxl is slow to import.

    return render_workbook(problem)


def _check_settings(settings: Settings) -> None:
    encoding, decimal, period_length, _ = settings
    if period_length not in (None, *LENGTHS_TO_ADD_UP_BY):
        message = f"a period's length must be {listed(list(LENGTHS_TO_ADD_UP_BY))}"
        raise InvalidInputError([Finding("INVALID_VALUE", message)])
    if decimal not in (None, POINT, COMMA):
        raise InvalidInputError([Finding("INVALID_VALUE", "the decimal mark must be '.' or ','")])
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        message = f"there is no encoding {encoding!r}; Windows code pages are named like cp1252"
        raise InvalidInputError([Finding("INVALID_VALUE", message)]) from None


@contextmanager
def _no_collection() -> Iterator[None]:
    """Looking for cycles among a million new rows would take as long as reading them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read(
    network: str | PathLike[str] | Mapping[str, object], settings: Settings, notes: Notes
) -> Reading:
    if isinstance(network, Mapping):
        return read_network(sources.frames_of(network), "frame", settings, notes)
    path = Path(network)
    suffix = path.suffix.lower()
    try:
        if not path.exists():
            raise refusal("BAD_PATH", path, "does not exist")
        if path.is_dir():
            found = folder_sources(path, notes)
            if (
                not notes.has_errors
                and all(source.is_litter for source in found)
                and not sources.table_files(path, TABLES)
            ):
                reason = f"has none of the tables, such as demand.csv: {_FORMS}"
                raise refusal("BAD_PATH", path, reason)
            return read_network(found, "file", settings, notes)
        if suffix in workbooks.SUFFIXES:
            return read_network(workbook_sources(path), "sheet", settings, notes)
        if suffix == ".json":
            return Reading(messages.read_json(path, notes))
        if suffix in BINARY_SUFFIXES:
            return Reading(messages.read_binary(path))
    except OSError as error:
        raise refusal("BAD_PATH", path, f"cannot be read: {error.strerror}") from error
    raise refusal("BAD_PATH", path, f"cannot be read: {_FORMS}")


def _with_validation(reading: Reading, notes: Notes) -> list[Finding]:
    """Add what validation finds, leaving out what only follows from a fault in reading."""
    findings, sheets = notes.findings(), reading.sheets
    unread = {
        (f.table, f.line or f.index) for f in findings if not f.is_warning and f.index is not None
    }
    # Where faults were only counted, which rows have them is not known.
    crowded = {f.table for f in findings if f.code == "INVALID_VALUE" and f.index is None}
    unknowable = {name for table in notes.broken for name in _names_defined_by(table)}
    lines = {name: sheet.lines for name, sheet in sheets.items()}
    for finding in validate(reading.problem, lines=lines):
        is_echo = finding.table in notes.broken or (finding.is_warning and notes.has_errors)
        if finding.code == "MISSING_VALUE":
            is_echo |= (finding.table, finding.line or finding.index) in unread
            is_echo |= finding.table in crowded
        elif finding.code == "UNKNOWN_NAME":
            is_echo |= finding.column in unknowable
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
