"""Reading and writing problems, in the form that the path names."""

import gc
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from entrepot.errors import Finding, InputWarning, InvalidInputError
from entrepot.io import importer
from entrepot.io.formats import delimited, messages, sources, workbooks
from entrepot.io.formats.grid import Notes, refusal, within_memory
from entrepot.io.formats.rows import as_text_rows, columns_of
from entrepot.io.formats.saving import check_writable, save
from entrepot.problem.schema import PLAN_TABLES, TABLES
from entrepot.problem.sites import has_free_sources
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
    growth: Sequence[float] = (),
) -> problem_pb2.Problem:
    """Read and validate a folder, a workbook, protobuf JSON or binary, or data frames by table.

    Raises InvalidInputError with every error. Each warning goes first to `on_warning`, or without
    one is issued as an InputWarning. `encoding` is that of the CSV files which are not Unicode, and
    `decimal` ("." or ",") settles numbers such as 1,234; both are otherwise worked out. Dated
    demand is added up by `period_length`, such as "month". With `draft_mapping`, a table or a
    heading that is not understood leaves the draft of a mapping beside the data. Without
    `needs_sites`, there need be no warehouses and no lanes yet. A history of shipments gets
    one more year for each rate in `growth`, such as 0.05.
    """
    settings = importer.Settings(encoding, decimal, period_length, needs_sites, growth)
    return _read_checked(path, settings, on_warning, draft_mapping)[0]


def read_with_history(
    path: str | PathLike[str] | Mapping[str, object],
    *,
    on_warning: Callable[[Finding], None] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    period_length: str | None = None,
    draft_mapping: bool = False,
    needs_sites: bool = True,
    growth: Sequence[float] = (),
) -> tuple[problem_pb2.Problem, importer.History | None]:
    """As `read_problem`, with today's flows and the bills if the files hold a history of shipments.

    With `draft_mapping`, the rows that cannot be used are listed in a file beside the data too.
    """
    settings = importer.Settings(encoding, decimal, period_length, needs_sites, growth)
    return _read_checked(path, settings, on_warning, draft_mapping)


def _read_checked(
    path: str | PathLike[str] | Mapping[str, object],
    settings: importer.Settings,
    on_warning: Callable[[Finding], None] | None,
    leaves_files: bool,
) -> tuple[problem_pb2.Problem, importer.History | None]:
    notes, history = Notes(), None
    settings.check()
    with _no_collection(), within_memory("the network" if isinstance(path, Mapping) else path):
        reading = _read(path, settings, notes)
        # Every form gives the same problem, which states a version only if the first will not do.
        version = needed_version(reading.problem)
        reading.problem.format_version = 0 if version == 1 else version
        findings = importer.with_validation(reading, notes)
        reading.sheets.clear()
        if reading.history and all(finding.is_warning for finding in findings):
            history = reading.history.rate(reading.problem, later := Notes())
            findings += later.findings()
    if reading.history and leaves_files and not isinstance(path, Mapping):
        findings = importer.save_rejected(reading.history.rejected, Path(path), findings)
    if not settings.needs_sites:
        findings = [f for f in findings if (f.code, f.table) != ("EMPTY_TABLE", "lanes")]
    for finding in findings:
        if finding.is_warning and on_warning:
            on_warning(finding)
        elif finding.is_warning:
            warnings.warn(str(finding), InputWarning, stacklevel=3)
    if errors := [finding for finding in findings if not finding.is_warning]:
        if leaves_files and reading.draft and not isinstance(path, Mapping):
            errors.append(importer.save_draft(reading.draft, Path(path)))
        raise InvalidInputError(errors)
    return reading.problem, history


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


def write_history(history: importer.History, network: Path, *, overwrite: bool) -> list[Path]:
    """Write today's flows and the rejected rows in or beside a network. Returns their paths."""
    folder, prefix = (network, "") if network.is_dir() else (network.parent, f"{network.stem}.")
    columns = columns_of(history.today, flows := PLAN_TABLES["flows"])
    files = {
        folder / f"{prefix}today" / "flows.csv": delimited.render(
            [*columns], as_text_rows(flows, columns)
        )
    }
    if history.rejected.count:
        files[folder / f"{prefix}{importer.REJECTED_ROWS}.csv"] = history.rejected.csv()
    for path in files:
        _check_replaceable(path, overwrite)
    for path, content in files.items():
        save(path.parent, {path.name: content})
    return list(files)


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
    network: str | PathLike[str] | Mapping[str, object], settings: importer.Settings, notes: Notes
) -> importer.Reading:
    if isinstance(network, Mapping):
        return importer.read_network(sources.frames_of(network), "frame", settings, notes)
    path = Path(network)
    suffix = path.suffix.lower()
    try:
        if not path.exists():
            raise refusal("BAD_PATH", path, "does not exist")
        if path.is_dir():
            found = importer.folder_sources(path, notes)
            is_empty = all(s.is_litter for s in found) and not sources.table_files(path, TABLES)
            if is_empty and not notes.has_errors:
                reason = f"has none of the tables, such as demand.csv: {_FORMS}"
                raise refusal("BAD_PATH", path, reason)
            return importer.read_network(found, "file", settings, notes)
        if suffix in workbooks.SUFFIXES:
            return importer.read_network(importer.workbook_sources(path), "sheet", settings, notes)
        if suffix == ".json":
            return importer.Reading(messages.read_json(path, notes))
        if suffix in BINARY_SUFFIXES:
            return importer.Reading(messages.read_binary(path))
    except OSError as error:
        raise refusal("BAD_PATH", path, f"cannot be read: {error.strerror}") from error
    raise refusal("BAD_PATH", path, f"cannot be read: {_FORMS}")
