"""How far deliveries may travel."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from entrepot_solver.network.arrays import Floats
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Entries, Limit, Wording
from entrepot_solver.network.rules.listed import Listed
from entrepot_solver.network.tables import Cell


def require_service(graph: Graph) -> Iterator[Limit]:
    """min_share: Σ deliveries within the distance ≥ the share × Σ deliveries.

    max_mean_distance: Σ distance × deliveries ≤ the mean × Σ deliveries.
    """
    if not graph.tables.problem.service_rules:
        return
    arcs, deliveries = graph.arcs, np.flatnonzero(graph.arcs.delivers)

    def weighed(rules: Listed, by_distance: Callable[[Any, Floats], Any]) -> Entries:
        entries = []
        for rule, row in rules:
            its = rules.of_product(deliveries, rule.product)
            if rule.customer:
                customers = graph.tables.matching(rule.customer, "customer")
                its = its[np.isin(graph.lanes.customer[arcs.lane[its]], customers)]
            value = by_distance(rule, graph.lanes.distance[arcs.lane[its]])
            entries.append(Entries.of(row[arcs.period[its]], value, its))
        return Entries.join(entries)

    rules = Listed(graph, "service_rules", "min_share")
    near = weighed(rules, lambda rule, distance: distance <= rule.distance)
    per = weighed(rules, lambda *_: 1.0)
    yield Limit(
        "min_share", rules.members, rules.allowances(), _describe, near, per=per, is_minimum=True
    )

    # Distances are counted in a unit near the usual one, so that metres and miles give like rows.
    known = graph.lanes.distance[graph.lanes.distance > 0]
    scale = float(2.0 ** -np.round(np.log2(np.median(known)))) if len(known) else 1.0
    rules = Listed(graph, "service_rules", "max_mean_distance", scale)
    travelled = weighed(rules, lambda _, distance: distance * scale)
    per = weighed(rules, lambda *_: 1.0)
    yield Limit(
        "max_mean_distance", rules.members, rules.allowances(), _describe, travelled, per=per
    )


def _describe(cell: Cell) -> Wording:
    goods = f" of {cell.row.product}" if cell.row.product else ""
    goods += f" for {cell.row.customer}" if cell.row.customer else ""
    if cell.column == "min_share":
        within = f"within {cell.row.distance:,.10g}"
        return Wording(
            f"Too little{goods} can be delivered from {within}", f"min_share{goods} {within}"
        )
    return Wording(f"Deliveries{goods} have to travel further", f"max_mean_distance{goods}")
