"""The figures on the page of one result."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from entrepot.audit import work_out
from entrepot.audit.lanes import with_lanes_in_use
from entrepot.audit.ledger import COST_KINDS, Ledger, Usage
from entrepot.audit.network import Network
from entrepot.audit.tolerance import RELATIVE, Floors
from entrepot.proof import margin
from entrepot.report.cost_to_serve import STAGES, cost_to_serve
from entrepot.report.layout import lay_out
from entrepot.report.page import number
from entrepot.schema import format_number, listed
from entrepot.v1.edit_pb2 import Edit
from entrepot.v1.plan_pb2 import OUTCOME_FEASIBLE, Result
from entrepot.v1.problem_pb2 import Problem

_CHARTED_CUSTOMERS = 20
_LISTED_ROWS = 5


def describe_plan(problem: Problem, result: Result) -> dict[str, Any]:
    """The template's values. Its scripts draw the charts from `data`."""
    network = Network(with_lanes_in_use(problem, result.plan))
    ledger = work_out(network, Floors(network), result.plan)
    cost, periods = result.plan.cost, network.periods
    customers = cost_to_serve(network, ledger)
    unshared = cost - sum(customer.total for customer in customers)
    modes = _modes(network, ledger)
    room, carried = (sum(mode[key] for mode in modes) for key in ("room", "carried"))
    wanted = sum(customer.weight for customer in customers)
    short = sum(units * network.weight[cell[1]] for cell, units in ledger.shortages.items())
    open_counts = Counter(period for _, period in ledger.open_warehouses)
    stock = _stock(network, ledger)
    return {
        "stopped_early": result.outcome == OUTCOME_FEASIBLE,
        "margin": margin(result),
        "plants": _plants(network, ledger),
        "candidates": len(network.warehouses.names),
        "open_counts": [open_counts[period] for period in periods] or [0],
        "contracts": ledger.contracts,
        "trips": sum(sum(mode["trips"]) for mode in modes),
        "fill": carried / room if room else None,
        "by_weight": 1 - carried / (sum(map(network.load, ledger.cargo.values())) or 1),
        "wanted": wanted,
        "served": 1 - short / wanted if wanted else 1.0,
        "customers": customers,
        "unshared": unshared if unshared > RELATIVE * cost else 0,
        "data": {
            "periods": periods,
            "network": lay_out(network, ledger),
            "contracts": _contracts(network, ledger),
            "costs": {kind: getattr(result.plan.costs, kind) for kind in COST_KINDS},
            "modes": modes,
            "stock": stock,
            "stages": [s for s in STAGES if any(customer.costs[s] for customer in customers)],
            "customers": [vars(customer) for customer in customers[:_CHARTED_CUSTOMERS]],
            "history": _history(result),
        },
    }


def _contracts(network: Network, ledger: Ledger) -> list[dict[str, Any]]:
    return [
        {
            "warehouse": contract.warehouse,
            "first": network.periods.index(contract.first_period),
            "last": network.periods.index(contract.last_period),
            "size": contract.size,
            "storage": number(contract.peak_storage),
            "throughput": number(contract.peak_throughput),
        }
        for contract in ledger.contracts
    ]


def _plants(network: Network, ledger: Ledger) -> list[dict[str, Any]]:
    """Each plant's runs of open periods, and the units that it makes of each product."""
    made: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for (plant, product, _), quantity in ledger.made.items():
        made[plant][product] += quantity

    def runs(plant: str) -> Iterator[tuple[str, str, str]]:
        for size, run in groupby(network.periods, lambda t: ledger.open_plants.get((plant, t))):
            if size is not None:
                periods = list(run)
                yield periods[0], periods[-1], size

    return [
        {"name": plant, "runs": list(runs(plant)), "made": dict(made[plant])}
        for plant in network.plants.names
    ]


def _modes(network: Network, ledger: Ledger) -> list[dict[str, Any]]:
    """The modes in use, smallest first. The vehicles on one lane count as equally full."""
    position = {period: t for t, period in enumerate(network.periods)}
    modes: dict[str, dict[str, Any]] = {
        mode: {"name": mode, "trips": [0] * len(position), "room": 0.0, "carried": 0.0}
        for mode in sorted(network.capacity, key=network.capacity.__getitem__)
    }
    for (lane, period), counts in ledger.vehicles.items():
        rooms = {mode: count * network.capacity[mode] for mode, count in counts.items() if count}
        load = network.load(ledger.cargo.get((lane, period), {}))
        for mode, room in rooms.items():
            modes[mode]["trips"][position[period]] += counts[mode]
            modes[mode]["room"] += room
            modes[mode]["carried"] += room * min(1.0, load / sum(rooms.values()))
    return [mode for mode in modes.values() if mode["room"]]


def _stock(network: Network, ledger: Ledger) -> list[dict[str, Any]]:
    """The weight held by each warehouse in use. Its capacity is 0 when closed, and None if none."""

    def capacity(warehouse: str, period: str) -> float | None:
        if (warehouse, period) not in ledger.open_warehouses:
            return 0.0
        terms = network.warehouses.terms(
            warehouse, period, ledger.open_warehouses[warehouse, period]
        )
        return terms.storage_capacity if terms.HasField("storage_capacity") else None

    def usage(warehouse: str) -> list[Usage]:
        return [ledger.usage.get((warehouse, period), Usage()) for period in network.periods]

    return [
        {
            "name": name,
            "stock": [used.stock for used in usage(name)],
            "safety": [used.safety_stock for used in usage(name)],
            "capacity": [capacity(name, period) for period in network.periods],
        }
        for name in dict.fromkeys(contract.warehouse for contract in ledger.contracts)
    ]


def _history(result: Result) -> dict[str, list[tuple[float, float]]]:
    """Cost and bound against seconds, ending at the result's own."""
    costs = [(point.seconds, point.cost) for point in result.history if point.HasField("cost")]
    bounds = [(point.seconds, point.bound) for point in result.history if point.HasField("bound")]
    end = max([result.seconds, *(point.seconds for point in result.history)])
    costs.append((end, result.plan.cost))
    if result.HasField("bound"):
        bounds.append((end, result.bound))
    return {"cost": costs, "bound": [point for point in bounds if math.isfinite(point[1])]}


def describe_remedy(edit: Edit) -> str:
    """An edit as an instruction to someone who has the tables open."""
    tests = [f"{f.column} is {listed([v or 'empty' for v in f.values])}" for f in edit.filters]
    where = f" where {listed(tests, 'and')}" if tests else ""
    match edit.WhichOneof("action"):
        case "set" if edit.set.value:
            change = f"set {edit.set.column} to {edit.set.value}"
        case "set":
            change = f"empty {edit.set.column}"
        case "scale":
            change = f"multiply {edit.scale.column} by {format_number(edit.scale.by)}"
        case "add":
            change = f"add {format_number(edit.add.by)} to {edit.add.column}"
        case "add_rows":
            rows = [
                ", ".join(f"{column} {cell}" for column, cell in sorted(row.cells.items()))
                for row in edit.add_rows.rows
            ]
            more = len(rows) - _LISTED_ROWS
            change = "add a row with " + "; a row with ".join(rows[:_LISTED_ROWS])
            change += f"; and {more} more" if more > 0 else ""
        case _:
            change = "remove the rows"
    return f"In {edit.table}, {change}{where}."
