"""A scenario's plan as a plan for its base, which it is if the scenario only restricts the base."""

from typing import Any

from entrepot.analysis.details import replace_details
from entrepot.audit import Auditor
from entrepot.bounds import AUDIT_PRECISION
from entrepot.problem.implied import period_names
from entrepot.problem.sites import Sites
from entrepot.v1.plan_pb2 import Plan, SolveOptions
from entrepot.v1.problem_pb2 import Problem


def plan_for_base(base: Problem, options: SolveOptions, plan: Plan, to_beat: float) -> Plan | None:
    """Return the plan at the base's prices, if it then costs less and passes the base's audit."""
    offer, sites, periods = Plan(), Sites(base), period_names(base)
    offer.CopyFrom(plan)
    _fit_sites(offer.warehouses, "warehouse", list(sites.warehouses), list(periods))
    if offer.plants:
        _fit_sites(offer.plants, "plant", list(sites.plants), list(periods))
    auditor = Auditor(base, options)
    priced = auditor.check(offer)
    if not priced.cost < to_beat * (1 - AUDIT_PRECISION):
        return None
    offer.cost = priced.cost
    offer.costs.CopyFrom(priced.costs)
    replace_details(offer, priced.details)
    return None if priced.faults and auditor.check(offer).faults else offer


def has_same_design(plan: Plan, other: Plan) -> bool:
    """Whether two plans open the same sites, in the same periods and sizes."""

    def design(of: Plan) -> list[set[bytes]]:
        tables: list[Any] = [of.warehouses, of.plants]
        return [{row.SerializeToString() for row in rows if row.open} for rows in tables]

    return design(plan) == design(other)


def _fit_sites(states: Any, kind: str, names: list[str], periods: list[str]) -> None:
    """Close the sites that the scenario removed, and forget those that it added and left closed."""
    missing = dict.fromkeys((name, period) for name in names for period in periods)
    for index in reversed(range(len(states))):
        key = getattr(states[index], kind), states[index].period
        if key in missing:
            del missing[key]
        elif not states[index].open:
            del states[index]
    for name, period in missing:
        states.add(**{kind: name}, period=period, open=False)
