"""Names for a model's rows and columns, such as `flow(Mill,East,Flour,2027_01)`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from entrepot_solver.data.arrays import Ints
from entrepot_solver.model.formulation import Formulation

Texts = NDArray[np.object_]

# Five parts of this length stay within the 255 characters that LP readers allow a name.
LONGEST_PART = 36
# A lane does not say what kind its ends are, so sites share one set of names.
_NAME_SETS = [("warehouse", "plant", "customer"), ("product",), ("period",), ("mode",)]


class Names:
    """The user's names, made safe for any reader of LP and MPS files and kept apart."""

    def __init__(self, m: Formulation) -> None:
        net = m.net
        self._m = m
        self.respelt: list[tuple[str, str, str]] = []  # the kind, the user's name and ours
        parts: dict[str, Texts] = {}
        for dims in _NAME_SETS:
            seen: Counter[str] = Counter()
            for dim in dims:
                parts[dim] = self._spell(dim, net.names(dim), seen)

        def end(warehouse: Ints, dim: str, other: Ints) -> Texts:
            sites = np.concatenate([parts["warehouse"], parts[dim]])
            return np.asarray(sites[np.where(warehouse >= 0, warehouse, net.warehouses + other)])

        origin = end(net.lane_origin, "plant", net.lane_plant)
        parts["lane"] = origin + "," + end(net.lane_destination, "customer", net.lane_customer)
        sizes = list(dict.fromkeys(filter(None, net.offer_size)))
        suffix = dict(zip(sizes, "," + self._spell("size", sizes, Counter()), strict=True))
        parts["offer"] = parts["warehouse"][net.offer_warehouse] + _texts(
            suffix.get(size, "") for size in net.offer_size
        )
        self._parts = parts

    def columns(self) -> list[str]:
        """In the order of the model's matrices."""
        model = self._m.model
        families = {name: variable.labels for name, variable in model.variables.items()}
        return self._in_order(families, model.matrices.vlabels)

    def rows(self) -> list[str]:
        """In the order of the model's matrices."""
        model = self._m.model
        families = {name: constraint.labels for name, constraint in model.constraints.items()}
        return self._in_order(families, model.matrices.clabels)

    def _in_order(self, families: dict[str, xr.DataArray], order: Ints) -> list[str]:
        names: dict[int, str] = {}
        for family, labels in families.items():
            if not labels.ndim:
                names[int(labels)] = family
                continue
            places = np.nonzero(labels.values >= 0)
            inside = self._join(zip(map(str, labels.dims), places, strict=True))
            texts = f"{family}(" + inside + ")"
            names.update(zip(labels.values[places].tolist(), texts, strict=True))
        return [names[label] for label in order.tolist()]

    def _join(self, places: Iterable[tuple[str, Ints]]) -> Texts:
        first, *others = (self._at(dim, positions) for dim, positions in places)
        for other in others:
            first = first + "," + other
        return first

    def _at(self, dim: str, positions: Ints) -> Texts:
        if dim in self._m.members:
            return self._join((name, at[positions]) for name, at in self._m.members[dim].items())
        if dim in self._parts:
            return self._parts[dim][positions]
        return _texts(map(str, positions.tolist()))

    def _spell(self, kind: str, names: Iterable[str], seen: Counter[str]) -> Texts:
        spelt = []
        for name in names:
            letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            stem = re.sub(r"\W+", "_", letters)[:LONGEST_PART] or kind
            seen[stem] += 1
            spelt.append(stem if seen[stem] == 1 else f"{stem}.{seen[stem]}")
            if spelt[-1] != name:
                self.respelt.append((kind, name, spelt[-1]))
        return _texts(spelt)


def _texts(texts: Iterable[str]) -> Texts:
    return np.array(list(texts), dtype=object)
