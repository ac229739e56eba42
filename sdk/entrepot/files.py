"""The public functions on files, under the import path that the manual gives."""

from entrepot.io.ownership import check_report_path
from entrepot.io.plans import read_plan
from entrepot.io.problems import read_problem, write_problem
from entrepot.report.results import check_result_path, write_result

__all__ = [
    "check_report_path",
    "check_result_path",
    "read_plan",
    "read_problem",
    "write_problem",
    "write_result",
]
