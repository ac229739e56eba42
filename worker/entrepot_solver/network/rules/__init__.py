"""The linear rules. Each is a function from the graph to its limits."""

from collections.abc import Callable, Iterable

from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Limit
from entrepot_solver.network.rules import (
    capacities,
    card_capacity,
    flow_limits,
    min_delivered,
    open_limits,
    service,
)

RULES: list[Callable[[Graph], Iterable[Limit]]] = [
    capacities.limit_plants,
    capacities.limit_warehouses,
    open_limits.limit_open_sites,
    min_delivered.require_deliveries,
    flow_limits.limit_flows,
    service.require_service,
    card_capacity.limit_card_loads,
]
