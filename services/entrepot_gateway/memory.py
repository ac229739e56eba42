"""How much memory a job needs at least, so that it goes to a worker that can hold it.

An estimate that is too low costs one attempt on a small worker, but one that is too high would fail
a job that could be solved. So this counts only the flows from warehouses, on listed lanes and on
those that a tariff is sure to generate. Unlike `model_size` it copies nothing, as a large request
may have used up its helper's memory already.
"""

from collections import Counter, defaultdict

from entrepot.problem.expansion.lanes import has_tariff
from entrepot.v1 import problem_pb2

_BYTES_PER_FLOW = 100
_ANY_WORKER_MB = 128
_ANY_SITE = problem_pb2.SITE_TYPE_UNSPECIFIED


def least_megabytes(problem: problem_pb2.Problem) -> int:
    """Return the need of a valid problem, or 0 if any worker will do.

    It is rounded down to a few sizes, since jobs of different sizes wait in different lines.
    """
    origins = max(len(problem.lanes), len(problem.warehouses))
    if origins * len(problem.demand) * _BYTES_PER_FLOW >> 20 < _ANY_WORKER_MB:
        return 0
    megabytes = _flows(problem) * _BYTES_PER_FLOW >> 20
    if megabytes < _ANY_WORKER_MB:
        return 0
    step = 1 << (megabytes.bit_length() - 3)
    return megabytes // step * step


def _reaches_every_customer(mode: problem_pb2.Mode) -> bool:
    return (
        has_tariff(mode)
        and not mode.HasField("max_distance")
        and mode.origin_type in (_ANY_SITE, problem_pb2.SITE_TYPE_WAREHOUSE)
        and mode.destination_type in (_ANY_SITE, problem_pb2.SITE_TYPE_CUSTOMER)
    )


def _flows(problem: problem_pb2.Problem) -> int:
    """A customer takes its own orders along each lane, and a warehouse whatever anyone orders."""
    orders = [(row.customer, row.product, row.period) for row in problem.demand if row.quantity]
    bits = {row.warehouse: 1 << number for number, row in enumerate(problem.warehouses)}
    taken = dict.fromkeys(bits, len({order[1:] for order in orders}))
    taken |= Counter(order[0] for order in orders)
    origins: dict[str, int] = defaultdict(int)
    if any(map(_reaches_every_customer, problem.modes)):
        placed = sum(
            {bits[row.warehouse] for row in problem.warehouses if row.HasField("latitude")}
        )
        origins |= {row.customer: placed for row in problem.customers if row.HasField("latitude")}
    for lane in problem.lanes:
        if not (lane.product or lane.period):
            origins[lane.destination] |= bits.get(lane.origin, 0)
    return sum(taken.get(site, 0) * found.bit_count() for site, found in origins.items())
