"""How well the model's price of today's flows reproduces the freight bills."""

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrepot.analysis.study.accounts import Accounts
from entrepot.io.derived import Columns
from entrepot.io.importer import History
from entrepot.report.listing import Cell, Listing, Style
from entrepot.report.wording import Units, count, number, percent
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER

Floats = NDArray[np.float64]

_KINDS = {"delivery": "Deliveries", "transfer": "Transfers"}
_DISTANCES = 100, 250, 500, 1000, 2000  # In the network's unit.
_WORST_LANES, _MOST_SIZES = 10, 8


class BaselineCheck:
    """A bill's `modelled` amount is its share, by weight, of its lane's freight in its period."""

    def __init__(self, history: History, today: Accounts, units: Units) -> None:
        self._history, self._units = history, units
        self._bills = bills = history.bills
        keys = zip(
            bills.kind, bills.origin, bills.destination, bills.product, bills.period, strict=True
        )
        rates = np.fromiter(map(_rates(today).get, keys, repeat(0.0)), float, len(bills.weight))
        self._modelled, self._is_paid = bills.weight * rates, ~np.isnan(bills.paid)
        self.paid = float(bills.paid[self._is_paid].sum())
        self.modelled = float(self._modelled[self._is_paid].sum())
        self._freight = today.plan.costs.freight

    @property
    def error(self) -> float | None:
        """The modelled total over the paid, less 1, for the bills that give an amount."""
        return self.modelled / self.paid - 1 if self.paid else None

    @property
    def error_in_money(self) -> float:
        """How far today's freight is off at that rate, over the horizon and discounted.

        A fitted card is scaled to the bills' total, so its error on the held-out bills counts too.
        """
        if not self.modelled:
            return self.paid
        fit = self._history.fit
        held_out = abs(fit.total_error) * self.paid if fit and fit.held_out else 0.0
        return max(abs(self.modelled - self.paid), held_out) * self._freight / self.modelled

    def table(self) -> Columns:
        """A row for each kind of shipment and origin."""
        bills, is_paid = self._bills, self._is_paid
        keys, group = _grouped(zip(bills.kind, bills.origin, strict=True))
        parts = np.nan_to_num(bills.paid), self._modelled, self._modelled * is_paid, bills.weight
        paid, modelled, compared, weight, billed = (
            np.bincount(group, part, len(keys)).tolist() for part in (*parts, is_paid)
        )
        return {
            "kind": [kind for kind, _ in keys],
            "origin": [origin for _, origin in keys],
            "paid": [amount if some else None for amount, some in zip(paid, billed, strict=True)],
            "modelled": modelled,
            "modelled_where_paid": compared,
            "error": [
                new / old - 1 if old else None for new, old in zip(compared, paid, strict=True)
            ],
            "bills": np.bincount(group, minlength=len(keys)).tolist(),
            "weight": weight,
        }

    def listings(self) -> list[Listing]:
        """The error in total, and by site, distance, size and lane. None if no amount is known."""
        if self.error is None:
            return []
        bills, units, modelled = self._bills, self._units, self._modelled
        kinds = self._rows(map(_KINDS.__getitem__, bills.kind), modelled)
        total: list[Cell] = [
            "Total",
            int(self._is_paid.sum()),
            self.paid,
            self.modelled,
            self.error,
        ]
        lanes = self._rows(zip(bills.origin, bills.destination, strict=True), modelled)
        lanes.sort(key=lambda row: -abs(row[3] - row[2]))
        worst = [[" → ".join(row[0]), *row[1:]] for row in lanes[:_WORST_LANES]]
        distances = self._bands(bills.distance / units.km_each, _DISTANCES, modelled)
        sizes = self._bands(bills.size, _size_edges(bills.size), bills.rated)
        alone = "Here each bill is priced on its own. A plan pays for a customer's mix of sizes."
        sites = self._rows(bills.origin, modelled)
        question = "Does the model reproduce what was paid?"
        return [
            Listing("baseline", question, self._columns("Kind"), kinds, self._note(), total),
            Listing("baseline-site", "The error by site", self._columns("Origin"), sites),
            Listing(
                "baseline-distance",
                "The error by distance",
                self._columns(units.in_distance("Distance")),
                distances,
            ),
            Listing(
                "baseline-size",
                "The error by shipment size",
                self._columns(units.in_weight("Weight")),
                sizes,
                alone,
            ),
            Listing("baseline-lane", "The worst lanes", self._columns("Lane"), worst),
        ]

    def _note(self) -> str:
        note = "Today's flows are priced exactly as the plan's are, and set beside the bills."
        if fit := self._history.fit:
            note += " The rates were fitted to these bills, so a small error is to be expected."
            if fit.held_out:
                note += (
                    f" On {count(fit.held_out, 'bill')} held out of the fit, they are off by "
                    f"{percent(fit.total_error, 1, '+')} in total, and by "
                    f"{percent(fit.mean_error)} a bill."
                )
        if unpaid := int((~self._is_paid).sum()):
            note += f" Left out, for want of an amount: {count(unpaid, 'bill')}."
        if (rejected := self._history.rejected).count:
            note += (
                f" Not read: {count(rejected.count, 'row')}, with {percent(rejected.weight_share)}"
                f" of the weight and {percent(rejected.spend_share)} of the spend."
            )
        return note

    def _columns(self, first: str) -> list[tuple[str, Style]]:
        money = [(self._units.in_money(title), Style.AMOUNT) for title in ("Paid", "Modelled")]
        return [(first, Style.TEXT), ("Bills", Style.ROUGH), *money, ("Error", Style.SHARE_CHANGE)]

    def _rows(self, labels: Iterable[Hashable], modelled: Floats) -> list[list[Any]]:
        """For each label, in order, the bills that have both amounts."""
        keys, group = _grouped(labels)
        has_both = self._is_paid & ~np.isnan(modelled)
        sums = [
            np.bincount(group[has_both], part[has_both], len(keys)).tolist()
            for part in (has_both, self._bills.paid, modelled)
        ]
        return [
            [key, bills, old, new, new / old - 1 if old else None]
            for key, bills, old, new in zip(keys, *sums, strict=True)
            if bills
        ]

    def _bands(self, values: Floats, edges: Sequence[float], modelled: Floats) -> list[list[Cell]]:
        between = (f"{number(low)} to {number(high)}" for low, high in pairwise(edges))
        names = [f"Up to {number(edges[0])}", *between, f"Over {number(edges[-1])}", "Not known"]
        band = np.where(np.isnan(values), len(names) - 1, np.searchsorted(edges, values))
        return [[names[row[0]], *row[1:]] for row in self._rows(band.tolist(), modelled)]


def _rates(today: Accounts) -> dict[tuple[str, ...], float]:
    """The freight of each weight, not discounted, by kind, ends, product and period."""
    network, ledger, rates = today.network, today.ledger, {}
    for (lane, period), cargo in ledger.cargo.items():
        kind = "delivery" if lane.destination[0] == SITE_TYPE_CUSTOMER else "transfer"
        for product, units in cargo.items():
            if weight := units * network.weight[product]:
                key: tuple[str, ...] = kind, lane.origin[1], lane.destination[1], product, period
                rates[key] = (
                    ledger.freight[lane, period][product] / network.discount[period] / weight
                )
    return rates


def _grouped(labels: Iterable[Any]) -> tuple[list[Any], NDArray[np.int64]]:
    """The distinct labels in order, and each label's position among them."""
    listed = list(labels)
    position = {label: n for n, label in enumerate(sorted(set(listed)))}
    return list(position), np.fromiter(map(position.__getitem__, listed), np.int64, len(listed))


def _size_edges(weights: Floats) -> list[float]:
    """Round weights that divide all but the very lightest and heaviest shipments."""
    low, high = np.quantile(weights, [0.02, 0.98]).clip(1e-9).tolist()
    powers = [10.0**n for n in range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)]
    for steps in (1, 2, 5), (1, 5), (1,):
        edges = [step * power for power in powers for step in steps if low <= step * power <= high]
        if len(edges) < _MOST_SIZES:
            break
    return edges or [high]
