"""Fit a rate card to the amounts that were paid.

The logarithm of the amount is first fitted as a smooth surface over those of weight and distance
(a penalised tensor-product spline, with Huber's weights against odd bills). Each zone and weight
break then gets the row that is nearest to that surface, so that a cell with few bills borrows from
its neighbours. Last, the card is scaled until it rates the bills at their total.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from entrepot.io.importer.history.rating import Lanes
from entrepot.io.importer.history.records import CardFit
from entrepot.io.importer.history.rows import Floats, Ints, Mask
from entrepot.v1.problem_pb2 import (
    SITE_TYPE_CUSTOMER,
    SITE_TYPE_PLANT,
    SITE_TYPE_WAREHOUSE,
    Problem,
    RateCard,
)

FEWEST_BILLS = 20
_FEWEST_TRANSFERS = 5
_HELD_OUT = 0.2
_MOST_BILLS = 30_000  # More would not move the surface. The scale is set by all.
_BREAKS, _ZONES = 10, 7
_SMOOTHING = 0.5
_SHORTEST_KM = 25.0
_COSTS = ("shipment_cost", "weight_cost", "weight_km_cost")


class Paid(NamedTuple):
    """Shipments whose amount and distance are known."""

    lane: Ints
    weight: Floats
    km: Floats
    amount: Floats
    is_delivery: Mask

    def at(self, index: Ints | Mask) -> "Paid":
        return Paid(*(column[index] for column in self))  # type: ignore[arg-type]


def fit_card(problem: Problem, lanes: Lanes, paid: Paid) -> CardFit:
    """Give the problem the card. The shipments that are held out have no part in it."""
    order = np.random.default_rng(0).permutation(len(paid.lane))
    count = round(_HELD_OUT * len(order))
    held, seen = paid.at(order[:count]), paid.at(order[count:])
    transfers = seen.at(~seen.is_delivery)
    if len(transfers.lane) >= _FEWEST_TRANSFERS and seen.is_delivery.sum() >= FEWEST_BILLS / 2:
        deliveries = seen.at(seen.is_delivery)
        parts = [(deliveries, list(_rows(deliveries))), (transfers, _transfer_rows(transfers))]
        for row in parts[0][1]:
            row.destination_type = SITE_TYPE_CUSTOMER
    else:
        parts = [(seen, list(_rows(seen)))]

    def install() -> None:
        del problem.rate_cards[:]
        problem.rate_cards.extend(row for _, rows in parts for row in rows)
        lanes.use_cards(problem)

    for _ in range(2):  # The user's vehicles may take some loads, and do not scale with the card.
        install()
        for own, rows in parts:
            scale = np.clip(own.amount.sum() / lanes.price(own.lane, own.weight).sum(), 0.8, 1.25)
            for row, name in ((row, name) for row in rows for name in _COSTS):
                setattr(row, name, _round(getattr(row, name) * scale, 5))
    install()
    errors = (lanes.price(held.lane, held.weight) - held.amount) / held.amount.sum()
    return CardFit(len(order), count, float(errors.sum()), float(np.abs(errors).sum()))


class _Surface:
    """The amount by weight and distance. Beyond the bills, it grows in proportion to both."""

    def __init__(self, paid: Paid) -> None:
        self.weights = _knots(paid.weight, _BREAKS)
        self.distances = _knots(np.maximum(paid.km, _SHORTEST_KM), _ZONES)
        paid = paid.at(np.arange(min(len(paid.lane), _MOST_BILLS)))
        basis, logs = self._basis(paid.weight, paid.km), np.log(paid.amount)
        across, down = np.eye(len(self.weights)), np.eye(len(self.distances))
        bends = np.vstack(
            [
                np.kron(np.diff(across, 2, axis=0), down),
                np.kron(across, np.diff(down, 2, axis=0)),
                np.kron(np.diff(across, axis=0), np.diff(down, axis=0)),
                0.01 * np.kron(np.diff(across, axis=0), down),
                0.01 * np.kron(across, np.diff(down, axis=0)),
            ]
        )
        trust = np.ones(len(logs))
        for _ in range(4):
            trusted = basis.T * trust
            matrix = trusted @ basis + _SMOOTHING * bends.T @ bends
            self._heights = np.linalg.solve(matrix, trusted @ logs)
            misses = np.abs(basis @ self._heights - logs)
            trust = np.minimum(
                1, max(3 * float(np.median(misses)), 0.01) / np.maximum(misses, 1e-9)
            )

    def _basis(self, weight: Floats, km: Floats) -> Floats:
        by_weight, by_km = (
            np.array(
                [
                    np.interp(np.log(np.maximum(x, knots[0])), np.log(knots), hat)
                    for hat in np.eye(len(knots))
                ]
            ).T
            for x, knots in ((weight, self.weights), (km, self.distances))
        )
        return np.asarray((by_weight[:, :, None] * by_km[:, None, :]).reshape(len(weight), -1))

    def __call__(self, weight: Floats, km: Floats) -> Floats:
        beyond = np.maximum(weight / self.weights[-1], 1) * np.maximum(km / self.distances[-1], 1)
        return np.asarray(np.exp(self._basis(weight, km) @ self._heights) * beyond)


def _knots(values: Floats, steps: int) -> Floats:
    """Round figures in equal ratios, up to the greatest value."""
    low, high = np.quantile(values, [0.01, 0.9995], method="nearest")
    count = int(np.clip(np.log2(high / low) * 1.5, 1, steps))
    inner = [_round(value, 2) for value in np.geomspace(low, high, count + 1)[:-1]]
    return np.array(
        [*sorted({value for value in inner if value < 0.95 * high}), _round(high * 1.004, 3)]
    )


def _rows(paid: Paid) -> Iterator[RateCard]:
    surface = _Surface(paid)
    weights, distances = surface.weights.tolist(), surface.distances.tolist()
    for near, far in pairwise(
        [0.0, *distances[1:], np.inf] if distances[1:] else [0.0, *distances, np.inf]
    ):
        for light, heavy in pairwise([*weights, np.inf]):
            spans = (light, min(heavy, 8 * light)), (near, far if far < np.inf else 2 * near)
            weight, km = (
                it.ravel() for it in np.meshgrid(*(np.linspace(*span, 5) for span in spans))
            )
            terms = np.column_stack([np.full(len(km), float(heavy < np.inf)), weight, weight * km])
            row = RateCard(carrier="fitted", min_weight=light)
            _set_costs(row, terms / surface(weight, km)[:, None], np.ones(len(km)))
            for name, limit in ("min_distance", near), ("max_distance", far), ("max_weight", heavy):
                if 0 < limit < np.inf:
                    setattr(row, name, limit)
            yield row


def _transfer_rows(paid: Paid) -> list[RateCard]:
    """A period's transfers are one load, so they get a rate by weight from a usual load upwards."""
    usual = _round(float(np.quantile(paid.weight, 0.25)), 3)
    weight, spread = np.maximum(paid.weight, usual), np.sqrt(paid.amount)
    terms = np.column_stack([np.zeros(len(weight)), weight, weight * paid.km])
    rows = []
    for kind in SITE_TYPE_WAREHOUSE, SITE_TYPE_PLANT:
        rows.append(RateCard(carrier="fitted transfers", destination_type=kind, min_weight=usual))
        _set_costs(rows[-1], terms / spread[:, None], spread)
    return rows


def _set_costs(row: RateCard, terms: Floats, wanted: Floats) -> None:
    """By least squares, with no cost below 0."""
    from scipy.optimize import nnls  # It is slow to import, and most histories have a card.

    sizes = np.maximum(np.abs(terms).max(axis=0), 1e-300)
    for name, cost in zip(_COSTS, nnls(terms / sizes, wanted)[0] / sizes, strict=True):
        setattr(row, name, cost)


def _round(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
