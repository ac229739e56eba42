"""What the base's search has proven already of a problem that only restricts it."""

from entrepot.analysis.study.choices import Forcing
from entrepot.bounds import is_proven_above
from entrepot.problem.sites import Site
from entrepot.v1.plan_pb2 import Progress, Result, SiteBound, SolveOptions

# A site that is proven to cost this much more may be answered with a range.
_FAR_WORSE = 0.005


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


def is_ruled_out(base: Result, forcing: Forcing) -> bool:
    """Whether the base's bounds alone show that every plan which opens the site is far worse."""
    far_worse = base.plan.cost * (1 + _FAR_WORSE)
    return forcing.is_open and is_proven_above(least_cost(base, forcing), far_worse)


def is_within(figures: Progress | Result, options: SolveOptions) -> bool:
    """Whether a search is within the gaps that were asked for."""
    if not figures.HasField("gap") or figures.gap > options.gap:
        return False
    has_both = options.HasField("avoidable_gap") and figures.HasField("avoidable_gap")
    return not has_both or figures.avoidable_gap <= options.avoidable_gap
