"""The figures on the page of one result."""

import math
from typing import Any

from entrepot.analysis.stochastic.outcomes import known
from entrepot.analysis.study.service import HORIZON
from entrepot.audit.ledger import COST_KINDS, Ledger, Usage
from entrepot.audit.network import IndexedProblem
from entrepot.report import plan_listings
from entrepot.report.layout import Loads, lay_out, loads_of
from entrepot.report.study_listings import is_close_call, site_step
from entrepot.report.view import View
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT

_CHARTED_CUSTOMERS = 10
_CHARTED_SITES = 20
_CHARTED_CONTRACTS = 30


def describe_plan(view: View) -> dict[str, Any]:
    """The template's values. Its scripts draw the charts from `data`."""
    network, ledger, choices = view.accounts.network, view.accounts.ledger, view.choices
    assert choices is not None
    decisions = list(filter(choices.is_decision, choices.sites))
    modes, today = _modes(network, ledger), view.today
    moved = sum(map(network.load, ledger.cargo.values()))
    return {
        "money": plan_listings.money(view),
        "rejected": [
            site[1] for site in decisions if site not in view.design and site not in view.changes
        ],
        "closed": [row.site for row in view.changes.values() if row.change == "closes"],
        "plants_are_decided": any(kind == SITE_TYPE_PLANT for kind, _ in decisions),
        "holds_stock": any(contract.peak_storage for contract in ledger.contracts),
        "by_weight": 1 - sum(mode["carried"] for mode in modes) / (moved or 1),
        "data": {
            "units": {
                "currency": view.units.prefix,
                "weight": view.units.weight,
                "distance": view.units.distance,
            },
            "periods": network.periods,
            "network": lay_out(view, network, _loads(view)),
            "today": today and lay_out(today, network, _loads(today)),
            "contracts": _contracts(network, ledger),
            "cost": view.plan.cost,
            "costs": {kind: getattr(view.plan.costs, kind) for kind in COST_KINDS},
            "modes": modes,
            "stock": _stock(network, ledger),
            "customers": _customers(view),
            "service": _service(view),
            "history": _history(view.result),
            **_answers(view),
        },
    }


def _loads(view: View) -> Loads:
    return loads_of(view.accounts.network, view.accounts.ledger)


def _contracts(network: IndexedProblem, ledger: Ledger) -> list[dict[str, Any]]:
    """None where each lasts the whole horizon, or where there are too many to draw."""
    contracts = [
        {
            "warehouse": contract.warehouse,
            "first": network.position[contract.first_period],
            "last": network.position[contract.last_period],
            "size": contract.size,
        }
        for contract in ledger.contracts
    ]
    is_plain = len(ledger.open_warehouses) == len(contracts) * len(network.periods)
    is_long = len({contract.warehouse for contract in ledger.contracts}) > _CHARTED_CONTRACTS
    return [] if is_plain or is_long else contracts


def _customers(view: View) -> list[dict[str, Any]]:
    served = [row for row in view.breakdown.cost_by_customer if row.customer and row.weight]
    return [
        {
            "customer": row.customer,
            "weight": row.weight,
            "costs": {kind: getattr(row, kind) for kind in COST_KINDS},
        }
        for row in served[:_CHARTED_CUSTOMERS]
    ]


def _service(view: View) -> dict[str, Any] | None:
    """For the horizon and then each period, the distances at which the share served rises."""
    service = view.accounts.service
    if not (distances := service.spreads[HORIZON].distances):
        return None
    usual = [km / view.units.km_each for km in view.distances]
    return {
        "distance": usual[len(usual) // 2]
        if usual
        else math.ceil(distances[-1] / view.units.km_each),
        "steps": [_steps(view, span) for span in service.spreads],
        "today": view.today and _steps(view.today, HORIZON),
    }


def _steps(view: View, span: str) -> list[tuple[float, float]]:
    spread, wanted = view.accounts.service.spreads[span], view.accounts.service.wanted[span]
    return [
        (round(km / view.units.km_each, 9), round(spread.within(km) / wanted, 6))
        for km in (spread.distances if wanted else ())
    ]


def _answers(view: View) -> dict[str, Any]:
    study = view.study
    ranged = [
        (row, row.difference if row.HasField("difference") else row.least_difference)
        for row in study.why_not
        if row.HasField("most_difference")
    ]
    return {
        "saving": [{"kind": r.kind, "saving": r.saving} for r in study.saving.saving_by_kind],
        "counts": [
            {
                "open": row.warehouses,
                "cost": row.cost,
                "bound": known(row, "bound"),
                "mean": view.units.far(known(row, "mean_distance")),
                "reach": view.units.far(known(row, "distance_90")),
            }
            for row in study.how_many
            if row.HasField("cost")
        ],
        "sites": [
            {
                "name": site_step(view, row),
                "difference": difference,
                "range": [min(row.least_difference, difference), row.most_difference],
                "unclear": is_close_call(study, row),
                "loose": not row.HasField("difference"),
            }
            for row, difference in ranged[:_CHARTED_SITES]
        ],
    }


def _modes(network: IndexedProblem, ledger: Ledger) -> list[dict[str, Any]]:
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
    for row in ledger.shipments:
        if row.mode:
            modes[row.mode]["trips"][position[row.period]] += row.count
            modes[row.mode]["room"] += row.count * network.capacity[row.mode]
            modes[row.mode]["carried"] += row.weight
    return [mode for mode in modes.values() if mode["room"]]


def _stock(network: IndexedProblem, ledger: Ledger) -> list[dict[str, Any]]:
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
