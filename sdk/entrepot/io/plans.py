"""A plan's tables, and reading them back."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from entrepot.errors import Finding, InvalidInputError
from entrepot.io.derived import DERIVED_TABLES
from entrepot.io.formats import sources, workbooks
from entrepot.io.formats.grid import Notes, refusal, within_memory
from entrepot.io.formats.messages import check_version, load_json
from entrepot.io.formats.rows import columns_of, fill, parse
from entrepot.io.formats.sources import Source
from entrepot.io.importer import read_plain_sheets
from entrepot.io.ownership import OVERVIEW, SUMMARY
from entrepot.io.summary import COST_KINDS, FORMAT_VERSION, from_rows
from entrepot.problem.schema import PLAN_TABLES, Table
from entrepot.problem.wording import fold
from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

# What each end of a lane is, if the plan has no warehouse or plant of that name.
_OTHERWISE = {"origin": SITE_TYPE_PLANT, "destination": SITE_TYPE_CUSTOMER}
_OF_SHIPMENTS = ("destination", "quantity")
_IMPLIED_TODAY = ("period", "open", "product")
_OPTIONAL = ("shipments", "overflows", "emissions")
_ALWAYS = ("stock", "safety_stock", "peak_storage", "peak_throughput")


def read_plan(path: str | PathLike[str]) -> plan_pb2.Plan:
    """Read a plan from a folder or a workbook. Raises InvalidInputError.

    Only the `warehouses` table has to be there, and a .csv path is read as that table alone. The
    plan is not checked against any problem: the audit does that.
    """
    with within_memory(path):
        plan = _read(Path(path), PLAN_TABLES, "warehouses", Notes(), exact_names=True)
    kinds = _kinds(plan)
    for rows in (plan.flows, plan.vehicles, plan.shipments):
        for row in rows:
            for end, otherwise in _OTHERWISE.items():
                if not getattr(row, f"{end}_type"):
                    setattr(row, f"{end}_type", kinds.get(getattr(row, end), otherwise))
    return plan


def read_today(path: str | PathLike[str], on_warning: Callable[[Finding], object]) -> plan_pb2.Plan:
    """Read today's network: a plan in which most columns, and any table, may be missing.

    A lone file or sheet is the open warehouses, or else the shipments.
    """
    tables = {
        name: replace(
            table,
            required=False,
            columns={
                title: replace(column, required=column.required and title not in _IMPLIED_TODAY)
                for title, column in table.columns.items()
            },
        )
        for name, table in PLAN_TABLES.items()
    }
    for lone in ("flows", "warehouses"):
        try:
            with within_memory(path):
                plan = _read(Path(path), tables, lone, notes := Notes(), exact_names=False)
        except InvalidInputError as error:
            # What has any column of the shipments' own is meant to be shipments.
            missing = {f.column for f in error.findings if f.code == "MISSING_COLUMN"}
            if lone != "flows" or not ("" in missing or missing >= set(_OF_SHIPMENTS)):
                raise
        else:
            break
    for finding in notes.findings():
        on_warning(replace(finding, table=f"today.{finding.table}".rstrip(".")))
    return plan


def _read(
    path: Path, tables: Mapping[str, Table], lone: str, notes: Notes, *, exact_names: bool
) -> plan_pb2.Plan:
    """`lone` is the table that a single file or sheet holds."""
    try:
        summary, found = _open(path)
    except OSError as error:
        raise refusal("BAD_PATH", path, f"cannot be read: {error.strerror}") from error
    check_version(path, summary.get("format_version"), FORMAT_VERSION)
    if summary.get("status") in ("infeasible", "no_plan"):
        raise refusal("NO_PLAN", path, f"holds no plan: its status is {summary['status']}")
    if len(found) == 1 and not path.is_dir():
        found = [replace(found[0], title=lone)]
    # People call their flows shipments. Beside a table of flows, it is the plan's own of that name.
    if not any(fold(it.title) == "flows" for it in found):
        found = [replace(s, title="flows") if fold(s.title) == "shipments" else s for s in found]
    found = [it for it in found if it.title not in (OVERVIEW, *DERIVED_TABLES)]
    sheets = read_plain_sheets(found, tables, notes)
    plan = _with_costs(path, summary)
    parse(sheets, notes, exact_names=exact_names)
    fill(plan, sheets)
    if notes.has_errors:
        raise InvalidInputError(finding for finding in notes.findings() if not finding.is_warning)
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
    for columns in (tables["flows"], tables["vehicles"], tables["shipments"]):
        ends = [end for end in _OTHERWISE if f"{end}_type" in columns]
        if all(
            kind in (0, kinds.get(name, _OTHERWISE[end]))
            for end in ends
            for name, kind in set(zip(columns[end], columns[f"{end}_type"], strict=True))
        ):
            for end in ends:
                del columns[f"{end}_type"]
    return {name: it for name, it in tables.items() if name not in _OPTIONAL or getattr(plan, name)}


def _kinds(plan: plan_pb2.Plan) -> dict[str, Any]:
    """What the names of the plan's plants and warehouses mean in a row that gives no site types."""
    plants = {row.plant: SITE_TYPE_PLANT for row in plan.plants}
    return plants | {row.warehouse: SITE_TYPE_WAREHOUSE for row in plan.warehouses}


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


def _with_costs(path: Path, summary: dict[str, Any]) -> plan_pb2.Plan:
    plan = plan_pb2.Plan()
    try:
        plan.cost = float(summary.get("cost") or 0)
        for kind, cost in dict(summary.get("costs") or {}).items():
            if kind in COST_KINDS:
                setattr(plan.costs, kind, float(cost))
        if summary.get("revenue") is not None:
            plan.revenue, plan.profit = float(summary["revenue"]), float(summary.get("profit") or 0)
    except (TypeError, ValueError):
        raise refusal("BAD_FILE", path, "has a summary whose costs are not numbers") from None
    return plan
