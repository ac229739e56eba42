"""Figures, units and names as those who decide read them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from entrepot.analysis.distances import distance_unit
from entrepot.bounds import Difference
from entrepot.problem.schema import listed
from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import Problem

_MONTHS = "January February March April May June July August September October November December"
_MAGNITUDES = (1e9, "B"), (1e6, "M"), (1e3, "K")
_ENDINGS = {
    plan_pb2.STOP_REASON_UNSPECIFIED: "The search has not ended.",
    plan_pb2.STOP_REASON_CANCELLED: "The search was cancelled.",
    plan_pb2.STOP_REASON_FAILED: "The search failed before its end.",
}
_LIMITS = {
    plan_pb2.LIMIT_WORK: "The search stopped at its work limit.",
    plan_pb2.LIMIT_STALL: "The search stopped because its gap had stopped closing; give --gap or "
    "--time-limit to go on.",
}
_NO_PLAN = {
    "infeasible": "No plan meets the rules.",
    "no_plan": "No plan was found in time.",
    "failed": "The solve failed.",
}


def ending(result: plan_pb2.Result) -> str:
    """Why a search ended short of its gap; "" if it did not."""
    if result.stop_reason == plan_pb2.STOP_REASON_TIME_LIMIT:
        return _LIMITS.get(result.limit, "The search stopped at its time limit.")
    return _ENDINGS.get(result.stop_reason, "")


def why_no_plan(status: str) -> str:
    """The status of a job that has no plan, as a sentence."""
    return _NO_PLAN.get(status, f"Its job is {status}.")


def number(value: float, sign: str = "") -> str:
    """A number for reading: whole from 100 up, and with three digits below."""
    if not value:
        return "0"
    return format(value, sign + (",.0f" if abs(value) >= 99.95 else ".3g")).replace("-", "−")


def abridged(value: float) -> str:
    """From 100,000 up, as executives read it: 845K, 1.24M, 8.6M. It is right to within 2.5%."""
    if value < 100_000:
        return number(value)
    size, letter = next(it for it in _MAGNITUDES if value >= 0.9995 * it[0])
    scaled = value / size
    return f"{scaled:,.{2 if scaled < 1.995 else 1 if scaled < 99.95 else 0}f}{letter}"


def kind_name(kind: str) -> str:
    """A kind of cost, such as "Lost revenue"."""
    return kind.replace("_", " ").capitalize()


def percent(share: float, digits: int = 1, sign: str = "") -> str:
    """A share as a percentage."""
    return format(share, f"{sign}z.{digits}%").replace("-", "−")


def share_met(share: float) -> str:
    """A share that must not round up to all."""
    return "100%" if abs(share - 1) < 1e-9 else percent(min(share, 0.999) if share < 1 else share)


def count(how_many: int, noun: str) -> str:
    """Such as "1 site" and "2 sites"."""
    return f"{how_many:,} {noun}{'s' * (how_many != 1)}"


def some(names: Iterable[str], most: int = 6) -> str:
    """Names as in a sentence, with those past the first few only counted."""
    shown = list(names)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} more"]
    return listed(shown, "and") if shown else ""


def span(periods: Sequence[str]) -> str:
    """A run of periods."""
    return periods[0] if len(periods) == 1 else f"{periods[0]} to {periods[-1]}"


def long_date(day: date) -> str:
    """In English whatever the locale, as the rest of the page is."""
    return f"{day.day} {_MONTHS.split()[day.month - 1]} {day.year}"


def round_distances(shortest: float, longest: float) -> list[float]:
    """Up to three round distances that divide the range of the deliveries."""
    if longest <= 0:
        return []
    power = 10.0 ** math.floor(math.log10(longest))
    ladder = [step * power / 100 for step in (2.5, 5, 10, 25, 50, 100, 250, 500)]
    return [distance for distance in ladder if shortest <= distance < longest][-3:]


@dataclass(frozen=True)
class Units:
    """What the network calls its money and its weight: "" where it does not say."""

    currency: str = ""
    weight: str = ""
    distance: str = "km"
    km_each: float = 1.0
    is_abridged: bool = False

    @classmethod
    def of(cls, problem: Problem | None) -> "Units":
        """Those of a problem's `labels`."""
        if problem is None or not problem.labels:
            return cls()
        return cls(
            problem.labels[0].currency, problem.labels[0].weight_unit, *distance_unit(problem)
        )

    def money(self, amount: float, sign: str = "") -> str:
        """Such as "$1,200", "EUR 1,200" or "1,200"."""
        digits = (abridged if self.is_abridged else number)(abs(amount))
        if self.currency and 1 <= abs(amount) < 100 and abs(amount - round(amount)) >= 0.005:
            digits = f"{abs(amount):.2f}"
        return ("−" if amount < 0 else sign * (amount > 0)) + self.prefix + digits

    def estimate(self, difference: Difference) -> str:
        """A difference in money if it is known, and otherwise its range."""
        if difference.is_known or difference.found == difference.most == 0:
            return self.money(difference.found)
        in_full = replace(self, is_abridged=False)  # Rounding could narrow the range.
        least, most = in_full.money(difference.least), in_full.money(difference.most)
        return f"{least} to {most}" if difference.least > 0 else f"up to {most}"

    @property
    def prefix(self) -> str:
        """What stands before an amount of money."""
        is_word = self.currency[-1:].isalpha() or self.currency.endswith(".")
        return self.currency + "\N{NO-BREAK SPACE}" * is_word

    def weighed(self, weight: float) -> str:
        """Such as "40 t" or "40"."""
        return f"{number(weight)} {self.weight}".strip()

    def far(self, km: float | None) -> float | None:
        """A distance in the network's unit."""
        return None if km is None else km / self.km_each

    def length(self, km: float) -> str:
        """Such as "250 mi"."""
        return f"{number(km / self.km_each)} {self.distance}"

    def in_km(self, distances: Iterable[float] | None) -> list[float]:
        """Distances that were typed in the network's unit."""
        return [distance * self.km_each for distance in distances or ()]

    def in_distance(self, title: str) -> str:
        """A heading for distances."""
        return f"{title} ({self.distance})"

    def in_money(self, title: str) -> str:
        """A heading for amounts of money."""
        return f"{title} ({self.currency})" if self.currency else title

    def in_weight(self, title: str) -> str:
        """A heading for weights."""
        return f"{title} ({self.weight})" if self.weight else title

    @property
    def by_weight(self) -> str:
        """A heading for cost over weight."""
        return self.in_money(f"Cost / {self.weight or 'weight'}")
