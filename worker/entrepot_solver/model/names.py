"""Names for a model's rows and columns, such as `flow(Mill,East,Flour,2027_01)`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np

from entrepot_solver.model.formulation import Formulation
from entrepot_solver.network.arrays import Ints, Objects

# Five parts of this length stay within the 255 characters that LP readers allow a name.
LONGEST_PART = 36
# A lane does not say what kind its ends are, so sites share one set of names.
_NAME_SETS = [("warehouse", "plant", "customer"), ("product",), ("period",), ("mode",)]


class Names:
    """The user's names, made safe for any reader of LP and MPS files and kept apart."""

    def __init__(self, m: Formulation) -> None:
        net, sites, lanes = m.net, m.net.sites, m.net.lanes
        self._m = m
        self.respelt: list[tuple[str, str, str]] = []  # the kind, the user's name and ours
        parts: dict[str, Objects] = {}
        for dims in _NAME_SETS:
            seen: Counter[str] = Counter()
            for dim in dims:
                parts[dim] = self._spell(dim, net.tables.names[dim], seen)
        groups = net.tables.names["group"]
        parts["group"] = self._spell("group", (name or "warehouses" for name in groups), Counter())

        plant, product = np.nonzero(net.production.line >= 0)
        lines = parts["plant"][plant] + "," + parts["product"][product]
        parts["site"] = np.concatenate([parts["warehouse"], parts["plant"], lines])
        parts["place"] = np.concatenate(
            [parts["warehouse"], parts["plant"], parts["plant"] + ",in"]
        )
        ends = np.concatenate([parts["site"][net.nodes.site], parts["customer"]])
        end = np.where(lanes.customer >= 0, len(net.nodes.site) + lanes.customer, lanes.destination)
        parts["lane"] = ends[lanes.origin] + "," + ends[end]
        sizes = list(dict.fromkeys(filter(None, sites.size_name)))
        suffix = dict(zip(sizes, "," + self._spell("size", sizes, Counter()), strict=True))
        parts["size"] = parts["site"][sites.site] + _texts(
            suffix.get(size, "") for size in sites.size_name
        )
        parts["to_size"] = _texts(suffix.get(size, ",")[1:] for size in sites.size_name)
        self._parts = parts

    def columns(self) -> list[str]:
        """In the order of the model's matrices."""
        return [
            name
            for family, variables in self._m.variables.items()
            for name in self._of(family, variables.dims, np.flatnonzero(variables.exists))
        ]

    def rows(self) -> list[str]:
        """In the order of the model's matrices."""
        return [
            name
            for family, rows in self._m.constraints.items()
            for name in self._of(family, rows.dims, rows.positions)
        ]

    def _of(self, family: str, dims: tuple[str, ...], positions: Ints) -> Iterable[str]:
        if not dims:
            return [family]
        places = np.unravel_index(positions, [self._m.size(dim) for dim in dims])
        return list(f"{family}(" + self._join(zip(dims, places, strict=True)) + ")")

    def _join(self, places: Iterable[tuple[str, Ints]]) -> Objects:
        first, *others = (self._at(dim, positions) for dim, positions in places)
        for other in others:
            first = first + "," + other
        return first

    def _at(self, dim: str, positions: Ints) -> Objects:
        if dim in self._m.members:
            return self._join((name, at[positions]) for name, at in self._m.members[dim].items())
        if dim in self._parts:
            return self._parts[dim][positions]
        return _texts(map(str, positions.tolist()))

    def _spell(self, kind: str, names: Iterable[str], seen: Counter[str]) -> Objects:
        spelt = []
        for name in names:
            letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            stem = re.sub(r"\W+", "_", letters)[:LONGEST_PART] or kind
            seen[stem] += 1
            spelt.append(stem if seen[stem] == 1 else f"{stem}.{seen[stem]}")
            if spelt[-1] != name:
                self.respelt.append((kind, name, spelt[-1]))
        return _texts(spelt)


def _texts(texts: Iterable[str]) -> Objects:
    return np.array(list(texts), dtype=object)
