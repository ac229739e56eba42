"""Counted work, which the search uses in place of the clock, so that every run is the same.

A unit is about a millisecond of one core. Each operation counts its work from the size of its
input, before it starts. A wrong rate costs some parallel speed, and never the repeatability.
`python -m benchmarks.work_rates` fits the rates.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Meter = NDArray[np.float64]  # It holds one number. Compiled loops can add to an array.


@dataclass(frozen=True, eq=False)
class Rate:
    """What an operation costs: a fixed amount, and so much for each thousand items."""

    fixed: float
    per_thousand: float

    def of(self, items: float) -> float:
        return self.fixed + self.per_thousand * items / 1000

    def count(self, items: float) -> None:
        """Add the operation to this thread's meter."""
        current_meter()[0] += self.of(items)


READING = Rate(20.0, 2.0)  # The items are the network's arcs,
LAYOUT = Rate(7.0, 0.26)  # likewise,
GUIDE = Rate(0.7, 0.18)  # and likewise.
WORKING_SET = Rate(1.3, 0.027)  # the deliveries and supply arcs of a relaxation
NODE = Rate(0.5, 0.2)  # the states of all sites, in all periods
DESIGN = Rate(0.75, 0.66)  # likewise
MODEL = Rate(7.0, 0.85)  # the arcs of a formulation
AUDIT = Rate(8.0, 15.0)  # the arcs that a plan uses
FLOW_GRAPH = Rate(1.8, 0.43)  # the arcs to anneal on
FLOW_MOVE = Rate(0.1, 0.3)  # moves
FLOW_MODEL = Rate(3.0, 0.42)  # the arcs of a guide
LOCATION_MOVE = Rate(0.16, 0.005)  # arcs scanned
ASSIGNMENT = Rate(3.0, 0.8)  # the arcs of a guide
ASSIGNMENT_MOVE = Rate(0.5, 0.11)  # moves
# HiGHS is counted when it starts, and whenever it checks for an interrupt.
LP = Rate(1.5, 0.3)  # the nonzeros of the matrix
LP_CHECK = Rate(1.2, 0.045)  # likewise
MILP = Rate(2.0, 4.0)  # likewise
ROOT_LP = Rate(1.0, 8.0)  # likewise, and more for many rows
BINARY_CUT_ROUND = Rate(0.5, 0.75)  # likewise
INTEGER_CUT_ROUND = Rate(0.5, 12.0)  # likewise, in a model that counts vehicles
MILP_TREE_CHECK = Rate(0.2, 0.04)  # likewise, once it has begun to branch

# An evaluation of a relaxation costs a fixed amount, and so much for each thousand deliveries,
# supply arcs, contract edges, pools, deliveries by capacity, choices of source and cells of orders.
EXACT_EVALUATION = 0.1, 0.005, 0.018, 0.05, 0.02, 0.01, 0.05, 0.005
SMOOTH_EVALUATION = 0.02, 0.011, 0.05, 0.04, 0.03, 0.04, 0.1, 0.012

_thread = threading.local()


def of_evaluation(*sizes: int, is_smooth: bool) -> float:
    fixed, *rates = SMOOTH_EVALUATION if is_smooth else EXACT_EVALUATION
    return fixed + sum(rate * size for rate, size in zip(rates, sizes, strict=True)) / 1000


def new_meter() -> Meter:
    return np.zeros(1)


def current_meter() -> Meter:
    """The meter on which this thread counts."""
    if not hasattr(_thread, "meter"):
        _thread.meter = new_meter()
    meter: Meter = _thread.meter
    return meter


def exceeds(amount: float) -> Callable[[], bool]:
    """A test of whether this thread has counted more than so much work from now on."""
    meter = current_meter()
    end = float(meter[0]) + amount
    return lambda: bool(meter[0] > end)


@contextmanager
def counting_on(meter: Meter) -> Iterator[None]:
    before, _thread.meter = current_meter(), meter
    try:
        yield
    finally:
        _thread.meter = before
