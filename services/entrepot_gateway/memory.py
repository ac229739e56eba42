"""How much memory a job needs at least, so that it goes to a worker that can hold it.

An estimate that is too low costs one attempt on a small worker, but one that is too high would fail
a job that could be solved. So this counts only the flows to customers along listed lanes. Unlike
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
    megabytes = _flows_to_customers(problem) * _BYTES_PER_FLOW >> 20
    if megabytes < _ANY_WORKER_MB:
        return 0
    step = 1 << (megabytes.bit_length() - 3)
    return megabytes // step * step


def _flows_to_customers(problem: problem_pb2.Problem) -> int:
    wanted = Counter(row.customer for row in problem.demand if row.quantity)
    numbers: dict[str, int] = {}
    origins: dict[str, int] = defaultdict(int)  # By customer, a bit for each.
    for lane in problem.lanes:
        if lane.destination in wanted and not (lane.product or lane.period):
            origins[lane.destination] |= 1 << numbers.setdefault(lane.origin, len(numbers))
    return sum(wanted[customer] * bits.bit_count() for customer, bits in origins.items())
