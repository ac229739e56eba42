"""Shortfalls that sums alone reveal, which are quick to find in a network of any size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from entrepot_solver.data.arrays import Floats, Ints, Mask, sum_by
from entrepot_solver.data.network import Network
from entrepot_solver.diagnosis.capacities import raise_by
from entrepot_solver.diagnosis.cells import Cells
from entrepot_solver.diagnosis.mends import Mend, figure, when

# A smaller share of the demand may be rounding, so it is left to the solver.
MARGIN = 1e-6


@dataclass(frozen=True)
class Shortfall:
    """Less supply than demand. Both are by period, and cumulative but for throughput."""

    kind: str  # "production", "plants" or "throughput"
    supply: Floats
    demand: Floats
    product: int = -1

    @property
    def lack(self) -> Floats:
        return np.where(self.supply < self.demand * (1 - MARGIN), self.demand - self.supply, 0.0)


def find_shortfalls(net: Network, counted: Mask) -> list[Shortfall]:
    """Compare the demands that are `counted` with what could be made and shipped at best."""
    return [total for total in _totals(net, net.demand_weight * counted) if total.lack.any()]


def cover(net: Network, cells: Cells, shortfall: Shortfall) -> list[Mend]:
    """Make up a shortfall by raising, of the capacities that apply the longest, the largest."""
    sources: Ints = cells.plant_capacity
    if shortfall.kind == "production":
        sources = cells.production_capacity[:, shortfall.product]
    elif shortfall.kind == "throughput":
        sources = np.where(net.may_take, cells.throughput_capacity, -1)
    lack, raised = shortfall.lack, dict[int, float]()
    for t in np.flatnonzero(lack).tolist():
        window = sources[:, t if shortfall.kind == "throughput" else 0 : t + 1]
        found, counts = np.unique(window[window >= 0], return_counts=True)
        times = dict(zip(found.tolist(), counts.tolist(), strict=True))
        left = lack[t] - sum(more * times.get(cell, 0) for cell, more in raised.items())
        if times and left > MARGIN * lack[t]:
            _, _, best = max((count, cells.all[cell].value, cell) for cell, count in times.items())
            raised[best] = raised.get(best, 0.0) + left / times[best]
    mends = [raise_by(net, cells.all[c], more, np.flatnonzero(lack)) for c, more in raised.items()]
    return [replace(mend, reason=_describe(net, shortfall)) for mend in mends[:1]] + mends[1:]


def _totals(net: Network, weight: Floats) -> Iterator[Shortfall]:
    cell = net.demand_product * net.periods + net.demand_period
    demand = sum_by(weight, cell, net.products * net.periods).reshape(net.products, net.periods)
    demand, initial = demand.cumsum(axis=1), net.initial_stock.sum(axis=0)[:, None]
    supply = net.production_capacity.sum(axis=0).cumsum(axis=1) + initial
    for product in range(net.products):
        yield Shortfall("production", supply[product], demand[product], product)

    to_make = np.maximum(demand - initial, 0).sum(axis=0)
    yield Shortfall("plants", net.plant_capacity.sum(axis=0).cumsum(), to_make)

    has_direct_lane = np.isin(net.demand_customer, net.lane_customer[net.lane_plant >= 0])
    to_ship = sum_by(weight * ~has_direct_lane, net.demand_period, net.periods)
    yield Shortfall("throughput", net.largest(net.throughput_capacity).sum(axis=0), to_ship)


def _describe(net: Network, shortfall: Shortfall) -> str:
    t, p = int(shortfall.lack.argmax()), shortfall.product
    period, supply, demand = when(net, [t]), shortfall.supply[t], shortfall.demand[t]
    unit = 1 / net.unit_weight[p] if p >= 0 else net.dataset.attrs["weight_unit"]

    def say(weight: float) -> str:
        return figure(
            float(f"{weight * unit:.7g}") if weight * unit < 1e7 else round(weight * unit)
        )

    lack = say(demand - supply)
    if shortfall.kind == "production":
        initial = net.initial_stock[:, p].sum()
        stock = f", initial stock is {say(initial)}" if initial else ""
        return (
            f"{net.names('product')[p]} is {lack} unit{'s' * (lack != '1')} short by {period}: "
            f"its plants can make {say(supply - initial)}{stock} and demand is {say(demand)}"
        )
    if shortfall.kind == "plants":
        return (
            f"The plants are a weight of {lack} short by {period}: "
            f"together they can make {say(supply)} and must make {say(demand)}"
        )
    return (
        f"Throughput is {lack} short in {period}: the warehouses that may be open "
        f"can ship {say(supply)} and must ship {say(demand)}"
    )
