"""Why a problem has no plan."""

import numpy as np

from entrepot.v1 import plan_pb2, problem_pb2
from entrepot_solver.data.network import Network
from entrepot_solver.search import Search


def has_unreachable_demand(net: Network) -> bool:
    """Whether some demand that must be met has no arc."""
    return bool(len(_unreachable(net)))


def diagnose(problem: problem_pb2.Problem, net: Network, search: Search) -> list[plan_pb2.Cause]:
    """The causes of a problem that is known to be infeasible."""
    rows = _unreachable(net)
    pairs = dict.fromkeys(
        zip(
            net.names("customer")[net.demand_customer[rows]],
            net.names("product")[net.demand_product[rows]],
            strict=True,
        )
    )
    return [plan_pb2.Cause(message=f"No lane can bring {p} to {k}.") for k, p in pairs]


def _unreachable(net: Network) -> np.ndarray:
    is_served = np.bincount(net.arcs.demand + 1, minlength=net.demands + 1)[1:] > 0
    return np.flatnonzero(~is_served & np.isinf(net.shortage_cost))
