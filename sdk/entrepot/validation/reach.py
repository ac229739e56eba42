"""Warnings about demand that nothing can reach, in a problem that is otherwise valid."""

from collections import defaultdict

from entrepot.v1 import problem_pb2
from entrepot.v1.problem_pb2 import (
    SITE_TYPE_CUSTOMER,
    SITE_TYPE_PLANT,
    SITE_TYPE_WAREHOUSE,
    WAREHOUSE_STATUS_CLOSED,
)
from entrepot.validation.inspection import Inspection
from entrepot.validation.wording import quote

Site = tuple[problem_pb2.SiteType.ValueType, str]


def check_reach(inspection: Inspection) -> None:
    """Name each customer and product that no chain of lanes brings together, in any period."""
    onward = _lanes(inspection)
    _check_idle_warehouses(inspection, onward)
    sources: dict[str, set[Site]] = defaultdict(set)
    for plant, product in inspection.rows("production", "plant", "product"):
        sources[product].add((SITE_TYPE_PLANT, plant))
    for warehouse, product in inspection.rows("initial_stock", "warehouse", "product"):
        sources[product].add((SITE_TYPE_WAREHOUSE, warehouse))
    closed = _always_closed(inspection)
    groups = {frozenset(starts) for starts in sources.values()}
    customers = {starts: _customers_reached(starts, onward, closed) for starts in groups}
    reached = {product: customers[frozenset(starts)] for product, starts in sources.items()}
    on_a_lane = {
        name for ends in onward.values() for kind, name in ends if kind == SITE_TYPE_CUSTOMER
    }

    served = sorted(on_a_lane)
    named = set()
    demand = inspection.rows("demand", "customer", "product", "quantity", "shortage_cost")
    for index, (customer, product, quantity, shortage_cost) in enumerate(demand):
        if not quantity or customer in reached.get(product, ()):
            continue
        if product not in reached:
            hint = inspection.suggest("made", product, reached)
            column, cause = "product", f"no plant makes {quote(product)}"
        elif customer not in on_a_lane:
            hint = inspection.suggest("served", customer, served)
            column, cause = "customer", f"no lane reaches {quote(customer)}"
        else:
            hint, column = "", "customer"
            cause = f"no usable lanes lead to {quote(customer)} from a source of {quote(product)}"
        # Where a table lists the names, this one is spelt as meant.
        hint = "" if getattr(inspection.problem, f"{column}s") else hint
        outcome = "there is no plan" if shortage_cost is None else "this demand falls short"
        if (cause, outcome) not in named:
            named.add((cause, outcome))
            message = f"{cause}, so {outcome}{hint}"
            inspection.warn("UNREACHABLE_DEMAND", "demand", index, column, message)


def _lanes(inspection: Inspection) -> dict[Site, set[Site]]:
    problem = inspection.problem
    if inspection.generates_lanes:
        from entrepot.expansion import expand  # Imports numpy, which most checks can do without.

        problem = expand(problem)
    onward = defaultdict(set)
    for lane in problem.lanes:
        [(start, end)] = inspection.sites.kinds(lane)
        onward[start, lane.origin].add((end, lane.destination))
    return onward


def _check_idle_warehouses(inspection: Inspection, onward: dict[Site, set[Site]]) -> None:
    """A note typed under the table reads as a warehouse, and this is where it shows."""
    joined = set(onward).union(*onward.values())
    for index, (name, period) in enumerate(inspection.rows("warehouses", "warehouse", "period")):
        if not period and (SITE_TYPE_WAREHOUSE, name) not in joined:
            message = f"no lane enters or leaves {quote(name)}"
            inspection.warn("UNUSED", "warehouses", index, "warehouse", message)


def _always_closed(inspection: Inspection) -> set[Site]:
    rows = list(inspection.rows("warehouses", "warehouse", "period", "status"))
    closed = {w for w, period, status in rows if not period and status == WAREHOUSE_STATUS_CLOSED}
    closed -= {w for w, _, status in rows if status not in (0, WAREHOUSE_STATUS_CLOSED)}
    return {(SITE_TYPE_WAREHOUSE, name) for name in closed}


def _customers_reached(
    starts: frozenset[Site], onward: dict[Site, set[Site]], closed: set[Site]
) -> set[str]:
    seen, frontier = set(starts), list(starts)
    while frontier:
        new = onward.get(frontier.pop(), set()) - seen - closed
        seen |= new
        frontier.extend(new)
    return {name for kind, name in seen if kind == SITE_TYPE_CUSTOMER}
