"""The first-stage decisions, which all scenarios share: the contracts of plants and warehouses."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.wording import quote
from entrepot.v1 import plan_pb2, problem_pb2
from entrepot_solver.network.arrays import Ints, Mask
from entrepot_solver.network.site_reading import read_sites
from entrepot_solver.network.sites import Sites
from entrepot_solver.network.tables import Column, Tables

_BY_SIZE = {
    "site",
    "size_name",
    "was_chosen",
    "on_offer",
    "fixed_cost",
    "opening_cost",
    "change_cost",
}


class FirstStage:
    """The base problem's sites, sizes and periods, in whose order designs are exchanged."""

    def __init__(self, expanded: problem_pb2.Problem) -> None:
        tables = Tables(expanded)
        self.periods = list(tables.index["period"])
        self.sites = read_sites(tables, [], np.zeros((0, len(self.periods))))
        self.keys = _keys(self.sites)

    def place(self, tables: Tables, sites: Sites) -> tuple[Ints, Ints]:
        """Where a scenario has each size and each site. Raises InvalidInputError if they differ."""
        own = {key: size for size, key in enumerate(_keys(sites)) if key[0] != "line"}
        periods = list(tables.index["period"])
        changes = _changes("period", self.periods, periods)
        if not changes and periods != self.periods:
            changes.append("puts the periods in another order")
        for kind in ("plant", "warehouse"):
            before, after = (
                [key[1] for key in keys if key[0] == kind] for keys in (self.keys, own)
            )
            changes += _changes(kind, before, after)
        if not changes:
            resized = sorted({key[:2] for key in own.keys() ^ set(self.keys)})
            changes = [
                f"changes which sizes the {kind} {quote(name)} has" for kind, name in resized
            ]
        if changes:
            rule = "a scenario of a hedge may not add or remove sites, sizes or periods"
            raise InvalidInputError([Finding("DESIGN_CHANGED", f"it {changes[0]}, but {rule}")])
        sizes = np.array([own[key] for key in self.keys], dtype=np.int64)
        return sizes, sites.site[sizes[self.sites.first_size]]

    def reorder(self, sites: Sites, sizes: Ints, places: Ints) -> Sites:
        """A scenario's plants and warehouses, in this order."""

        def pick(name: str) -> Any:
            value, at = getattr(sites, name), sizes if name in _BY_SIZE else places
            return value.at(at) if isinstance(value, Column) else value[at]

        picked = Sites(**{field.name: pick(field.name) for field in fields(Sites)})
        return replace(picked, site=self.sites.site)

    def states(self, size_chosen: Mask) -> list[problem_pb2.WarehouseState]:
        """A design as rows, by site and then period."""
        sites, rows = self.sites, []
        for site, (kind, name) in enumerate(zip(sites.kind, sites.name, strict=True)):
            its = sites.site == site
            for period, chosen in zip(self.periods, size_chosen[its].T, strict=True):
                size = "".join(sites.size_name[its][chosen])
                row = problem_pb2.WarehouseState(period=period, open=bool(chosen.any()), size=size)
                setattr(row, kind, name)
                rows.append(row)
        return rows

    def size_chosen(self, plan: plan_pb2.Plan) -> Mask:
        """A plan's design, as far as it has these sites. One that lists no plants opens all."""
        chosen = {("warehouse", r.warehouse, r.size, r.period) for r in plan.warehouses if r.open}
        chosen |= {("plant", r.plant, r.size, r.period) for r in plan.plants if r.open}
        size_chosen = np.array([[(*key, t) in chosen for t in self.periods] for key in self.keys])
        size_chosen[self.sites.first_size[self.sites.kind == "plant"]] |= not plan.plants
        return size_chosen

    def only(self, size_chosen: Mask) -> Mask:
        """By state and period, those of one design."""
        return np.vstack([size_chosen, ~self.sites.any_size(size_chosen)])


def _keys(sites: Sites) -> list[tuple[str, str, str]]:
    return list(zip(sites.kind[sites.site], sites.name[sites.site], sites.size_name, strict=True))


def _changes(kind: str, before: list[str], after: list[str]) -> list[str]:
    return [
        f"{verb} the {kind} {quote(name)}"
        for verb, names, others in (("adds", after, set(before)), ("removes", before, set(after)))
        for name in names
        if name not in others
    ]
