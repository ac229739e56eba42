"""Problem in, plans and bounds out. It knows nothing of gRPC, Celery or Redis."""

from entrepot_solver.run import is_idle, solve
from entrepot_solver.warm import warm_up

__all__ = ["is_idle", "solve", "warm_up"]
