"""What only follows from a plan's decisions: shipments, overflows, emissions and profit."""

import math

from entrepot.v1.plan_pb2 import Plan


def replace_details(plan: Plan, details: Plan) -> None:
    """Give a plan the audit's details, in place of any that it had under other prices."""
    for field in ("shipments", "overflows", "emissions", "revenue", "profit"):
        plan.ClearField(field)
    plan.MergeFrom(details)


def total_co2(plan: Plan) -> float | None:
    """The carbon of all sources, or None if the plan has no emissions."""
    return math.fsum(row.co2 for row in plan.emissions) if plan.emissions else None
