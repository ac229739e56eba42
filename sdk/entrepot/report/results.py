"""Writing results."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from google.protobuf.json_format import MessageToDict

from entrepot.analysis.stochastic.outcomes import hedge_summary, hedge_tables
from entrepot.io import ownership
from entrepot.io.derived import Columns, as_csv, study_tables, tables_of
from entrepot.io.formats import delimited
from entrepot.io.formats.grid import refusal
from entrepot.io.formats.rows import as_text_rows
from entrepot.io.formats.saving import check_writable, save
from entrepot.io.ownership import SUMMARY
from entrepot.io.plans import plan_columns
from entrepot.io.problems import BINARY_SUFFIXES, NOT_FOLDERS
from entrepot.io.summary import as_rows, summarise
from entrepot.problem.schema import PLAN_TABLES
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.study_pb2 import Study

if TYPE_CHECKING:
    from entrepot.report.view import View


def check_result_path(path: str | PathLike[str]) -> None:
    """Raise InvalidInputError if `write_result` would refuse the path: ask before solving."""
    _files_to_replace(Path(path))


def write_result(
    result: Result,
    path: str | PathLike[str],
    *,
    problem: Problem | None = None,
    title: str = "",
    study: Study | None = None,
    within: Sequence[float] = (),
) -> None:
    """Write a folder of summary.json and the plan's CSV files, or for a .xlsx path a workbook.

    The result's `problem` adds the tables of cost and service, with the shares `within` these
    kilometres. A `study` of which it is the base adds its answers.

    An earlier result there is replaced, all of it. If any other file would be lost, nothing is
    written and InvalidInputError names it.
    """
    from entrepot.report.view import View

    write_view(View(problem, result, title=title, study=study, within=within), Path(path))


def write_view(view: "View", path: Path) -> None:
    """As `write_result`."""
    old = _files_to_replace(path)
    tables = plan_columns(view.plan) if view.result.HasField("plan") else {}
    derived = study_tables(view.study) | (tables_of(view.breakdown) if view.has_accounts else {})
    summary = summarise(view.result)
    if view.plan.scenarios:
        tables.setdefault("plants", {"plant": [], "period": [], "open": []})
        tables = {name: tables[name] for name in ("warehouses", "plants", "contracts")}
        derived, summary["hedge"] = hedge_tables(view.result), hedge_summary(view.result)
    if _is_workbook(path):
        save(path.parent, {path.name: _workbook(view, tables, derived)})
        return
    files = {
        f"{name}.csv": delimited.render([*columns], as_text_rows(PLAN_TABLES[name], columns))
        for name, columns in tables.items()
    }
    files |= {f"{name}.csv": as_csv(columns) for name, columns in derived.items()}
    if view.study.job_id:
        files[ownership.STUDY] = _as_json(
            MessageToDict(
                view.study,
                preserving_proto_field_name=True,
                always_print_fields_with_no_presence=True,
            )
        )
    digests = {name: ownership.digest(data) for name, data in files.items()}
    # The summary goes last, so that whoever sees it finds its tables there.
    files[SUMMARY] = _as_json(summary | {"files": digests})
    save(path, files, remove=old)


def _as_json(document: object) -> bytes:
    return (json.dumps(document, indent=2, ensure_ascii=False) + "\n").encode()


def _workbook(view: "View", tables: dict[str, Columns], derived: dict[str, Columns]) -> bytes:
    from entrepot.io.formats.workbook_writing import shown
    from entrepot.report.briefs import brief_of
    from entrepot.report.result_book import ResultBook  # openpyxl is slow to import.

    book = ResultBook(ownership.WORKBOOK_TITLE, brief_of(view))
    book.add_summary(as_rows(summarise(view.result)))
    for name, columns in tables.items():
        kinds = PLAN_TABLES[name].columns
        book.add_figures(name, {title: shown(kinds[title], it) for title, it in columns.items()})
    for name, columns in derived.items():
        book.add_figures(name, columns)
    return book.to_bytes()


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" and not path.is_dir()


def _files_to_replace(path: Path) -> list[Path]:
    if _is_workbook(path):
        check_writable(path.parent)
        ownership.check_workbook(path)
        return []
    if path.suffix.lower() in (".json", *BINARY_SUFFIXES, *NOT_FOLDERS) and not path.is_dir():
        raise refusal(
            "BAD_PATH", path, "cannot be written: a plan is a folder or an .xlsx workbook"
        )
    check_writable(path)
    return ownership.replaceable_files(path)
