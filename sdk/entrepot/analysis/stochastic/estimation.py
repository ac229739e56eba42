"""The expected cost of a design, estimated from a stratified sample of fresh scenarios."""

import math
from collections.abc import Iterable
from statistics import fmean, variance

from entrepot.analysis.stochastic.draws import fresh_needed, strata_of
from entrepot.bounds import subtract
from entrepot.v1.hedge_pb2 import Draw
from entrepot.v1.plan_pb2 import FreshFuture, FreshTrial

_CONFIDENCE = 0.95
_MOST_SUGGESTED = 1000


def estimate(trial: FreshTrial, draw: Draw, periods: int) -> None:
    """Weigh a trial's scenarios, and give their mean, with an interval if that can be trusted."""
    strata = strata_of(draw, periods)
    shares = [stratum.probability for stratum in strata] or [1.0]
    groups = [trial.futures[nth :: len(shares)] for nth in range(len(shares))]
    for share, rows in zip(shares, groups, strict=True):
        for row in rows:
            row.weight = share / len(rows)
    if served := [row for row in trial.futures if row.HasField("cost")]:
        trial.mean_cost = fmean([row.cost for row in served], [row.weight for row in served])

    # Without outages, those that are served are a plain sample of all that would be.
    if len(served) < len(trial.futures) and (draw.outages or len(served) < 2):
        trial.note = "some scenarios have no plan, and the mean leaves them out"
    elif not strata:
        needed = fresh_needed(draw, periods)
        trial.note = "the scenarios are too few to try every case of the outages"
        trial.note += f"; set fresh to {needed:,}" if needed <= _MOST_SUGGESTED else ""
    elif not draw.demand_error.ListFields():
        trial.low = trial.high = trial.mean_cost  # Every case has been tried.
    elif half := _half_width(shares, [_costs(rows) for rows in groups]):
        trial.low, trial.high = trial.mean_cost - half, trial.mean_cost + half
    else:
        trial.note = "demand varies but the costs do not, so the sample shows nothing of the risk"


def _costs(rows: Iterable[FreshFuture]) -> list[float]:
    return [row.cost for row in rows if row.HasField("cost")]


def _half_width(shares: list[float], costs: list[list[float]]) -> float:
    """By Student's t, with Satterthwaite's degrees of freedom."""
    from scipy.special import stdtrit  # Slow to import.

    if not any(subtract(max(sample), min(sample)) for sample in costs):
        return 0.0
    parts = [
        (p**2 * variance(it) / len(it), len(it) - 1) for p, it in zip(shares, costs, strict=True)
    ]
    total = sum(part for part, _ in parts)
    freedom = 1 / sum((part / total) ** 2 / own for part, own in parts)
    return float(stdtrit(freedom, (1 + _CONFIDENCE) / 2)) * math.sqrt(total)
