"""A linopy model under construction, with the variables that its families share."""

from collections.abc import Callable
from typing import cast

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import ConstraintBase, CSRConstraint
from numpy.typing import ArrayLike

from entrepot_solver.data.arcs import Arcs
from entrepot_solver.data.arrays import Floats, Ints, sum_by
from entrepot_solver.data.network import Network
from entrepot_solver.model.algebra import Rows, Terms
from entrepot_solver.solution import Solution

Guess = Callable[[Solution], ArrayLike]


class Formulation:
    """The model of a network on some of its arcs. Each family's function adds to it."""

    is_open: Terms  # slot
    takes: Terms  # offer, period
    flow: Terms  # arc
    stock: Terms  # node
    safety_stock: Terms  # node
    assigned: Terms  # arc: whether its lane is the source of its demand's group

    def __init__(self, net: Network, arcs: Arcs | None = None) -> None:
        self.net, self.arcs = net, net.arcs if arcs is None else arcs
        self.model = linopy.Model(sparse=True)
        self.vehicles = Terms.zeros(net.legs * net.modes)  # leg, mode
        self.guesses: list[tuple[Terms, Guess | None]] = []
        # A sparse dimension's members, as positions along the dimensions that they are drawn from.
        self.members: dict[str, dict[str, Ints]] = {}
        self._costs: list[Terms] = []
        self.define("arc", lane=self.arcs.lane, product=self.arcs.product, period=self.arcs.period)
        self.define(
            "demand",
            customer=net.demand_customer,
            product=net.demand_product,
            period=net.demand_period,
        )

    def define(self, dim: str, **members: Ints) -> None:
        """Declare a sparse dimension, such as `define("leg", lane=..., period=...)`."""
        self.members[dim] = members

    def rows(self, *dims: str) -> Rows:
        return Rows(self.model, self._indexes(dims))

    def variable(
        self,
        name: str,
        *dims: str,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        where: ArrayLike = True,
        integer: bool = False,
        guess: Guess | None = None,
    ) -> Terms:
        """Add variables where `where` holds. `guess` reads an integer's values off a solution."""
        indexes = self._indexes(dims)
        shape = tuple(len(index) for index in indexes)
        size = int(np.prod(shape))

        def array(values: ArrayLike) -> xr.DataArray:
            return xr.DataArray(np.broadcast_to(np.ravel(values), size).reshape(shape), indexes)

        if not size or not np.any(where):
            return Terms.zeros(size)
        mask = None if np.all(where) else array(where)
        added = self.model.add_variables(
            array(lower), array(upper), name=name, mask=mask, integer=integer
        )
        terms = Terms.of(added)
        if integer:
            self.guesses.append((terms, guess))
        return terms

    def require(self, name: str, constraint: ConstraintBase) -> None:
        """Add a family of constraints, unless it has no row.

        Linopy drops a row without variables even if it is false, as is that of a demand without an
        arc. A variable that can take no value then keeps the model infeasible.
        """
        rows = cast(CSRConstraint, constraint)
        wanted = rows._rhs[np.diff(rows._csr.indptr) == 0]
        if (rows._sign != "<=" and (wanted > 0).any()) or (
            rows._sign != ">=" and (wanted < 0).any()
        ):
            self.model.add_variables(lower=1, upper=0, name=f"impossible_{name}")
        if constraint.ncons:
            self.model.add_constraints(constraint, name=name)

    def pay(self, terms: Terms) -> None:
        """Add terms to the objective."""
        self._costs.append(terms)

    def finish(self) -> "Formulation":
        """Hand linopy the objective."""
        total = Rows(self.model, [pd.RangeIndex(1, name="total")])
        labels = np.concatenate([terms.labels for terms in self._costs])
        coeffs = np.concatenate([terms.coeffs for terms in self._costs])
        self.model.add_objective(total.sum(Terms(labels, coeffs), np.zeros_like(labels)).sum())
        return self

    def solution(self, values: Floats) -> Solution:
        """Read a solution off the values of all variables, by label."""
        net = self.net
        takes = self.takes.value(values).reshape(net.offers, net.periods) > 0.5
        flow = sum_by(self.flow.value(values), self.arcs.id, len(net.arcs))
        vehicles = np.rint(self.vehicles.value(values)).astype(np.int64)
        return Solution(net, takes, flow, vehicles.reshape(net.legs, net.modes))

    def _indexes(self, dims: tuple[str, ...]) -> list[pd.Index]:
        def size(dim: str) -> int:
            if dim in self.members:
                return len(next(iter(self.members[dim].values())))
            return int(self.net.dataset.sizes[dim])

        return [pd.RangeIndex(size(dim), name=dim) for dim in dims]
