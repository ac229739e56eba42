"""The tables of a problem and of a plan, and every fact about their columns."""

from entrepot.problem.schema.columns import Column, Kind, Table, choices_of, format_number, listed
from entrepot.problem.schema.plan import PLAN_TABLES
from entrepot.problem.schema.problem import FORMAT_VERSION, NAMED_IN, TABLES, columns_naming

__all__ = ["FORMAT_VERSION", "NAMED_IN", "PLAN_TABLES", "TABLES", "Column", "Kind", "Table"]
__all__ += ["choices_of", "columns_naming", "format_number", "listed"]
