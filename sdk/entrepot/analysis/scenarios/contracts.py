"""Hold a problem to the open periods and sizes of an earlier plan."""

from typing import Any

from entrepot.problem.implied import period_names
from entrepot.problem.sites import Sites
from entrepot.problem.versions import stamp
from entrepot.v1.edit_pb2 import Edit
from entrepot.v1.plan_pb2 import Plan
from entrepot.v1.problem_pb2 import Problem, WarehouseState

# Without these, nothing is gained or lost by closing a plant.
_PLANT_TERMS = {"fixed_cost", "opening_cost", "closing_cost", "status", "group", "closed_for"}


def fix_contracts(problem: Problem, plan: Plan) -> None:
    """Add the plan's decisions to `fixed_contracts`, replacing any on the same site and period."""
    rows = {_key(row): row for row in [*problem.fixed_contracts, *_decisions(problem, plan)]}
    merged = Problem(fixed_contracts=rows.values())
    del problem.fixed_contracts[:]
    problem.MergeFrom(merged)
    stamp(problem)


def keep_contracts(problem: Problem, base: Plan) -> None:
    """Fix a base's decisions where its scenario still has them, and has not taken them itself."""
    sites, periods = Sites(problem), period_names(problem)
    taken = {_key(row): row for row in problem.fixed_contracts}
    for row in _decisions(problem, base):
        own = taken.get(_key(row))
        is_there = row.warehouse in sites.warehouses or row.plant in sites.plants
        if own is None and is_there and row.period in periods:
            problem.fixed_contracts.append(row)
        elif own is not None and own.open and not own.size:
            own.size = row.size
    stamp(problem)


def contracts_edit(plan: Plan) -> Edit:
    """An edit that adds a plan's decisions to `fixed_contracts`, for a problem not at hand."""
    edit = Edit(table="fixed_contracts")
    states: list[tuple[str, Any]] = [("warehouse", state) for state in plan.warehouses]
    for kind, state in states + [("plant", state) for state in plan.plants]:
        key = {kind: getattr(state, kind), "period": state.period}
        edit.add_rows.rows.add(cells=key | {"open": str(int(state.open)), "size": state.size})
    return edit


def _decisions(problem: Problem, plan: Plan) -> list[WarehouseState]:
    """The states of all warehouses, and of the plants that there is anything to decide about.

    Fixing a plant that is free to open would only keep earlier releases from taking the problem.
    """
    decided = {row.plant for row in problem.plant_sizes}
    decided.update(row.plant for row in plan.plants if not row.open or row.size)
    for plant in problem.plants:
        if any(field.name in _PLANT_TERMS for field, _ in plant.ListFields()):
            decided.add(plant.plant)
    plants = [
        WarehouseState(plant=row.plant, period=row.period, open=row.open, size=row.size)
        for row in plan.plants
        if row.plant in decided
    ]
    return [*plan.warehouses, *plants]


def _key(row: WarehouseState) -> tuple[str, str, str]:
    return row.warehouse, row.plant, row.period
