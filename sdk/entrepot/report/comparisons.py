"""A batch's comparison as files: a table, a page and a workbook."""

from collections.abc import Sequence

from entrepot.analysis.study.answers import status_of
from entrepot.io import ownership
from entrepot.io.derived import Columns
from entrepot.io.summary import COST_KINDS
from entrepot.report import page
from entrepot.report.comparison import Compared
from entrepot.report.listing import Brief
from entrepot.v1.batch_pb2 import Comparison, ScenarioComparison

FIRST_COLUMNS = (
    "scenario",
    "folder",
    "status",
    "cost",
    "bound",
    "gap",
    "difference",
    "within_gaps",
)
_DELIVERIES = ("delivered_units", "delivered_weight", "cost_per_unit", "cost_per_weight")
# New columns go last, so that those of earlier releases keep their places.
_FIRST_KINDS = COST_KINDS[: COST_KINDS.index("shortage") + 1]
_COLUMNS = (*FIRST_COLUMNS, *_FIRST_KINDS, "error", *_DELIVERIES, "mean_distance")
_COLUMNS += (*COST_KINDS[len(_FIRST_KINDS) :], "revenue", "profit", "co2")


def comparison_columns(comparison: Comparison, folders: Sequence[str] = ()) -> Columns:
    """A row for each job. Without `folders`, there is no column for them."""
    rows = list(map(_cells, comparison.scenarios))
    columns: Columns = {name: [row.get(name) for row in rows] for name in _COLUMNS}
    columns["folder"] = list(folders)
    return {name: cells for name, cells in columns.items() if cells or name != "folder"}


def comparison_page(compared: Compared) -> bytes:
    """The page of a batch."""
    return page.render("comparison.html", compared.brief(), data=compared.charts())


def comparison_workbook(comparison: Comparison, brief: Brief) -> bytes:
    """The workbook of a batch."""
    from entrepot.report.result_book import ResultBook  # openpyxl is slow to import.

    book = ResultBook(ownership.WORKBOOK_TITLE, brief)
    book.add_figures("comparison", comparison_columns(comparison))
    return book.to_bytes()


def _cells(row: ScenarioComparison) -> dict[str, object]:
    cells = {field.name: value for field, value in row.ListFields()}
    cells |= {"scenario": row.job.name, "status": status_of(row.job)}
    cells["error"] = row.job.failure.message
    cells["within_gaps"] = int(row.within_gaps) if row.HasField("difference") else None
    if row.HasField("cost"):
        cells |= {kind: getattr(row.costs, kind) for kind in COST_KINDS}
    if row.HasField("deliveries"):
        amounts = row.deliveries.units, row.deliveries.delivered
        rates = (row.cost / amount if amount else None for amount in amounts)
        cells |= dict(zip(_DELIVERIES, (*amounts, *rates), strict=True))
    if row.deliveries.HasField("mean_distance"):
        cells["mean_distance"] = row.deliveries.mean_distance
    return cells
