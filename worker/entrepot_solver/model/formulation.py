"""A model under construction, with the variables that its families of constraints share."""

from collections.abc import Callable
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from entrepot_solver import work
from entrepot_solver.model.algebra import Comparison, Rows, Sense, Terms
from entrepot_solver.model.highs import Matrices
from entrepot_solver.network.arcs import Arcs
from entrepot_solver.network.arrays import Floats, Ints, Mask, number, sum_by
from entrepot_solver.network.network import Network
from entrepot_solver.plan.solution import Hired, Solution

Guess = Callable[[Solution], ArrayLike]


class Variables(NamedTuple):
    """A family of variables. The bounds are those of its members, where `exists` holds."""

    dims: tuple[str, ...]
    terms: Terms
    exists: Mask
    lower: Floats
    upper: Floats
    is_integer: bool
    is_amount: bool  # whether it is a weight of goods, in the unit of the arrays
    guess: Guess | None


class Constraints(NamedTuple):
    """A family of constraints: a row for each of some `positions` along its dimensions."""

    dims: tuple[str, ...]
    positions: Ints
    matrix: csr_array
    sense: Sense
    rhs: Floats


class Formulation:
    """The model of a network on some of its arcs. Each family's function adds to it."""

    is_open: Terms  # slot
    size_chosen: Terms  # size, period
    changes: Terms  # change of size, period
    flow: Terms  # arc, of any kind
    safety_stock: Terms  # pool
    assigned: Terms  # arc: whether its lane is the source of its demand's group

    def __init__(self, net: Network, arcs: Arcs | None = None) -> None:
        self.net, self.arcs = net, net.arcs if arcs is None else arcs
        work.MODEL.count(len(self.arcs))
        self.vehicles = Terms.zeros(len(net.loads) * net.loads.modes)  # leg, mode
        self.variables: dict[str, Variables] = {}
        self.constraints: dict[str, Constraints] = {}
        self.columns = 0
        # A sparse dimension's members, as positions along the dimensions that they are drawn from.
        self.members: dict[str, dict[str, Ints]] = {}
        self._costs: list[Terms] = []
        demand = net.demand
        self.define("order", customer=demand.customer, product=demand.product, period=demand.period)

    def define(self, dim: str, **members: Ints) -> None:
        """Declare a sparse dimension, such as `define("leg", lane=..., period=...)`."""
        self.members[dim] = members

    def define_arcs(self, dim: str, chosen: Mask) -> Ints:
        """Declare a dimension of some of the arcs on lanes, and return their positions."""
        arcs, at = self.arcs, np.flatnonzero(chosen)
        self.define(dim, lane=arcs.lane[at], product=arcs.product[at], period=arcs.period[at])
        return at

    def size(self, dim: str) -> int:
        net = self.net
        if dim in self.members:
            return len(next(iter(self.members[dim].values())))
        own = {
            "site": len(net.sites),
            "size": net.sites.sizes,
            "place": net.nodes.shape[0],
            "breakpoint": net.curves.delivered.shape[-1],
        }
        return own[dim] if dim in own else net.tables.count(dim)

    def rows(self, *dims: str) -> Rows:
        return Rows(dims, prod(map(self.size, dims)))

    def variable(
        self,
        name: str,
        *dims: str,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        where: ArrayLike = True,
        integer: bool = False,
        amount: bool = False,
        guess: Guess | None = None,
    ) -> Terms:
        """Add variables where `where` holds. `guess` reads an integer's values off a solution."""
        size = self.rows(*dims).size
        exists, low, high = (np.broadcast_to(np.ravel(a), size) for a in (where, lower, upper))
        terms = Terms(np.where(exists, number(exists) + self.columns, -1), np.ones(size))
        if exists.any():
            bounds = low[exists].astype(np.float64), high[exists].astype(np.float64)
            self.variables[name] = Variables(dims, terms, exists, *bounds, integer, amount, guess)
            self.columns += int(exists.sum())
        return terms

    def require(self, name: str, rows: Comparison) -> None:
        """Add a family of constraints, less its rows without variables.

        Such a row can be false, as is that of a demand without an arc. A variable that can take no
        value then keeps the model infeasible.
        """
        entries, rhs = rows.entries, rows.rhs
        matrix = csr_array((entries.value, (entries.row, entries.column)), (len(rhs), self.columns))
        matrix.eliminate_zeros()
        is_empty = np.diff(matrix.indptr) == 0
        is_false = ((rhs > 0) & (rows.sense != "<=")) | ((rhs < 0) & (rows.sense != ">="))
        if (is_empty & is_false).any():
            self.variable(f"impossible_{name}", lower=1, upper=0)
        if len(kept := np.flatnonzero(~is_empty & ~np.isnan(rhs))):
            self.constraints[name] = Constraints(
                rows.dims, kept, matrix[kept], rows.sense, rhs[kept]
            )

    def pay(self, terms: Terms) -> None:
        """Add terms to the objective."""
        self._costs.append(terms)

    def forget_costs(self) -> None:
        self._costs.clear()

    @property
    def cost(self) -> Floats:
        """By column."""
        parts = (sum_by(terms.coeffs, terms.columns, self.columns) for terms in self._costs)
        return sum(parts, np.zeros(self.columns))

    def matrices(self) -> Matrices:
        variables, constraints = self.variables.values(), self.constraints.values()
        for family in constraints:
            family.matrix.resize(len(family.rhs), self.columns)
        return Matrices(
            cost=self.cost,
            lower=_join([family.lower for family in variables]),
            upper=_join([family.upper for family in variables]),
            is_integer=_join([np.full(len(v.lower), v.is_integer) for v in variables]) > 0,
            rows=vstack([csr_array((0, self.columns)), *(c.matrix for c in constraints)], "csr"),
            row_lower=_join([np.where(c.sense == "<=", -np.inf, c.rhs) for c in constraints]),
            row_upper=_join([np.where(c.sense == ">=", np.inf, c.rhs) for c in constraints]),
        )

    def solution(self, values: Floats, *, keeps_vehicles: bool = False) -> Solution:
        """Read a solution off the values of all variables.

        Each load gets its cheapest vehicles, or with `keeps_vehicles` those that the values give.
        """
        net, shape = self.net, self.net.loads.vehicle_cost.shape
        size_chosen = self.size_chosen.value(values).reshape(net.sites.may_choose.shape) > 0.5
        counts = np.rint(self.vehicles.value(values)).astype(np.int64).reshape(shape)
        is_kept = np.ravel((self.vehicles.columns >= 0).reshape(shape).any(axis=1) & keeps_vehicles)
        return Solution(
            net, size_chosen, self.arcs, self.flow.value(values), Hired(counts, is_kept)
        )

    def integers_of(self, solution: Solution) -> Floats | None:
        """By column, the values that a solution gives the integers, if it says them all."""
        values = np.zeros(self.columns + 1)
        for family in self.variables.values():
            if family.is_integer:
                if family.guess is None:
                    return None
                values[family.terms.columns] = np.ravel(family.guess(solution))
        return values[:-1]


def _join(arrays: list[np.ndarray]) -> Floats:
    return np.concatenate([np.zeros(0), *arrays])
