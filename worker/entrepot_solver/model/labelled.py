"""A formulation as a linopy model, whose dimensions carry the network's names.

A dimension that is a grid's side, such as `period`, is indexed by name. A sparse one, such as
`shipment`, has the names of its members as coordinates: `flow.sel(origin="Mill")`.

Its amounts are in the user's units: those of a product where a variable has one, and weight
otherwise. linopy's scaling factors give any solver the solver's own, better conditioned, matrices.

Rows reach linopy as whole sparse matrices, through its `CSRConstraint`. Nothing else in the solver
depends on how linopy stores them.
"""

from collections import Counter
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.csr import Grid
from scipy.sparse import csr_array

from entrepot_solver.model.formulation import Formulation, Variables
from entrepot_solver.model.highs import Matrices
from entrepot_solver.network.arrays import Floats, Ints, Objects
from entrepot_solver.network.network import Network


class _Model(linopy.Model):
    __slots__ = ()

    @property
    def solution(self) -> xr.Dataset:
        """Sparse dimensions share names such as `origin`, so each puts its own name before them."""
        found = {}
        for name, variable in self.variables.items():
            values = variable.solution
            sparse = {key: it.dims for key, it in values.coords.items() if key not in values.dims}
            found[name] = values.rename(
                {key: "_".join(map(str, (*dims, key))) for key, dims in sparse.items() if dims}
            )
        return xr.Dataset(found)


def to_linopy(m: Formulation) -> linopy.Model:
    """Its matrices have the formulation's columns and rows, in the same order."""
    model, coordinates = _Model(), _Coordinates(m)
    labels = [np.zeros(0, dtype=np.int64)]
    scales: list[Floats] = [np.zeros(0)]
    for name, family in m.variables.items():
        coords, scale = coordinates.of(family.dims), _scale_of(m, family)
        shape = [coords.sizes[dim] for dim in family.dims]
        bounds = np.zeros((2, len(family.exists)))
        bounds[:, family.exists] = family.lower, family.upper
        lower, upper, scaling, exists = (
            xr.DataArray(np.reshape(values, shape), coords, family.dims)
            for values in (*bounds / scale, scale, family.exists)
        )
        mask = None if family.exists.all() else exists
        added = model.add_variables(
            lower, upper, name=name, mask=mask, integer=family.is_integer, scaling=scaling
        )
        labels.append(added.labels.values.ravel()[family.exists])
        scales.append(scale[family.exists])
    label, scale = np.concatenate(labels), np.concatenate(scales)
    width = sum(len(family.exists) for family in m.variables.values())
    is_amount = np.repeat([v.is_amount for v in m.variables.values()], list(map(len, labels[1:])))
    for name, rows in m.constraints.items():
        columns = rows.matrix.indices
        unit = m.net.tables.unit if is_amount[columns].any() else 1.0
        entries = rows.matrix.data * scale[columns] * unit, label[columns], rows.matrix.indptr
        grid = Grid.from_dataset(coordinates.of(rows.dims).to_dataset(), rows.dims)
        matrix, rhs = csr_array(entries, shape=(len(rows.rhs), width)), rows.rhs * unit
        constraint = linopy.CSRConstraint(matrix, rows.positions, rhs, rows.sense, grid, model)
        model.add_constraints(constraint, name=name, freeze=True, scaling=1 / unit)
    if m.columns:
        terms = xr.Dataset({"coeffs": ("_term", m.cost * scale), "vars": ("_term", label)})
        model.add_objective(linopy.LinearExpression(terms, model))
    return model


def _scale_of(m: Formulation, family: Variables) -> Floats:
    """By member, what 1 in the user's units is in the formulation's."""
    tables, shape = m.net.tables, [m.size(dim) for dim in family.dims]
    scale = np.full(shape, 1 / tables.unit if family.is_amount else 1.0)
    for axis, dim in enumerate(family.dims if family.is_amount else ()):
        products = m.members.get(dim, {}).get("product", slice(None) if dim == "product" else None)
        if products is not None:
            np.moveaxis(scale, axis, -1)[:] = tables.unit_weight[products]
    return scale.ravel()


def matrices_of(model: linopy.Model) -> Matrices:
    """As a solver gets them, with the scaling applied."""
    found = model.matrices
    return Matrices(
        cost=found.c if model.sense == "min" else -found.c,
        lower=found.lb,
        upper=found.ub,
        is_integer=found.vtypes != "C",
        rows=found.A if found.A is not None else csr_array((0, len(found.c))),
        row_lower=np.where(found.sense == "<", -np.inf, found.b),
        row_upper=np.where(found.sense == ">", np.inf, found.b),
    )


class _Coordinates:
    def __init__(self, m: Formulation) -> None:
        self._m, self._names = m, names_by_dimension(m.net)
        self._found: dict[tuple[str, ...], xr.Coordinates] = {}

    def of(self, dims: tuple[str, ...]) -> xr.Coordinates:
        if dims not in self._found:
            self._found[dims] = xr.Coordinates(
                {name: values for dim in dims for name, values in self._along(dim).items()}
            )
        return self._found[dims]

    def _along(self, dim: str) -> dict[str, Any]:
        if dim in self._names:
            return {dim: pd.Index(self._names[dim], dtype=object, name=dim)}
        found: dict[str, Any] = {dim: pd.RangeIndex(self._m.size(dim), name=dim)}
        for member, positions in self._m.members.get(dim, {}).items():
            for name in ("origin", "destination") if member == "lane" else (member,):
                named = self._names[name][positions] if name in self._names else positions
                found[name] = xr.Variable(dim, named, fastpath=True)
        return found


def names_by_dimension(net: Network) -> dict[str, Objects]:
    """The user's names. `origin` and `destination` are by lane."""
    sites, nodes, lanes, names = net.sites, net.nodes, net.lanes, dict(net.tables.names)
    shared = {name for name, count in Counter(sites.name).items() if count > 1}
    site = _unique(
        f"{name} ({kind})" if name in shared and kind != "warehouse" else name
        for name, kind in zip(sites.name, sites.kind, strict=True)
    )
    sizes = zip(site[sites.site], sites.size_name, strict=True)
    is_input = np.arange(nodes.shape[0]) >= nodes.warehouses + nodes.plants
    ends = np.concatenate([sites.name[nodes.site], names["customer"]])
    end: Ints = np.where(lanes.customer >= 0, nodes.shape[0] + lanes.customer, lanes.destination)
    return names | {
        "site": site,
        "size": _unique(f"{name}: {size}" if size else name for name, size in sizes),
        "to_size": sites.size_name,
        "place": _unique(site[nodes.site] + np.where(is_input, ": inputs", "").astype(object)),
        "origin": ends[lanes.origin],
        "destination": ends[end],
    }


def _unique(names: Any) -> Objects:
    seen: Counter[str] = Counter()
    found = []
    for name in names:
        seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return np.array(found, dtype=object)
