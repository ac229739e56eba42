"""A plan's cash by year, and the plan as an investment beside today's network."""

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

from entrepot.analysis.study.accounts import Accounts
from entrepot.audit.ledger import COST_KINDS
from entrepot.bounds import subtract
from entrepot.problem.periods import moments, years_from_start
from entrepot.v1.breakdown_pb2 import YearCash

_PER_YEAR = {1: "year", 4: "quarter", 12: "month", 52: "week", 365: "day"}
_INVESTED = "opening", "closing"
_PAID = tuple(kind for kind in COST_KINDS if kind != "lost_revenue")


def years_of(periods: list[str]) -> dict[str, list[str]]:
    """The periods that start in each calendar year, or each alone if they are not dates."""
    is_dated, years = years_from_start(periods) is not None, dict[str, list[str]]()
    for period, moment in moments(periods).items():
        years.setdefault(f"{moment[1]:.0f}" if is_dated else period, []).append(period)
    return years


def period_noun(periods: list[str]) -> str:
    """Such as "month", where the periods follow one another as those do; or else "period"."""
    starts = years_from_start(periods) or []
    steps = {round(1 / (later - earlier)) for earlier, later in pairwise(starts) if later > earlier}
    return _PER_YEAR.get(steps.pop(), "period") if len(steps) == 1 else "period"


def is_discounted(accounts: Accounts) -> bool:
    """Whether money counts for less, or more, in some period."""
    return set(accounts.network.discount.values()) != {1.0}


def holds_free_stock(accounts: Accounts) -> bool:
    """Whether it holds, at no cost, over half a mean period's demand: its timing is arbitrary."""
    network, held = accounts.network, dict.fromkeys(accounts.network.periods, 0.0)
    for (_, period), usage in accounts.ledger.usage.items():
        held[period] += usage.stock
    wanted = sum(units * network.weight[cell[1]] for cell, units in network.demand.items())
    return not accounts.ledger.costs["holding"] and max(held.values()) > wanted / len(held) / 2


def paid_by_year(accounts: Accounts) -> list[YearCash]:
    """No rows if they would only say again what the plan's cost does."""
    periods, ledger = accounts.network.periods, accounts.ledger
    is_plain = not subtract(sum(ledger.paid.values()), sum(ledger.costs.values()))
    if not periods or (is_plain and not _spans_years(periods)):
        return []
    return [
        YearCash(
            year=year,
            first_period=its[0],
            last_period=its[-1],
            paid=_paid(accounts, its, _PAID),
            investment=_paid(accounts, its, _INVESTED),
            revenue=sum(ledger.revenue.get(t, 0.0) for t in its)
            if accounts.network.price
            else None,
        )
        for year, its in years_of(periods).items()
    ]


class YearSaving(NamedTuple):
    """The cash of one year. Revenue that is lost counts as paid."""

    year: str
    periods: list[str]
    today: float
    plan: float
    investment: float
    present_value: float


class Investment(NamedTuple):
    """What the plan spends on sites, beyond what today's network does, and what that returns."""

    amount: float
    years: list[YearSaving]
    # The present value of the part of the sites' life that lies beyond the horizon.
    residual_value: float
    net_present_value: float
    # The periods after which the cash saved never again falls short of the cash spent.
    payback_periods: int | None


def appraise(today: Accounts, plan: Accounts) -> Investment:
    """The two plans must be of one problem."""
    periods, discount = plan.network.periods, plan.network.discount
    saved = {t: _paid(today, [t], COST_KINDS) - _paid(plan, [t], COST_KINDS) for t in periods}
    years = [
        YearSaving(
            year,
            its,
            _paid(today, its, COST_KINDS),
            _paid(plan, its, COST_KINDS),
            subtract(_paid(plan, its, _INVESTED), _paid(today, its, _INVESTED)),
            math.fsum(saved[t] * discount[t] for t in its),
        )
        for year, its in years_of(periods).items()
    ]
    scale = sum(today.ledger.costs.values())
    value = subtract(scale, sum(plan.ledger.costs.values()))
    balances = [subtract(balance, 0.0, scale) for balance in accumulate(saved.values())]
    last_behind = max((n for n, balance in enumerate(balances) if balance < 0), default=-1)
    # A site that opens late may be paid for by what was saved before; it still has to open first.
    first_spent = next((n for n, t in enumerate(periods) if _paid(plan, [t], _INVESTED)), 0)
    payback = max(last_behind + 1, first_spent) + 1
    return Investment(
        math.fsum(year.investment for year in years),
        years,
        subtract(value, math.fsum(year.present_value for year in years), scale),
        value,
        payback if payback <= len(periods) else None,
    )


def _spans_years(periods: list[str]) -> bool:
    return years_from_start(periods) is not None and len(years_of(periods)) > 1


def _paid(accounts: Accounts, periods: list[str], kinds: Iterable[str]) -> float:
    paid = accounts.ledger.paid
    return math.fsum(paid.get((period, kind), 0.0) for kind in kinds for period in periods)
