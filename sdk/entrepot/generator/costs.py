"""The optional rules on costs, each set so that it changes the best plan."""

import math
from collections.abc import Callable
from statistics import fmean

from entrepot.generator.geography import MODES
from entrepot.generator.reference import add
from entrepot.generator.rules import Draft

# Each weight break in tonnes, and its rate as a multiple of that of the largest vehicle, full.
_BREAKS = {0.0: 5.0, 0.5: 3.8, 2.0: 2.6, 5.0: 1.8, 10.0: 1.3}
_MIN_CHARGE = 90.0


def _rate_cards(draft: Draft) -> None:
    """A less-than-truckload card of five breaks, beside the vehicles on every lane."""
    capacity, trip_cost, km_cost = max(MODES.values())
    for origin, end in dict.fromkeys((r.origin, r.destination) for r in draft.problem.lanes):
        rate = (trip_cost + km_cost * draft.geography.road_km(origin, end)) / capacity
        for min_weight, times in _BREAKS.items():
            row = draft.problem.rate_cards.add(carrier="LTL", origin=origin, destination=end)
            row.min_weight, row.min_charge = min_weight, _MIN_CHARGE
            row.weight_cost = round(rate * times, 2)


def _shipment_sizes(draft: Draft) -> None:
    """Most customers take a mix of small shipments, and every fifth has a delivery each day."""
    for weight, count in (1.5, 10), (6, 6), (14, 3), (28, 1):
        draft.problem.shipment_sizes.add(weight=weight, count=count)
    for row in draft.problem.customers[::5]:
        row.deliveries = 30


def _years(draft: Draft) -> None:
    """Costs are discounted at 15% a year, and opening a warehouse is a five-year investment."""
    (draft.problem.settings or [draft.problem.settings.add()])[0].discount_rate = 0.15
    for row in (row for row in draft.problem.warehouses if not row.period):
        row.life, row.opening_cost = 60, 4 * row.opening_cost


def _size_changes(draft: Draft) -> None:
    """A warehouse may be small, with half its storage and a limit on throughput, and may grow."""
    problem, tonnes = draft.problem, add([series for _, _, series in draft.deliveries()])
    has_sizes = {row.warehouse for row in problem.warehouse_sizes}
    for row in (r for r in problem.warehouses if not r.period and r.warehouse not in has_sizes):
        problem.warehouse_sizes.add(warehouse=row.warehouse, size="large")
        small = problem.warehouse_sizes.add(warehouse=row.warehouse, size="small")
        small.fixed_cost, small.storage_capacity = 0.6 * row.fixed_cost, row.storage_capacity / 2
        small.throughput_capacity = math.ceil(fmean(tonnes) / 5)
    cost = round(fmean(row.fixed_cost for row in problem.warehouses) / 5)
    problem.size_changes.add(from_size="small", to_size="large", cost=cost)
    problem.size_changes.add(from_size="large", to_size="small", cost=cost / 2)


def _prices(draft: Draft) -> None:
    """Demand may be dropped, and its price covers the freight only to the nearer customers."""
    for row in draft.products:
        cost = fmean(made.unit_cost for made in draft.production if made.product == row.product)
        row.price = round(cost + row.weight * draft.random.uniform(120, 220), 2)
    for order in draft.problem.demand:
        order.shortage_cost = 0


def _overflow(draft: Draft) -> None:
    """Warehouses have half their storage and too little throughput, and can pay for more."""
    tonnes = fmean(add([series for _, _, series in draft.deliveries()]))
    for row in (row for row in draft.problem.warehouses if not row.period):
        row.storage_capacity, row.storage_overflow_cost = row.storage_capacity / 2, row.holding_cost
        row.throughput_capacity, row.throughput_overflow_cost = math.ceil(tonnes / 4), 10


def _overtime(draft: Draft) -> None:
    """A fifth of each capacity becomes overtime, with as much again, at a premium of 5%."""
    for row in draft.production:
        row.overtime_capacity, row.capacity = 0.4 * row.capacity, 0.8 * row.capacity
        row.overtime_premium = round(0.05 * row.unit_cost, 2)


def _penalties(draft: Draft) -> None:
    """Each plant has committed to the same volume, and pays for what it does not ship."""
    share = fmean(add([series for _, _, series in draft.deliveries()])) / len(draft.plants)
    for row in draft.plants:
        draft.problem.flow_limits.add(origin=row.plant, min_weight=math.floor(share), penalty=20)


def _carbon(draft: Draft) -> None:
    """Vehicles and plants emit kilograms of carbon, at 150 a tonne."""
    settings = (draft.problem.settings or [draft.problem.settings.add()])[0]
    settings.co2_price, settings.weight_km_co2 = 0.15, 0.12
    for mode in draft.problem.modes:
        mode.km_co2 = round(0.25 + 0.03 * mode.capacity, 3)
    for row in draft.production:
        row.co2 = round(draft.weight[row.product] * draft.random.uniform(100, 500), 1)


COST_RULES: dict[str, Callable[[Draft], None]] = {
    "rate_cards": _rate_cards,
    "shipment_sizes": _shipment_sizes,
    "years": _years,
    "size_changes": _size_changes,
    "prices": _prices,
    "overflow": _overflow,
    "overtime": _overtime,
    "penalties": _penalties,
    "carbon": _carbon,
}
