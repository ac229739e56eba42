"""Warehouse network design with whole-vehicle freight, contracts and a proven gap.

    result = entrepot.solve("examples/seasonal", gap=0.01)
    flows = entrepot.plan_tables(result.plan)["flows"]

The names listed here are the public ones. Each is imported when first used, because the command
and every process of the service import this package, and most need neither gRPC nor pandas.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from entrepot.client.asynchronous import AsyncClient
    from entrepot.client.client import Client, solve
    from entrepot.client.connection import Tls
    from entrepot.client.errors import (
        AuthenticationError,
        ConflictError,
        JobFailedError,
        NotFoundError,
        ServiceError,
        UnavailableError,
    )
    from entrepot.client.recommending import recommend
    from entrepot.errors import (
        EntrepotError,
        Finding,
        InputWarning,
        InvalidInputError,
        TooLargeError,
    )
    from entrepot.io.frames import plan_dataset, plan_tables
    from entrepot.io.plans import read_plan
    from entrepot.io.problems import read_problem, write_problem
    from entrepot.options import solve_options
    from entrepot.report import write_comparison, write_report
    from entrepot.report.deliverable import Recommendation
    from entrepot.report.results import write_result
    from entrepot.v1.plan_pb2 import Plan, Result
    from entrepot.v1.problem_pb2 import Problem

__all__ = [
    "AsyncClient",
    "AuthenticationError",
    "Client",
    "ConflictError",
    "EntrepotError",
    "Finding",
    "InputWarning",
    "InvalidInputError",
    "JobFailedError",
    "NotFoundError",
    "Plan",
    "Problem",
    "Recommendation",
    "Result",
    "ServiceError",
    "Tls",
    "TooLargeError",
    "UnavailableError",
    "plan_dataset",
    "plan_tables",
    "read_plan",
    "read_problem",
    "recommend",
    "solve",
    "solve_options",
    "write_comparison",
    "write_problem",
    "write_report",
    "write_result",
]

_MODULES = {
    "client.asynchronous": "AsyncClient",
    "client.client": "Client solve",
    "client.connection": "Tls",
    "client.errors": "AuthenticationError ConflictError JobFailedError NotFoundError ServiceError"
    " UnavailableError",
    "client.recommending": "recommend",
    "errors": "EntrepotError Finding InputWarning InvalidInputError TooLargeError",
    "io.plans": "read_plan",
    "io.problems": "read_problem write_problem",
    "report.deliverable": "Recommendation",
    "report.results": "write_result",
    "io.frames": "plan_dataset plan_tables",
    "options": "solve_options",
    "report": "write_comparison write_report",
    "v1.plan_pb2": "Plan Result",
    "v1.problem_pb2": "Problem",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(_imported(module, name), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def _imported(module: str, name: str) -> object:
        try:
            return importlib.import_module(f"{__name__}.{module}")
        except ModuleNotFoundError as error:
            advice = f"{name} needs {error.name}: install entrepot, and not only entrepot-client."
            raise ModuleNotFoundError(advice, name=error.name) from error

    def __dir__() -> list[str]:
        return __all__
