"""What can be asked about one scenario, and the answers.

A task holds all that it needs but the problem, so any worker can do it, and do it again. Designs
and prices are by size and period, in the order of the base problem's plants and warehouses.
Multipliers are packed, and prices come in twos, as `pricing` has it.
"""

import io
from dataclasses import dataclass, fields
from typing import Any, get_args

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask

BASE = -1  # in place of a scenario's number: the base problem


@dataclass(frozen=True)
class Task:
    scenario: int
    shared_plants: Ints  # sites that this scenario would keep open, but another may want to close


@dataclass(frozen=True, kw_only=True)
class Answered:
    work: float = 0.0  # that the task took


@dataclass(frozen=True)
class Survey(Task):
    """Check the scenario, and find first multipliers if `is_priced`."""

    is_priced: bool


@dataclass(frozen=True)
class Refusal(Answered):
    """A Failure: the scenario is invalid, or too large."""

    failure: bytes


@dataclass(frozen=True)
class ScenarioSummary(Answered):
    """The answer to a Survey."""

    is_infeasible: bool
    arcs: int
    unavoidable_cost: float
    demand: Floats  # by period, its weight
    warnings: str  # one a line
    is_free_plant: Mask  # by site: it is kept open, as it costs nothing
    allowed: Mask  # state, period
    committed: Mask  # site, period: it is open then if it ever delivers
    contract_graph: Ints  # the edges' tails, heads, states, first periods and ends
    edge_cost: Floats
    start_vertex: Ints
    usual_cost: float
    multipliers: Floats
    price: Floats


@dataclass(frozen=True)
class Ascend(Task):
    """Improve the scenario's multipliers over some designs, with the rents changed."""

    allowed: Mask
    counts: Floats  # the fewest and the most open warehouses, by period
    rent_change: Floats
    multipliers: Floats
    usual_cost: float
    smoothing: float
    steps: int


@dataclass(frozen=True)
class Cut(Answered):
    """No plan with one of those designs costs less than this, beside opening and closing."""

    constant: float
    price: Floats  # of each contract taken
    multipliers: Floats
    size_share: Floats  # the fractional design that the scenario prefers at the changed rents


@dataclass(frozen=True)
class Round(Task):
    """Round a fractional design to a feasible one that has room for all the scenarios."""

    growth: Floats  # by period: the most that any scenario wants, over what this one does
    size_share: Floats
    multipliers: Floats
    usual_cost: float
    threshold: float


@dataclass(frozen=True)
class Rounded(Answered):
    size_chosen: Mask  # empty if there is none


@dataclass(frozen=True)
class SolveRecourse(Task):
    """Plan the scenario under a design: quickly at an `effort` of 0, and longer with each more."""

    size_chosen: Mask
    multipliers: Floats
    start: bytes  # a Plan
    effort: int
    gap: float
    work_limit: float
    is_optional: bool = False  # the design may be given up if whole orders are hard to fit


@dataclass(frozen=True)
class Extend(Task):
    """Solve the scenario alone, with a design that keeps the contracts of one that failed it."""

    size_chosen: Mask
    gap: float
    work_limit: float


@dataclass(frozen=True)
class WaitAndSee(Task):
    """Solve the scenario alone, with a design of its own."""

    gap: float
    work_limit: float


@dataclass(frozen=True)
class Planned(Answered):
    """The answer to SolveRecourse, Extend and WaitAndSee."""

    plan: bytes  # audited; empty if there is none
    size_chosen: Mask
    cost: float  # infinite without a plan
    bound: float  # infinite if it is proven that there is none
    causes: bytes  # a Result that has only those
    description: str
    warnings: str = ""  # one a line
    fault: str = ""  # what the audit found in a rejected plan, if no other plan was found


Answer = Refusal | ScenarioSummary | Cut | Rounded | Planned
_KINDS = {kind.__name__: kind for kind in (*Task.__subclasses__(), *get_args(Answer))}


def encode(message: Task | Answer) -> bytes:
    """Its kind and then its fields, as NumPy's arrays. Nothing is pickled."""
    file = io.BytesIO()
    for value in [type(message).__name__, *(getattr(message, f.name) for f in fields(message))]:
        array = np.frombuffer(value, np.uint8) if isinstance(value, bytes) else np.asarray(value)
        np.save(file, array, allow_pickle=False)
    return file.getvalue()


def decode(data: bytes) -> Any:
    file = io.BytesIO(data)

    def read() -> Any:
        array = np.load(file, allow_pickle=False)
        if array.dtype == np.uint8:
            return array.tobytes()
        return array if array.ndim else array.item()

    kind = _KINDS[read()]
    return kind(**{field.name: read() for field in fields(kind)})
