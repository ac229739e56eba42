"""Why a problem has no plan, and the smallest change that gives it one."""

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.diagnosis.inquiry import Inquiry
from entrepot_solver.diagnosis.reach import unreachable
from entrepot_solver.diagnosis.stretch import Budget, OutOfTimeError
from entrepot_solver.diagnosis.totals import find_shortfalls
from entrepot_solver.network.network import Network
from entrepot_solver.search.runtime.state import Search

__all__ = ["diagnose", "is_plainly_infeasible"]

# With a cause in hand, the full inquiry is worth only so long a wait, on only so large a network.
WORK_TO_CONFIRM = 30_000
MAX_ARCS_TO_CONFIRM = 60_000

UNCONFIRMED = " These changes were not checked against every limit, so more may be needed."
UNKNOWN = "There is no plan, but the search ended before the cause was found; allow it more time."
MARGINAL = (
    "There is no plan, by a margin as small as rounding; widen the tightest capacities a little."
)


def is_plainly_infeasible(net: Network) -> bool:
    """Whether reach, sums or counts alone prove that there is no plan. It solves nothing."""
    sites, limits = net.sites, net.limits
    first_size = np.isin(np.arange(sites.sizes), sites.first_size)[:, None]
    forced, possible = (
        np.ravel(first_size * is_open[sites.site] * 1.0)
        for is_open in (sites.must_open, ~sites.must_close)
    )
    least_count = np.minimum(limits.size_chosen @ forced, limits.size_chosen @ possible)
    return bool(
        unreachable(net).any()
        or (sites.must_open & sites.must_close).any()
        or (least_count > limits.upper)[limits.is_count].any()
        or find_shortfalls(net, net.demand.is_firm)
    )


def diagnose(net: Network, search: Search) -> list[plan_pb2.Cause]:
    """The causes of a problem that is known to be infeasible.

    `search.causes` always holds the best account so far, for a caller that cannot wait.
    """
    search.causes = [plan_pb2.Cause(message=UNKNOWN)]
    inquiry = Inquiry(net)
    try:
        _publish(inquiry, search)
        inquiry.check_contracts(Budget(search))
        _publish(inquiry, search)
        if not inquiry.plain:
            return inquiry.conclude(Budget(search)) or [plan_pb2.Cause(message=MARGINAL)]
        if len(net.arcs) <= MAX_ARCS_TO_CONFIRM:
            return inquiry.conclude(Budget(search, WORK_TO_CONFIRM)) or search.causes
    except OutOfTimeError:
        pass
    return search.causes


def _publish(inquiry: Inquiry, search: Search) -> None:
    if causes := [remedy.to_cause() for remedy in inquiry.plain]:
        causes[-1].message += UNCONFIRMED
        search.causes = causes
