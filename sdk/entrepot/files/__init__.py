"""Problems and plans as files: folders of CSV tables, workbooks, and protobuf JSON or binary."""

from entrepot.files.ownership import check_report_path
from entrepot.files.plans import read_plan
from entrepot.files.problems import read_problem, write_problem
from entrepot.files.results import check_result_path, write_result

__all__ = [
    "check_report_path",
    "check_result_path",
    "read_plan",
    "read_problem",
    "write_problem",
    "write_result",
]
