"""Shortfalls that sums alone reveal, which are quick to find in a network of any size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from entrepot_solver.diagnosis.limits import change_by
from entrepot_solver.diagnosis.remedies import Remedy, figure, when
from entrepot_solver.network.arrays import Floats, Mask, count_by, sum_by, take
from entrepot_solver.network.network import Network
from entrepot_solver.network.tables import Cell

# A smaller share of the demand may be rounding, so it is left to the solver.
MARGIN = 1e-6


@dataclass(frozen=True)
class Shortfall:
    """Less supply than demand. Both are by period, and cumulative but for throughput."""

    limit: str  # the name of the capacity that is short
    supply: Floats
    demand: Floats
    product: int = -1

    @property
    def lack(self) -> Floats:
        return np.where(self.supply < self.demand * (1 - MARGIN), self.demand - self.supply, 0.0)


def find_shortfalls(net: Network, counted: Mask) -> list[Shortfall]:
    """Compare the demands that are `counted` with what could be made and shipped at best."""
    return [total for total in _totals(net, counted) if total.lack.any()]


def cover(net: Network, shortfall: Shortfall) -> list[Remedy]:
    """Make up a shortfall by raising, of the capacities that apply the longest, the largest."""
    limit = next((f for f in net.limits.families if f.name == shortfall.limit), None)
    if limit is None:
        return []
    allowed = limit.allowances
    period = limit.members["period"][allowed.row]
    applies = take(net.sites.may_choose, allowed.contract, True) & np.isfinite(allowed.amount)
    if shortfall.product >= 0:
        applies &= limit.members["product"][allowed.row] == shortfall.product
    lack, raised = shortfall.lack, dict[Cell, float]()
    for t in np.flatnonzero(lack).tolist():
        first = t if shortfall.limit == "throughput_capacity" else 0
        at = np.flatnonzero(applies & (period >= first) & (period <= t))
        times: dict[Cell, int] = {}
        for cell, _ in dict.fromkeys(zip(allowed.cell[at], period[at], strict=True)):
            times[cell] = times.get(cell, 0) + 1
        left = lack[t] - sum(more * times.get(cell, 0) for cell, more in raised.items())
        if times and left > MARGIN * lack[t]:
            best = max(times, key=lambda cell: (times[cell], cell.value, cell.position))
            raised[best] = raised.get(best, 0.0) + left / times[best]
    remedies = [change_by(net, limit, c, more, np.flatnonzero(lack)) for c, more in raised.items()]
    return [
        replace(remedy, reason=_describe(net, shortfall)) for remedy in remedies[:1]
    ] + remedies[1:]


def _totals(net: Network, counted: Mask) -> Iterator[Shortfall]:
    production, nodes, arcs = net.production, net.nodes, net.arcs
    if not production.is_free:
        demand = net.demand.total(net.products, net.periods, counted).cumsum(axis=1)
        initial = nodes.supply.sum(axis=0).cumsum(axis=1)
        capacity = np.where(production.is_listed, production.capacity.values, 0.0)
        supply = capacity.sum(axis=0).cumsum(axis=1) + initial
        for product in range(net.products):
            yield Shortfall("production_capacity", supply[product], demand[product], product)

        least_use = np.where(production.is_listed, production.capacity_use, np.inf).min(
            axis=(0, 2), initial=np.inf
        )
        to_make = np.where(np.isfinite(least_use), least_use, 0.0) @ np.maximum(demand - initial, 0)
        plants = net.site_capacity[net.sites.kind == "plant"]
        yield Shortfall("plant_capacity", plants.sum(axis=0).cumsum(), to_make)

    # Only these must leave a warehouse in their own period.
    is_other = (arcs.tail >= nodes.pools) | (take(net.lanes.lead_time, arcs.lane) > 0)
    is_shipped = counted & (count_by(arcs.demand[is_other], len(net.demand)) == 0)
    to_ship = sum_by(net.demand.weight * is_shipped, net.demand.period, net.periods)
    yield Shortfall(
        "throughput_capacity", net.site_capacity[: nodes.warehouses].sum(axis=0), to_ship
    )


def _describe(net: Network, shortfall: Shortfall) -> str:
    t, p = int(shortfall.lack.argmax()), shortfall.product
    period, supply, demand = when(net, [t]), shortfall.supply[t], shortfall.demand[t]
    unit = 1 / net.tables.unit_weight[p] if p >= 0 else net.tables.unit

    def say(weight: float) -> str:
        return figure(
            float(f"{weight * unit:.7g}") if weight * unit < 1e7 else round(weight * unit)
        )

    lack = say(demand - supply)
    if shortfall.limit == "production_capacity":
        initial = net.nodes.supply[:, p, : t + 1].sum()
        stock = f", initial stock is {say(initial)}" if initial else ""
        name = net.tables.names["product"][p]
        return (
            f"{name} is {lack} unit{'s' * (lack != '1')} short by {period}: "
            f"its plants can make {say(supply - initial)}{stock} and demand is {say(demand)}"
        )
    if shortfall.limit == "plant_capacity":
        return (
            f"The plants are a weight of {lack} short by {period}: "
            f"together they can make {say(supply)} and must make {say(demand)}"
        )
    return (
        f"Throughput is {lack} short in {period}: the warehouses that may be open "
        f"can ship {say(supply)} and must ship {say(demand)}"
    )
