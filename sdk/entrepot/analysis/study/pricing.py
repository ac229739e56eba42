"""Price shipments that are known by the problem's own rules, whether or not they keep them."""

import math
from collections import defaultdict
from functools import cache
from typing import Any

from entrepot.analysis.details import replace_details
from entrepot.analysis.study.accounts import network_for
from entrepot.analysis.study.choices import KINDS, Choices, Design
from entrepot.audit import Auditor, details_of, work_out
from entrepot.audit.lanes import Lane
from entrepot.audit.ledger import Ledger
from entrepot.audit.network import IndexedProblem
from entrepot.audit.prices import price_shipment
from entrepot.audit.tolerance import NOISE, Floors
from entrepot.problem.sites import Pair, Site
from entrepot.v1.plan_pb2 import Costs, Plan, SolveOptions
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, Problem

_EXCESS_PRICES = {
    "capacity": "overtime_premium",
    "storage_capacity": "storage_overflow_cost",
    "throughput_capacity": "throughput_overflow_cost",
}


def price(
    problem: Problem, options: SolveOptions, design: Design, shipments: Plan
) -> tuple[Plan, list[str]]:
    """The whole plan that a design and its flows amount to, and the faults that the audit finds.

    Vehicles, production and sizes that are not given are the cheapest that fit the flows.
    """
    plan = Plan()
    plan.CopyFrom(shipments)
    network, added_lanes = network_for(problem, plan)
    choices, floors = Choices(network.problem), Floors(network)
    _write_states(plan, choices, design)
    ledger = Ledger(network, plan)
    _add_vehicles(network, ledger, plan)
    if not plan.production:
        _add_production(network, ledger, plan)
    if any(choices.sizes(site) and "" in sizes.values() for site, sizes in design.items()):
        ledger = work_out(network, floors, plan)
        sized = {site: _sizes(network, ledger, choices, site, its) for site, its in design.items()}
        _write_states(plan, choices, sized)
    _restate(network, plan, work_out(network, floors, plan))
    faults = Auditor(network.problem, options, is_expanded=True).check(plan).faults
    return plan, [*map(_missing_lane, added_lanes.items()), *faults]


def _write_states(plan: Plan, choices: Choices, design: Design) -> None:
    del plan.warehouses[:], plan.plants[:]
    for site in choices.sites:
        kind, sizes = KINDS[site[0]], design.get(site, {})
        for period in choices.periods:
            state = {kind: site[1], "open": period in sizes, "size": sizes.get(period, "")}
            getattr(plan, f"{kind}s").add(period=period, **state)


def _add_vehicles(network: IndexedProblem, ledger: Ledger, plan: Plan) -> None:
    from entrepot.problem.staircase import cheapest_vehicles  # NumPy is slow to import.

    legs = [
        leg for leg in ledger.cargo if leg not in ledger.vehicles and leg[0].vehicle_costs(leg[1])
    ]
    prices = [dict(lane.vehicle_costs(period)) for lane, period in legs]
    for (lane, period), its in zip(legs, prices, strict=True):
        if (rate := lane.weight_cost("", period)) is not None:
            its[""] = rate
    # A load that is over by no more than the audit allows takes no further vehicle.
    loads = [_merged_load(network, ledger, *leg) * (1 - NOISE / 2) for leg in legs]
    mixes = cheapest_vehicles(loads, prices, network.capacity)
    for nth, (lane, period) in enumerate(legs):
        if lane.cards or network.settings.co2_price:
            offers, rate = lane.vehicle_costs(period), lane.weight_cost("", period)
            ways = price_shipment(network, lane, offers, rate, loads[nth]) or ()
            mixes[nth] = {way.mode: way.number for way in ways if way.mode}
    for (lane, period), counts in zip(legs, mixes, strict=True):
        for mode, count in counts.items():
            row = plan.vehicles.add(mode=mode, period=period, count=count)
            row.origin_type, row.origin = lane.origin
            row.destination_type, row.destination = lane.destination


def _merged_load(network: IndexedProblem, ledger: Ledger, lane: Lane, period: str) -> float:
    """The weight that shares vehicles, which is all but deliveries in shipments of given sizes."""
    cargo, (kind, customer) = ledger.cargo[lane, period], lane.destination
    if kind == SITE_TYPE_CUSTOMER and (sizes := network.shipment_sizes):
        arrival = network.periods[network.position[period] + lane.lead_time]
        cargo = {p: units for p, units in cargo.items() if not sizes.mix(customer, p, arrival)}
    return network.load(cargo)


def _add_production(network: IndexedProblem, ledger: Ledger, plan: Plan) -> None:
    """A plant makes what it ships, and the components for that which do not arrive, if it can."""
    sent, received = ledger.sent[SITE_TYPE_PLANT], ledger.received[SITE_TYPE_PLANT]
    users = defaultdict(set)
    for line in network.problem.bills_of_material:
        users[line.component].add(line.product)

    @cache
    def made(plant: str, product: str, period: str) -> float:
        used = sum(
            each * made(plant, user, period)
            for user in users.get(product, ())
            if (each := network.components(plant, user).get(product))
        )
        lacking = used - received.get((plant, product, period), 0.0)
        can_make = network.production.at((plant, product), period) is not None
        return sent.get((plant, product, period), 0.0) + (max(0.0, lacking) if can_make else 0.0)

    for plant, period in dict.fromkeys((plant, period) for plant, _, period in sent):
        for product in network.weight:
            if quantity := made(plant, product, period):
                plan.production.add(plant=plant, product=product, period=period, quantity=quantity)


def _sizes(
    network: IndexedProblem, ledger: Ledger, choices: Choices, site: Site, stated: dict[str, str]
) -> dict[str, str]:
    """For each contract of no stated size, the one it has already or the cheapest that fits."""
    if not choices.sizes(site):
        return stated
    runs: list[list[str]] = [[]]
    for period in choices.periods:
        if period in stated:
            runs[-1].append(period)
        else:
            runs.append([])

    def needs(period: str) -> dict[str, float]:
        if site[0] == SITE_TYPE_PLANT:
            return {"capacity": ledger.taken.get((site[1], period), 0.0)}
        usage = ledger.usage[site[1], period]
        held = usage.stock + usage.safety_stock
        return {"storage_capacity": held, "throughput_capacity": usage.shipped}

    def excess_and_cost(run: list[str], size: str) -> tuple[float, float]:
        terms = {period: choices.terms(site, period, size) for period in run}
        excess, life = 0.0, choices.terms(site).life
        share = min(1.0, (len(network.periods) - network.position[run[0]]) / life) if life else 1.0
        cost = terms[run[0]].opening_cost * share * network.discount[run[0]]
        for period, row in terms.items():
            cost += row.fixed_cost * network.discount[period]
            for column, need in needs(period).items():
                limit = getattr(row, column) if row.HasField(column) else math.inf
                over = max(0.0, need * (1 - 1e-9) - limit)
                allowed = min(over, _allowed_excess(row, column))
                cost += allowed * getattr(row, _EXCESS_PRICES[column]) * network.discount[period]
                excess += over - allowed
        return excess, cost

    sizes: dict[str, str] = {}
    for run in filter(None, runs):
        size = choices.terms(site).initial_size if run[0] == choices.periods[0] else ""
        size = size or min((excess_and_cost(run, each), each) for each in choices.sizes(site))[1]
        sizes |= {period: stated[period] or size for period in run}
    return sizes


def _allowed_excess(terms: Any, column: str) -> float:
    """By how much a capacity may be passed at a price."""
    if not terms.HasField(_EXCESS_PRICES[column]):
        return 0.0
    is_capped = column == "capacity" and terms.HasField("overtime_capacity")
    return float(terms.overtime_capacity) if is_capped else math.inf


def _restate(network: IndexedProblem, plan: Plan, ledger: Ledger) -> None:
    """Write in the plan what follows from its decisions."""
    plan.costs.CopyFrom(Costs(**ledger.costs))
    plan.cost = sum(ledger.costs.values())
    replace_details(plan, details_of(network, ledger))
    del plan.stock[:], plan.shortages[:], plan.contracts[:]
    plan.contracts.extend(ledger.contracts)
    for (warehouse, product, period), (stock, safety_stock) in ledger.stock.items():
        row = plan.stock.add(warehouse=warehouse, product=product, period=period)
        row.stock, row.safety_stock = stock, safety_stock
    for (customer, product, period), quantity in ledger.shortages.items():
        plan.shortages.add(customer=customer, product=product, period=period, quantity=quantity)


def _missing_lane(lane: tuple[Pair, str]) -> str:
    (origin, destination), pricer = lane
    price = f"{pricer} price it" if pricer else "its freight is left out of the cost"
    return f"The network has no lane from {origin[1]} to {destination[1]}; {price}."
