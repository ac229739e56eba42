"""What today's network costs: as it ships where that is known, and otherwise at its best."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from google.protobuf.message import Message

from entrepot.analysis.study.accounts import network_for
from entrepot.analysis.study.broken_rules import broken_rules
from entrepot.analysis.study.choices import KINDS, design_of
from entrepot.analysis.study.pricing import price
from entrepot.analysis.study.today import Today, check_today
from entrepot.audit.lanes import Lane
from entrepot.audit.ledger import Ledger
from entrepot.audit.network import IndexedProblem
from entrepot.bounds import relative_gap
from entrepot.problem.schema import TABLES
from entrepot.problem.schema.columns import Restricts
from entrepot.problem.validation import check
from entrepot.problem.versions import stamp
from entrepot.v1 import plan_pb2 as pb
from entrepot.v1.problem_pb2 import (
    SITE_TYPE_CUSTOMER,
    SITE_TYPE_PLANT,
    SITE_TYPE_WAREHOUSE,
    Problem,
)

Solve = Callable[[Problem, pb.SolveOptions], pb.Result]

WORK_A_SECOND = 1000  # Of counted work, at the nominal speed.
_AT_BEST = "Today's shipments are not given, so its sites are taken to be run as cheaply as can be."
_SUPPLY = "Only today's deliveries are given, so their supply is taken to be the cheapest."
_NO_SUPPLY = "Today's deliveries cannot be supplied, so making and bringing the goods is left out."


def price_today(
    problem: Problem,
    options: pb.SolveOptions,
    stated: pb.Plan,
    solve: Solve,
    *,
    at_best: bool = False,
) -> pb.Result:
    """Today's network as a result, whose bound is on the cost of running it as far as it is given.

    With `at_best`, its shipments only say which sites are open. `options` must have every field
    set. Raises InvalidInputError.
    """
    started = time.monotonic()
    check(problem, options)
    check_today(problem, stated)
    today = Today(IndexedProblem(problem), stated)
    design, shipments = today.design, today.shipments
    result = pb.Result(outcome=pb.OUTCOME_OPTIMAL, stop_reason=pb.STOP_REASON_SOLVED)
    is_known = bool(shipments.flows) and not at_best
    if not is_known:
        today.notes += [] if shipments.flows else [_AT_BEST]
        result = _solve_leniently(_held(today.network.problem, today), options, solve)
        design, shipments = design_of(result.plan), result.plan
    elif _lacks_supply(today):
        supply = _solve_leniently(_supplying(problem, today), _multi(options), solve)
        today.notes.append(_SUPPLY if supply.HasField("plan") else _NO_SUPPLY)
        if supply.HasField("plan"):
            result, design = supply, design_of(supply.plan)
            shipments = _with_supply(shipments, supply.plan)
        elif supply.outcome != pb.OUTCOME_INFEASIBLE:
            result, is_known = supply, False
            today.notes.pop()

    if is_known or result.HasField("plan"):
        plan, faults = price(problem, options, design, shipments)
        # What was left to the solver could be cheaper by this much, and the rest is as it is.
        margin = result.plan.cost - result.bound
        priced = pb.Result(
            outcome=result.outcome,
            stop_reason=result.stop_reason,
            limit=result.limit,
            work=result.work,
            why_not_repeatable=result.why_not_repeatable,
            plan=plan,
            bound=max(0.0, plan.cost - margin),
            broken_rules=broken_rules(faults, is_typed=is_known),
        )
        priced.gap = relative_gap(plan.cost, priced.bound)
        result = priced
    for cause in result.causes:
        del cause.remedy[:]  # Its edits are to tables that the caller has not seen.
    result.warnings[:] = today.notes
    result.seconds = time.monotonic() - started
    return result


def _held(expanded: Problem, today: Today) -> Problem:
    """The problem with today's sites open, whatever the rules on opening them say."""
    problem = Problem()
    problem.CopyFrom(expanded)
    free = set(today.undecided)
    kept = [r for r in expanded.fixed_contracts if any(r.plant == name for _, name in free)]
    del problem.open_limits[:], problem.fixed_contracts[:]
    problem.fixed_contracts.extend(kept)
    for site_type, kind in KINDS.items():
        for row in getattr(problem, f"{kind}s"):
            if (site_type, getattr(row, kind)) not in free:
                _lift(Restricts.OPENING, f"{kind}s", [row])
    # To change a site's size is a decision on the design, unless today's network states it.
    sized = free | {site for site, sizes in today.design.items() if any(sizes.values())}
    del problem.size_changes[:]
    problem.size_changes.extend(
        row
        for row in expanded.size_changes
        if {(SITE_TYPE_PLANT, row.plant), (SITE_TYPE_WAREHOUSE, row.warehouse)} & sized
    )
    for site in today.choices.sites:
        sizes = today.design.get(site, {})
        for period in today.choices.periods if site not in free else ():
            state = {KINDS[site[0]]: site[1], "open": period in sizes}
            problem.fixed_contracts.add(period=period, size=sizes.get(period, ""), **state)
    stamp(problem)
    return problem


def _solve_leniently(problem: Problem, options: pb.SolveOptions, solve: Solve) -> pb.Result:
    """Keep as many of the rules as today's sites can."""
    deadline = time.monotonic() + options.time_limit
    result, steps = solve(problem, options), _loosen(problem, options)
    work = result.work
    while result.outcome == pb.OUTCOME_INFEASIBLE and (looser := next(steps, None)):
        # A search shares its work out by its time limit, so that must not depend on the clock.
        looser.time_limit = options.time_limit - work / WORK_A_SECOND
        if looser.time_limit <= 0 or time.monotonic() >= deadline:
            break
        result = solve(problem, looser)
        work += result.work
    return result


def _loosen(problem: Problem, options: pb.SolveOptions) -> Iterator[pb.SolveOptions]:
    """Take rules out of the problem, in steps, and yield the options after each that did."""
    for limit in (Restricts.POLICY, Restricts.WAREHOUSE_CAPACITY, Restricts.PLANT_CAPACITY):
        size = problem.ByteSize()
        for name, table in TABLES.items():
            if table.restricts is limit:
                del getattr(problem, name)[:]
            _lift(limit, name, getattr(problem, name))
        is_single_sourced = limit is Restricts.POLICY and options.sourcing != pb.SOURCING_MULTI
        if problem.ByteSize() < size or is_single_sourced:
            yield _multi(options)


def _lift(limit: Restricts, table: str, rows: Sequence[Message]) -> None:
    """Empty the cells of these rows that state this kind of limit."""
    for name, column in TABLES[table].columns.items():
        for row in rows if column.restricts is limit else ():
            row.ClearField(name)


def _multi(options: pb.SolveOptions) -> pb.SolveOptions:
    looser = pb.SolveOptions()
    looser.CopyFrom(options)
    looser.sourcing = pb.SOURCING_MULTI
    return looser


def _lacks_supply(today: Today) -> bool:
    network, flows = today.network, today.shipments.flows
    if network.has_free_sources or any(f.destination_type != SITE_TYPE_CUSTOMER for f in flows):
        return False
    has_bills = bool(network.problem.bills_of_material)
    return has_bills or any(flow.origin_type == SITE_TYPE_WAREHOUSE for flow in flows)


def _supplying(given: Problem, today: Today) -> Problem:
    """The problem in which each of today's lanes to a customer ends at a customer of its own.

    Those lanes are free, as what they carry is given.
    """
    network, _ = network_for(given, today.shipments)
    problem = _held(network.problem, today)
    for table in ("customers", "demand", "lanes", "service_rules", "shipment_sizes"):
        problem.ClearField(table)
    groups = {row.group for row in problem.plants} | {row.group for row in problem.warehouses}
    customers = {row.customer for row in network.problem.customers}
    customers |= {row.group for row in network.problem.customers} - groups - {""}
    del problem.flow_limits[:], problem.rate_cards[:]
    problem.flow_limits.extend(r for r in given.flow_limits if r.destination not in customers)
    problem.rate_cards.extend(r for r in given.rate_cards if r.destination not in customers)
    problem.lanes.extend(
        row for row in network.problem.lanes if row.destination_type != SITE_TYPE_CUSTOMER
    )
    names: dict[Lane, str] = {}
    wanted: dict[tuple[str, str, str], float] = defaultdict(float)
    for (lane, period), cargo in Ledger(network, today.shipments).cargo.items():
        own = f"{lane.destination[1][:100]} from {lane.origin[1][:100]} #{len(names)}"
        name = names.setdefault(lane, own)
        arrival = network.periods[network.position[period] + lane.lead_time]
        for product, quantity in cargo.items():
            wanted[name, product, arrival] += quantity
    for (name, product, period), quantity in wanted.items():
        problem.demand.add(customer=name, product=product, period=period, quantity=quantity)
    for lane, name in names.items():
        row = problem.lanes.add(destination=name, weight_cost=0, distance=0)
        row.origin_type, row.origin = lane.origin
        row.destination_type, row.lead_time = SITE_TYPE_CUSTOMER, lane.lead_time
    stamp(problem)
    return problem


def _with_supply(deliveries: pb.Plan, supply: pb.Plan) -> pb.Plan:
    plan = pb.Plan(flows=deliveries.flows, production=supply.production)
    plan.vehicles.extend(r for r in deliveries.vehicles if r.destination_type == SITE_TYPE_CUSTOMER)
    plan.flows.extend(r for r in supply.flows if r.destination_type != SITE_TYPE_CUSTOMER)
    plan.vehicles.extend(r for r in supply.vehicles if r.destination_type != SITE_TYPE_CUSTOMER)
    return plan
