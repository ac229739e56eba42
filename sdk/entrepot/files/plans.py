"""Writing results, and reading their plans back."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from entrepot.errors import InvalidInputError
from entrepot.files import delimited, ownership, sources, workbooks
from entrepot.files.dates.horizon import PERIOD_COLUMNS, name_months
from entrepot.files.grid import Notes, Sheet, refusal
from entrepot.files.messages import check_version, load_json
from entrepot.files.network import read_plain_sheets
from entrepot.files.ownership import SUMMARY
from entrepot.files.problems import BINARY_SUFFIXES, NOT_FOLDERS
from entrepot.files.rows import as_text_rows, columns_of, fill, parse
from entrepot.files.saving import check_writable, save
from entrepot.files.sources import Source
from entrepot.files.summary import COST_KINDS, FORMAT_VERSION, as_rows, from_rows, summarise
from entrepot.schema import PLAN_TABLES
from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

# What each end of a lane is, if the plan has no warehouse or plant of that name.
_OTHERWISE = {"origin": SITE_TYPE_PLANT, "destination": SITE_TYPE_CUSTOMER}
_ALWAYS = ("stock", "safety_stock", "peak_storage", "peak_throughput")


def check_result_path(path: str | PathLike[str]) -> None:
    """Raise InvalidInputError if `write_result` would refuse the path: ask before solving."""
    _files_to_replace(Path(path))


def write_result(result: plan_pb2.Result, path: str | PathLike[str]) -> None:
    """Write a folder of summary.json and the plan's CSV files, or for a .xlsx path a workbook.

    An earlier result there is replaced, all of it. If any other file would be lost, nothing is
    written and InvalidInputError names it.
    """
    path = Path(path)
    old = _files_to_replace(path)
    summary = summarise(result)
    tables = plan_columns(result.plan) if result.HasField("plan") else {}
    if _is_workbook(path):
        from entrepot.files.workbook_writing import Book  # openpyxl is slow to import.

        book = Book(ownership.WORKBOOK_TITLE)
        book.add_notes("summary", as_rows(summary), widths=(22, 100))
        for name, columns in tables.items():
            book.add_table(PLAN_TABLES[name], columns)
        save(path.parent, {path.name: book.to_bytes()})
        return
    files = {
        f"{name}.csv": delimited.render([*columns], as_text_rows(PLAN_TABLES[name], columns))
        for name, columns in tables.items()
    }
    summary["files"] = {name: ownership.digest(data) for name, data in files.items()}
    # The summary goes last, so that whoever sees it finds its tables there.
    files[SUMMARY] = (json.dumps(summary, indent=2, ensure_ascii=False) + "\n").encode()
    save(path, files, remove=old)


def read_plan(path: str | PathLike[str]) -> plan_pb2.Plan:
    """Read a plan from a folder or a workbook. Raises InvalidInputError.

    Only the `warehouses` table has to be there, and a .csv path is read as that table alone. The
    plan is not checked against any problem: the audit does that.
    """
    path, notes = Path(path), Notes()
    try:
        summary, found = _open(path)
    except OSError as error:
        raise refusal("BAD_PATH", path, f"cannot be read: {error.strerror}") from error
    check_version(path, summary.get("format_version"), FORMAT_VERSION)
    if summary.get("status") in ("infeasible", "no_plan"):
        raise refusal("NO_PLAN", path, f"holds no plan: its status is {summary['status']}")
    sheets = read_plain_sheets(found, PLAN_TABLES, notes)
    for sheet in sheets:
        _prepare(sheet, notes)
    plan = _with_costs(path, summary)
    parse(sheets, notes, exact_names=True)
    fill(plan, sheets)
    if notes.has_errors:
        raise InvalidInputError(finding for finding in notes.findings() if not finding.is_warning)
    kinds = _kinds(plan)
    for rows in (plan.flows, plan.vehicles):
        for row in rows:
            for end, otherwise in _OTHERWISE.items():
                if not getattr(row, f"{end}_type"):
                    setattr(row, f"{end}_type", kinds.get(getattr(row, end), otherwise))
    return plan


def plan_columns(plan: plan_pb2.Plan) -> dict[str, dict[str, list[Any]]]:
    """Each table's values by column. Site types are left out unless the names would mislead."""
    kinds = _kinds(plan)
    tables = {name: columns_of(plan, table, _ALWAYS) for name, table in PLAN_TABLES.items()}
    # Empty tables would say that no plant is open and nothing is made, where the plan is silent.
    if not plan.plants:
        del tables["plants"]
        if not plan.production:
            del tables["production"]
    for columns in (tables["flows"], tables["vehicles"]):
        ends = [end for end in _OTHERWISE if f"{end}_type" in columns]
        if all(
            kind in (0, kinds.get(name, _OTHERWISE[end]))
            for end in ends
            for name, kind in set(zip(columns[end], columns[f"{end}_type"], strict=True))
        ):
            for end in ends:
                del columns[f"{end}_type"]
    return tables


def _kinds(plan: plan_pb2.Plan) -> dict[str, Any]:
    """What the names of the plan's plants and warehouses mean in a row that gives no site types."""
    plants = {row.plant: SITE_TYPE_PLANT for row in plan.plants}
    return plants | {row.warehouse: SITE_TYPE_WAREHOUSE for row in plan.warehouses}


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


def _open(path: Path) -> tuple[dict[str, Any], list[Source]]:
    if not path.exists():
        raise refusal("BAD_PATH", path, "does not exist")
    if path.is_dir():
        summary = load_json(path / SUMMARY) if (path / SUMMARY).exists() else {}
        return summary, sources.text_files(path)
    if path.suffix.lower() == ".csv":
        return {}, [Source(path.name, "warehouses", "file", path)]
    if path.suffix.lower() not in workbooks.SUFFIXES:
        raise refusal("BAD_PATH", path, "cannot be read: a plan is a folder or an .xlsx workbook")
    sheets = {sheet.title: sheet for sheet in sources.sheets_of(path)}
    notes = sheets.pop("summary", None)
    return from_rows(notes.read().rows) if notes and notes.read else {}, [*sheets.values()]


def _prepare(sheet: Sheet, notes: Notes) -> None:
    for name, cells in sheet.columns.items():
        if name in PERIOD_COLUMNS:
            sheet.columns[name] = name_months(cells)
        if sheet.table.columns[name].required and "" in cells:
            for index in (i for i, cell in enumerate(cells) if cell == ""):
                notes.cell("MISSING_VALUE", "the cell must be filled", sheet, index, name)


def _with_costs(path: Path, summary: dict[str, Any]) -> plan_pb2.Plan:
    plan = plan_pb2.Plan()
    try:
        plan.cost = float(summary.get("cost") or 0)
        for kind, cost in dict(summary.get("costs") or {}).items():
            if kind in COST_KINDS:
                setattr(plan.costs, kind, float(cost))
    except (TypeError, ValueError):
        raise refusal("BAD_FILE", path, "has a summary whose costs are not numbers") from None
    return plan
