"""Least and greatest flows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from entrepot_solver.network.arrays import Ints, Mask, spread, take
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Entries, Limit, Wording
from entrepot_solver.network.rules.listed import Listed
from entrepot_solver.network.tables import Cell


def limit_flows(graph: Graph) -> Iterator[Limit]:
    """min_flow, max_flow: least ≤ Σ the flows that match a rule ≤ greatest.

    Rules with a penalty take their soft forms.
    """
    if not graph.tables.problem.flow_limits:
        return
    matching, tables = _Matching(graph), graph.tables
    penalty = tables.numbers("flow_limits", "penalty", np.inf) * tables.unit
    for is_soft in False, True:
        low, high = (
            Listed(graph, "flow_limits", column, 1 / tables.unit, np.isfinite(penalty) == is_soft)
            for column in ("min_weight", "max_weight")
        )
        allowances = high.allowances(matching.contracts(high))
        for limit in (
            Limit(
                "min_flow",
                low.members,
                low.allowances(),
                _describe,
                matching.flows(low),
                is_minimum=True,
            ),
            Limit("max_flow", high.members, allowances, _describe, matching.flows(high)),
        ):
            price = penalty[limit.members["row"] - 1] * tables.discount[limit.members["period"]]
            yield limit.softened(limit.allowances, price) if is_soft else limit


class _Matching:
    """Finds the arcs that a rule's filled cells match. A name is any site, or a group."""

    def __init__(self, graph: Graph) -> None:
        self._graph, lanes, arcs = graph, graph.lanes, graph.arcs
        self._site_at = take(graph.nodes.site, lanes.destination, -1)
        shipping = np.flatnonzero(arcs.ships)
        self._by_lane = shipping[np.argsort(arcs.lane[shipping], kind="stable")]
        self._start = np.searchsorted(arcs.lane[self._by_lane], np.arange(len(lanes) + 1))

    def flows(self, rules: Listed) -> Entries:
        entries = []
        for rule, row in rules:
            lanes = np.flatnonzero(self._lanes(rule))
            lane, offset = spread(self._start[lanes + 1] - self._start[lanes])
            arcs = rules.of_product(self._by_lane[self._start[lanes[lane]] + offset], rule.product)
            entries.append(Entries.of(row[self._graph.arcs.period[arcs]], column=arcs))
        return Entries.join(entries)

    def contracts(self, rules: Listed) -> Ints:
        """By limit row, the one contract without which nothing flows, if there is one."""
        sites, found = self._graph.sites, np.full(len(rules.members["period"]), -1)
        for rule, row in rules:
            origins = self._sites(rule.origin)
            if len(origins) == 1 and sites.size_count[origins[0]] == 1:
                periods = np.flatnonzero(row >= 0)
                found[row[periods]] = sites.contracts_of(origins[0] * sites.periods + periods)[1]
        return found

    def _lanes(self, rule: Any) -> Mask:
        lanes = self._graph.lanes
        matches = np.ones(len(lanes), dtype=bool)
        if rule.origin:
            matches &= np.isin(lanes.origin, self._sites(rule.origin))
        if rule.destination:
            customers = self._graph.tables.matching(rule.destination, "customer")
            ends = np.isin(self._site_at, self._sites(rule.destination))
            matches &= ends | np.isin(lanes.customer, customers)
        return matches

    def _sites(self, name: str) -> list[int]:
        tables, first = self._graph.tables, {"warehouse": 0, "plant": self._graph.nodes.warehouses}
        return [offset + at for kind, offset in first.items() for at in tables.matching(name, kind)]


def _describe(cell: Cell) -> Wording:
    row = cell.row
    parts = ("of", row.product), ("from", row.origin), ("to", row.destination)
    flow = " ".join(["flow", *(f"{word} {name}" for word, name in parts if name)])
    fault = "cannot reach its minimum" if cell.column == "min_weight" else "has to pass its maximum"
    return Wording(f"The {flow} {fault}", f"{cell.column} of the {flow}")
