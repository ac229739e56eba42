"""What the base's search has proven already of a problem that only restricts it."""

import math

from entrepot.audit.tolerance import RELATIVE
from entrepot.options import relative_gap
from entrepot.sites import Site
from entrepot.study.choices import Forcing
from entrepot.v1.plan_pb2 import Result, SiteBound, SolveOptions


def site_bound(base: Result, site: Site) -> SiteBound:
    """The bounds on one site, which may all be unset."""
    rows = (row for row in base.site_bounds if (row.site_type, row.site) == site)
    return next(rows, SiteBound())


def least_cost(base: Result, forcing: Forcing) -> float:
    """No plan costs less with the site so held. Infinite if there is no such plan."""
    proven, bounds = site_bound(base, forcing.site), [base.bound]
    if forcing.is_open and forcing.periods:
        bounds.append(proven.if_ever_open)
    if forcing.is_throughout:
        bounds.append(proven.if_always_open if forcing.is_open else proven.if_never_open)
    return max(bounds)


def is_close_enough(cost: float, bound: float, unavoidable: float, options: SolveOptions) -> bool:
    """Whether a plan is within both the gaps that were asked for."""
    if not bound < math.inf or relative_gap(cost, bound) > options.gap:
        return False
    if not options.HasField("avoidable_gap"):
        return True
    return cost - bound <= options.avoidable_gap * (cost - unavoidable)


def is_refuted(bound: float, cost: float) -> bool:
    """Whether an audited plan shows a bound to be false."""
    return bound > cost * (1 + RELATIVE)
