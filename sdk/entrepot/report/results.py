"""Writing results."""

import json
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from google.protobuf.json_format import MessageToDict

from entrepot.analysis.stochastic.outcomes import hedge_summary, hedge_tables
from entrepot.io import ownership
from entrepot.io.derived import Columns, as_csv, study_tables, tables_of
from entrepot.io.formats import delimited
from entrepot.io.formats.grid import refusal
from entrepot.io.formats.rows import as_text_rows, columns_of
from entrepot.io.formats.saving import Files, check_writable, save, settled
from entrepot.io.ownership import SUMMARY
from entrepot.io.plans import plan_columns
from entrepot.io.problems import BINARY_SUFFIXES, NOT_FOLDERS
from entrepot.io.summary import as_rows, summarise
from entrepot.problem.schema import PLAN_TABLES, TABLES
from entrepot.report import render_page
from entrepot.report.briefs import brief_of
from entrepot.report.comparisons import comparison_columns
from entrepot.report.view import View
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.study_pb2 import Study


def check_result_path(path: str | PathLike[str]) -> None:
    """Raise InvalidInputError if `write_result` would refuse the path: ask before solving."""
    with settled(Path(path)):
        list(replaced_files(Path(path)))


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
    view, place = View(problem, result, title=title, study=study, within=within), Path(path)
    check_result_path(place)
    if is_workbook(place):
        save(place.parent, {place.name: result_workbook(view)}, replaced_files(place))
    else:
        save(place, result_files(view), replaced_files(place))


def _tables(view: View) -> tuple[dict[str, Columns], dict[str, Columns]]:
    """The plan's own tables, and those that are worked out from it."""
    tables = plan_columns(view.plan) if view.result.HasField("plan") else {}
    if view.plan.scenarios:
        tables.setdefault("plants", {"plant": [], "period": [], "open": []})
        design = {name: tables[name] for name in ("warehouses", "plants", "contracts")}
        design |= {name: tables[name] for name in tables.keys() & {"emissions"}}
        return design, hedge_tables(view.result)
    derived = study_tables(view.study) | (tables_of(view.breakdown) if view.has_accounts else {})
    if not view.breakdown.paid_by_year:
        derived.pop("paid_by_year", None)
    return tables, derived | _evidence_tables(view)


def _evidence_tables(view: View) -> dict[str, Columns]:
    evidence, tables = view.evidence, dict[str, Columns]()
    if view.baseline:
        tables["baseline_check"] = view.baseline.table()
    if view.problem and evidence.history and evidence.history.fit:
        cards = TABLES["rate_cards"]
        tables["rate_cards"] = {
            name: list(map(column.format, cells)) if column.choices else cells
            for name, cells in columns_of(view.problem, cards).items()
            if (column := cards.columns[name])
        }
    if evidence.trials:
        tables["trials"] = comparison_columns(evidence.trials)
    return tables


def plan_files(view: View, folder: str = "", *, workbook: bool, report: bool) -> Files:
    """All of a plan's files: its tables, its workbook and its page, under `plans/` if named."""
    within = f"{ownership.PLANS}/{folder}/" if folder else ""
    if workbook:
        yield within + ownership.WORKBOOK, result_workbook(view)
    if report:
        yield within + ownership.REPORT, render_page(view)
    yield from ((within + name, data) for name, data in result_files(view).items())


def result_files(view: View) -> dict[str, bytes]:
    """The files of a result's folder, by name."""
    (tables, derived), summary = _tables(view), summarise(view.result)
    if view.plan.scenarios:
        summary["hedge"] = hedge_summary(view.result)
    files = {
        f"{name}.csv": delimited.render([*columns], as_text_rows(PLAN_TABLES[name], columns))
        for name, columns in tables.items()
    }
    files |= {f"{name}.csv": as_csv(columns) for name, columns in derived.items()}
    if (history := view.evidence.history) and history.rejected.count:
        files["rejected_rows.csv"] = history.rejected.csv()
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
    return files


def _as_json(document: object) -> bytes:
    return (json.dumps(document, indent=2, ensure_ascii=False) + "\n").encode()


def result_workbook(view: View) -> bytes:
    """A result as a workbook. Raises TooLargeError if a table does not fit on a sheet."""
    from entrepot.io.formats.workbook_writing import check_rows, shown
    from entrepot.report.result_book import ResultBook  # openpyxl is slow to import.

    tables, derived = _tables(view)
    for name, columns in (tables | derived).items():  # Before minutes go into the other sheets.
        check_rows(name, max(map(len, columns.values()), default=0))
    book = ResultBook(ownership.WORKBOOK_TITLE, brief_of(view))
    book.add_summary(as_rows(summarise(view.result)))
    for name, columns in tables.items():
        kinds = PLAN_TABLES[name].columns
        book.add_figures(name, {title: shown(kinds[title], it) for title, it in columns.items()})
    for name, columns in derived.items():
        book.add_figures(name, columns | _in_miles(view, columns))
    return book.to_bytes()


def _in_miles(view: View, columns: Columns) -> Columns:
    """Programs read a sheet's distances in kilometres, so those in miles are columns beside."""
    if view.units.distance == "km":
        return {}
    return {
        f"{name}_{view.units.distance}": list(map(view.units.far, cells))
        for name, cells in columns.items()
        if "distance" in name.split("_")
    }


def is_workbook(path: Path) -> bool:
    """Whether a result at this path is a workbook, and not a folder."""
    return path.suffix.lower() == ".xlsx" and not path.is_dir()


def replaced_files(path: Path) -> Iterator[Path]:
    """An earlier result's files, found when they are read. Raises as `check_result_path` does."""
    if is_workbook(path):
        check_writable(path.parent)
        ownership.check_workbook(path)
        return
    if path.suffix.lower() in (".json", *BINARY_SUFFIXES, *NOT_FOLDERS) and not path.is_dir():
        raise refusal(
            "BAD_PATH", path, "cannot be written: a plan is a folder or an .xlsx workbook"
        )
    check_writable(path)
    yield from ownership.replaceable_files(path)
