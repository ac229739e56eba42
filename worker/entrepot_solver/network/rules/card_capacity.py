"""The heaviest load on a lane that has only a rate card."""

from collections.abc import Iterator

import numpy as np

from entrepot_solver.network.arrays import number, take
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Allowances, Entries, Limit, Sort, Wording
from entrepot_solver.network.tables import Cell, Column


def limit_card_loads(graph: Graph) -> Iterator[Limit]:
    """card_capacity: load ≤ the greatest max_weight, where there is no other way to pay."""
    loads, cards, tables = graph.loads, graph.lanes.cards, graph.tables
    if not loads.has_card.any():
        return
    position = cards.position[loads.lane]
    heaviest = cards.rows.max_weight.max(axis=1)[position]
    is_limited = loads.has_card & np.isinf(loads.weight_cost) & np.isfinite(heaviest)
    is_limited &= np.isinf(loads.vehicle_cost).all(axis=1)
    source = cards.source[position, cards.rows.max_weight.argmax(axis=1)[position]][is_limited]
    rows = enumerate(tables.problem.rate_cards)
    cells = np.array(
        [Cell("rate_cards", at, "max_weight", row, 1 / tables.unit) for at, row in rows]
    )
    yield Limit(
        "card_capacity",
        {"lane": loads.lane[is_limited], "period": loads.period[is_limited]},
        Allowances.of(Column(heaviest[is_limited], cells[source])),
        _describe,
        sort=Sort.CAPACITY,
        flow=Entries.of(take(number(is_limited), graph.arcs.leg, -1)),
    )


def _describe(cell: Cell) -> Wording:
    card = f"row {cell.position + 1} of rate_cards"
    fault = (
        f"With no shipment sizes a period's load is one shipment, and one is too heavy for {card}"
    )
    return Wording(fault, f"max_weight of {card}")
