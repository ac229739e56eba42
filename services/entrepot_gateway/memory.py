"""How much memory a job needs at least, so that it goes to a worker that can hold it."""

from entrepot.errors import TooLargeError
from entrepot.problem.size import check_size, model_size
from entrepot.v1 import problem_pb2

# Half of the least that the solver has been seen to take. A guess that is too low costs one
# attempt on a small worker, but one that is too high would fail a job that could be solved.
_BYTES_PER_VARIABLE = 64
_ANY_WORKER_MB = 128


def least_megabytes(problem: problem_pb2.Problem) -> int:
    """Return the need of a valid problem, or 0 if any worker will do.

    It is rounded down to a few sizes, since jobs of different sizes wait in different lines.
    """
    try:
        if _fits_any_worker(problem):
            return 0
        megabytes = model_size(problem) * _BYTES_PER_VARIABLE >> 20
    except MemoryError:
        return 0  # Its attempts will show.
    step = 1 << (megabytes.bit_length() - 3)
    return megabytes // step * step


def _fits_any_worker(problem: problem_pb2.Problem) -> bool:
    try:
        check_size(problem, limit=(_ANY_WORKER_MB << 20) // _BYTES_PER_VARIABLE)
    except TooLargeError:
        return False
    return True
