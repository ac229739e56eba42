"""How much memory a job needs at least, so that it goes to a worker that can hold it.

An estimate that is too low costs one attempt on a small worker, but one that is too high would fail
a job that could be solved. So this counts only the flows from warehouses on listed lanes. Unlike
`model_size` it copies nothing, as a large request may have used up its helper's memory already.
"""

from collections import Counter, defaultdict

from entrepot.v1 import problem_pb2

_BYTES_PER_FLOW = 100
_ANY_WORKER_MB = 128


def least_megabytes(problem: problem_pb2.Problem) -> int:
    """Return the need of a valid problem, or 0 if any worker will do.

    It is rounded down to a few sizes, since jobs of different sizes wait in different lines.
    """
    if len(problem.lanes) * len(problem.demand) * _BYTES_PER_FLOW >> 20 < _ANY_WORKER_MB:
        return 0
    megabytes = _flows(problem) * _BYTES_PER_FLOW >> 20
    if megabytes < _ANY_WORKER_MB:
        return 0
    step = 1 << (megabytes.bit_length() - 3)
    return megabytes // step * step


def _flows(problem: problem_pb2.Problem) -> int:
    """A customer takes its own orders along each lane, and a warehouse whatever anyone orders."""
    orders = [(row.customer, row.product, row.period) for row in problem.demand if row.quantity]
    bits = {row.warehouse: 1 << number for number, row in enumerate(problem.warehouses)}
    taken = dict.fromkeys(bits, len({order[1:] for order in orders}))
    taken |= Counter(order[0] for order in orders)
    origins: dict[str, int] = defaultdict(int)
    for lane in problem.lanes:
        if not (lane.product or lane.period):
            origins[lane.destination] |= bits.get(lane.origin, 0)
    return sum(taken.get(site, 0) * found.bit_count() for site, found in origins.items())
