"""Scenarios drawn at random from a forecast error and from outages."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from entrepot.errors import Finding
from entrepot.problem.expansion.names import list_names, name_demand
from entrepot.problem.sites import Sites
from entrepot.problem.versions import stamp
from entrepot.problem.wording import quote, suggest
from entrepot.v1.hedge_pb2 import Draw, ForecastError, Outage
from entrepot.v1.problem_pb2 import Problem

_FEWEST_FRESH = 10
_FEWEST_IN_STRATUM = 3
_LARGEST_ERROR = 2.0
_MOST_OUTAGES = 1000


def count_fresh(draw: Draw) -> int:
    """How many fresh scenarios the chosen design is tried on."""
    if draw.HasField("fresh") or not draw.futures:
        return draw.fresh
    return max(draw.futures, _FEWEST_FRESH)


class Stratum(NamedTuple):
    """One case of the outages: for each, the period from 0 in which it starts, or None."""

    probability: float
    starts: tuple[int | None, ...]


def fresh_needed(draw: Draw, periods: int) -> int:
    """How many fresh scenarios it takes to try every case of the outages often enough."""
    cases = math.prod(len(_cases(outage, periods)) for outage in draw.outages)
    if not draw.demand_error.ListFields():
        return cases
    return _FEWEST_IN_STRATUM * cases if cases > 1 else 2


def strata_of(draw: Draw, periods: int) -> list[Stratum]:
    """The cases that the fresh scenarios take in turn; none if those are too few for that.

    A plain sample often misses a rare outage altogether, and then looks surer than it is.
    """
    if fresh_needed(draw, periods) > count_fresh(draw):
        return []
    return [
        Stratum(math.prod(chance for chance, _ in case), tuple(start for _, start in case))
        for case in product(*(_cases(outage, periods) for outage in draw.outages))
    ]


def _cases(outage: Outage, periods: int) -> list[tuple[float, int | None]]:
    """The chance of each start. With a `first_period` there is one, which that name replaces."""
    starts = 1 if outage.first_period else periods - min(outage.periods or 1, periods) + 1
    never: list[tuple[float, int | None]] = [(1 - outage.chance, None)] * (outage.chance < 1)
    return [*never, *((outage.chance / starts, start) for start in range(starts))]


def draw_problem(base: Problem, draw: Draw, number: int, *, is_fresh: bool) -> tuple[Problem, str]:
    """One scenario of a valid problem, and how it differs. Fresh ones take the strata in turn."""
    import numpy as np

    problem = _named(base)
    periods = [row.period for row in problem.periods]
    random = np.random.default_rng([draw.seed, is_fresh, number])
    error = draw.demand_error

    def factor(spread: float, normal: float) -> float:
        return math.exp(spread * normal - spread**2 / 2)

    def factors(spread: float, names: list[str]) -> dict[str, float]:
        return {name: factor(spread, random.normal()) for name in names}

    overall, growth = factor(error.overall, random.normal()), random.normal()
    by_customer = factors(error.customer, [row.customer for row in problem.customers])
    by_product = factors(error.product, [row.product for row in problem.products])
    by_period = factors(error.period, periods)
    for nth, period in enumerate(periods, 1):
        by_period[period] *= overall * factor(nth * error.trend, growth)
    for row in problem.demand:
        row.quantity *= by_customer[row.customer] * by_product[row.product] * by_period[row.period]

    before, after = (sum(row.quantity for row in each.demand) for each in (base, problem))
    words = [f"demand {after / before - 1:+.1%}" if before else "no demand"]
    strata = strata_of(draw, len(periods)) if is_fresh else []
    for nth, outage in enumerate(draw.outages):
        length = min(outage.periods or 1, len(periods))
        luck, start = random.random(), int(random.integers(len(periods) - length + 1))
        first = start if luck < outage.chance else None
        if strata:
            first = strata[(number - 1) % len(strata)].starts[nth]
        if first is not None:
            first = periods.index(outage.first_period) if outage.first_period else first
            out = periods[first : first + length]
            for period in out:
                problem.flow_limits.add(origin=outage.site, period=period, max_weight=0)
            words.append(f"{outage.site} out in {' to '.join(dict.fromkeys([out[0], out[-1]]))}")
    stamp(problem)
    return problem, "; ".join(words)


def draw_errors(base: Problem, draw: Draw) -> Iterator[Finding]:
    """What is wrong with a draw from a valid problem."""
    if draw.futures < 1:
        yield _error("futures", "at least 1 scenario must be drawn")
    if draw.fresh < 0 or draw.fresh == 1:
        yield _error(
            "fresh", "a confidence interval needs at least 2 fresh scenarios; 0 tries none"
        )
    periods = [row.period for row in _named(base).periods]
    for name in ForecastError.DESCRIPTOR.fields_by_name:
        most = _LARGEST_ERROR / (len(periods) if name == "trend" else 1)
        if not 0 <= getattr(draw.demand_error, name) <= most:
            yield _error("demand_error", f"{name} must be from 0 to {most:.3g}; 10% is 0.1")
    if not (draw.outages or draw.demand_error.ListFields()):
        yield _error("", "nothing varies: give a demand_error or outages")
    if len(draw.outages) > _MOST_OUTAGES:
        yield _error("outages", f"there are more than {_MOST_OUTAGES:,}")
        return
    sites = Sites(base)
    for outage in draw.outages:
        for message in _outage_errors(outage, [*sites.warehouses, *sites.plants], periods):
            yield _error("outages", f"the outage of {quote(outage.site)}: {message}")


def _outage_errors(outage: Outage, sites: list[str], periods: list[str]) -> Iterator[str]:
    if outage.site not in sites:
        yield f"no plant or warehouse has that name{suggest(outage.site, sites)}"
    if not 0 < outage.chance <= 1:
        yield "it needs a chance above 0 and at most 1"
    if outage.HasField("periods") and outage.periods < 1:
        yield "it must last at least 1 period"
    if outage.first_period and outage.first_period not in periods:
        yield f"there is no period {quote(outage.first_period)}"


def _named(base: Problem) -> Problem:
    """A copy that lists its periods in order, and its products and customers."""
    problem = Problem()
    problem.CopyFrom(base)
    name_demand(problem)
    list_names(problem, ["periods", "products", "customers"])
    return problem


def _error(column: str, message: str) -> Finding:
    return Finding("BAD_VALUE", message, "draw", column=column)
