"""Deliveries in shipments of given sizes, whose cost is linear and is worked out beforehand."""

from dataclasses import replace

import numpy as np

from entrepot.problem.shipments import Mix, ShipmentSizes
from entrepot.problem.staircase import LONGEST_TABLE, Staircases
from entrepot_solver.network.arrays import Floats, Ints, spread, sum_by, take
from entrepot_solver.network.lanes import Lanes
from entrepot_solver.network.tables import Tables

# Of two ways that cost the same, the cleaner is taken: carbon counts this much more in the choice.
CLEANER = 1e-9
AT_ONCE = 20_000  # mixes that are priced together, which bounds the memory taken


def price_shipments(tables: Tables, lanes: Lanes, rate: Floats) -> Lanes:
    """Give such deliveries their linear costs, and drop the loads that they leave empty.

    `rate` is the price by weight of what goes in no vehicle, by lane, product and period.
    """
    if not (sizes := ShipmentSizes(tables.problem)):
        return lanes
    mixes, of_demand = _list_mixes(tables, sizes)
    periods, products = tables.count("period"), max(of_demand.shape[1], rate.shape[1])
    shape = len(lanes), products, periods
    arrival = np.minimum(lanes.lead_time[:, None] + np.arange(periods), periods - 1)
    row = np.arange(of_demand.shape[1])[:, None]
    mix = of_demand[lanes.customer[:, None, None], row, arrival[:, None]]
    mix = np.broadcast_to(np.where(lanes.customer[:, None, None] >= 0, mix, -1), shape)
    rate = np.broadcast_to(rate, shape)

    # Most lanes keep their mix and their prices all the time, and are priced once.
    is_new = np.ones(shape, dtype=bool)
    is_new[..., 1:] = (mix[..., 1:] != mix[..., :-1]) | (rate[..., 1:] != rate[..., :-1])
    is_new[..., 1:] |= (lanes.vehicle_cost[:, 1:] != lanes.vehicle_cost[:, :-1]).any(axis=2)[
        :, None
    ]
    is_new &= mix >= 0
    new, found = np.flatnonzero(is_new), list[Floats]([np.zeros((2, 0))])
    for first in range(0, len(new), AT_ONCE):
        lane, _, period = at = np.unravel_index(new[first : first + AT_ONCE], shape)
        found.append(
            _price(lanes, lane, period, rate[at], [mixes[n] for n in mix[at].tolist()], tables.unit)
        )
    latest = np.where(mix >= 0, np.cumsum(is_new).reshape(shape) - 1, -1)
    freight, carbon = (take(side, latest) for side in np.hstack(found))

    is_merged = np.zeros((tables.count("customer"), periods), dtype=bool)
    customer, product, period = (
        tables.positions("demand", d) for d in ("customer", "product", "period")
    )
    is_apart = of_demand[customer, product % of_demand.shape[1], period] >= 0
    is_merged[customer[~is_apart], period[~is_apart]] = True
    has_goods = (lanes.customer < 0)[:, None] | is_merged[lanes.customer[:, None], arrival]
    return replace(
        lanes,
        has_load=lanes.has_load & has_goods,
        linear_cost=np.where(mix >= 0, freight, lanes.linear_cost),
        linear_carbon=np.where(mix >= 0, carbon, lanes.linear_carbon)
        if carbon.any() or lanes.linear_carbon.any()
        else lanes.linear_carbon,
        is_shipped_apart=of_demand >= 0,
    )


def _list_mixes(tables: Tables, sizes: ShipmentSizes) -> tuple[list[Mix], Ints]:
    """The distinct mixes, and the position of each customer's by product and period, or −1."""
    products = list(tables.index["product"]) if sizes.differ_by_product else [""]
    periods, positions = list(tables.index["period"]), dict[Mix, int]({(): -1})
    of_demand = np.full((tables.count("customer"), len(products), len(periods)), -1)
    for customer, name in enumerate(tables.index["customer"]):
        for row, product in enumerate(products):
            mixes = (
                sizes.mix(name, product, t)
                for t in periods[: None if sizes.differ_by_period(name) else 1]
            )
            of_demand[customer, row] = [positions.setdefault(m, len(positions) - 1) for m in mixes]
    return list(positions)[1:], of_demand


def _price(
    lanes: Lanes, lane: Ints, period: Ints, rate: Floats, mixes: list[Mix], unit: float
) -> Floats:
    """Freight and carbon by weight of each mix on its lane; infinite if a size cannot go."""
    leg = spread(np.array(list(map(len, mixes))))[0]
    size, count = np.array([pair for mix in mixes for pair in mix]).T
    size, loose, by_vehicle = size / unit, lanes.loose_carbon[lane], lanes.vehicle_carbon[lane]
    reach, rows = np.zeros(len(lane)), lanes.cards.rows
    np.maximum.at(reach, leg, size)
    stairs = Staircases(
        lanes.vehicle_capacity,
        lanes.vehicle_cost[lane, period] + CLEANER * by_vehicle,
        rate + (1 + CLEANER) * loose,
        reach,
        LONGEST_TABLE,
        cards=(rows._replace(surcharge=(1 + CLEANER) * rows.surcharge), lanes.cards.position[lane]),
    )
    cost, vehicles = stairs.cheapest(leg, size)
    rest = np.maximum(size - vehicles @ lanes.vehicle_capacity, 0.0)
    carbon = (vehicles * by_vehicle[leg]).sum(axis=1) + rest * loose[leg]
    freight = np.maximum(cost - (1 + CLEANER) * carbon, 0.0)
    weight = sum_by(count * size, leg, len(lane))
    return np.array([sum_by(count * paid, leg, len(lane)) / weight for paid in (freight, carbon)])
