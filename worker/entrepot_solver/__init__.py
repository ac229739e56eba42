"""Problem in, plans and bounds out. It knows nothing of gRPC, Celery or Redis."""

from entrepot_solver.export import export
from entrepot_solver.run import is_idle, solve
from entrepot_solver.warm import compile_kernels, warm_up

__all__ = ["compile_kernels", "export", "is_idle", "solve", "warm_up"]
