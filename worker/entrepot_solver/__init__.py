"""Problem in, plans and bounds out. It knows nothing of gRPC, Celery or Redis.

Data passes one way: tables → `network` → `model` and `search` → `plan` → the audit.
"""

from entrepot_solver.export import export
from entrepot_solver.modelling import build_model, plan_from
from entrepot_solver.run import is_idle, solve, warm_up
from entrepot_solver.search.kernels import are_compiled, compile_kernels

__all__ = [
    "are_compiled",
    "build_model",
    "compile_kernels",
    "export",
    "is_idle",
    "plan_from",
    "solve",
    "warm_up",
]
