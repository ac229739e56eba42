"""Prices for the lanes of new warehouses, fitted to those that a network lists."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from entrepot.errors import TooLargeError
from entrepot.problem.columns import Columns
from entrepot.problem.expansion.distances import Place, great_circle_km, places
from entrepot.problem.expansion.lanes import PRICE_COLUMNS, has_tariff
from entrepot.problem.sites import Site, Sites
from entrepot.v1.problem_pb2 import (
    SITE_TYPE_CUSTOMER,
    SITE_TYPE_PLANT,
    SITE_TYPE_WAREHOUSE,
    Lane,
    Problem,
    Warehouse,
)

_MOST_ROWS = 1_000_000


class _Tariff(NamedTuple):
    """A price in one column, for one mode or product, as a straight line in the distance."""

    column: str
    mode: str
    product: str
    at_zero: float
    per_km: float


def estimate_lanes(problem: Problem, warehouses: Iterable[Warehouse]) -> Iterator[Lane]:
    """From each plant that supplies a warehouse now, and to each customer.

    Each has the prices that the listed lanes of its kind have, at their least-squares line, and the
    lead time of the one that is closest to it in length. A kind of which most lanes are left to the
    tariffs or the rate cards gets none. Raises TooLargeError.
    """
    located = places(problem)
    samples: dict[int, dict[tuple[str, str, str], list[tuple[float, float]]]] = {
        kind: defaultdict(list) for kind in (SITE_TYPE_PLANT, SITE_TYPE_CUSTOMER)
    }
    lead_times: dict[int, dict[float, int]] = {kind: defaultdict(int) for kind in samples}
    others = [site for site in located if site[0] == SITE_TYPE_CUSTOMER]
    suppliers: dict[Site, None] = {}
    for row, *pair in zip(problem.lanes, *Sites(problem).ends(Columns(problem)), strict=True):
        match pair[0][0], pair[1][0]:
            case (start, end) if (start, end) == (SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE):
                kind = start
            case (start, end) if (start, end) == (SITE_TYPE_WAREHOUSE, SITE_TYPE_CUSTOMER):
                kind = end
            case _:
                continue
        if all(site in located for site in pair):
            km = great_circle_km(*(located[site] for site in pair))
            lead_times[kind][km] = max(lead_times[kind][km], row.lead_time)
            if kind == SITE_TYPE_PLANT:
                suppliers[pair[0]] = None
            for column in (c for c in PRICE_COLUMNS if row.HasField(c) and not row.period):
                samples[kind][column, row.mode, row.product].append((km, getattr(row, column)))

    tariffs = {kind: _fit(its, len(lead_times[kind])) for kind, its in samples.items()}
    new, ends = list(warehouses), [*suppliers, *others]
    if problem.rate_cards or any(map(has_tariff, problem.modes)):
        sites = Counter(kind for kind, _ in located)
        for kind in (SITE_TYPE_PLANT, SITE_TYPE_CUSTOMER):
            if 2 * len(lead_times[kind]) < sites[kind] * sites[SITE_TYPE_WAREHOUSE]:
                tariffs[kind] = []
    if (rows := len(new) * sum(len(tariffs[kind]) for kind, _ in ends)) > _MOST_ROWS:
        raise TooLargeError(f"They get no lanes, as those would be {rows:,} rows: use tariffs.")
    lengths = {kind: np.array(list(its)) for kind, its in lead_times.items() if any(its.values())}
    for warehouse in new:
        here, site = Place(warehouse.latitude, warehouse.longitude), warehouse.warehouse
        for kind, name in ends:
            km, lead_time = great_circle_km(here, located[kind, name]), 0
            if kind in lengths:
                lead_time = lead_times[kind][lengths[kind][np.abs(lengths[kind] - km).argmin()]]
            yield from _rows((kind, name), site, km, lead_time, tariffs[kind])


def _fit(
    samples: dict[tuple[str, str, str], list[tuple[float, float]]], lanes: int
) -> list[_Tariff]:
    """A price that few of the lanes have, such as that of a rail siding, is not passed on."""
    tariffs = []
    for key, points in samples.items():
        km, price = np.array(points).T
        if 2 * len(set(km)) < lanes:
            continue
        per_km = max(0.0, np.cov(km, price, bias=True)[0, 1] / km.var()) if km.var() else 0.0
        at_zero = price.mean() - per_km * km.mean()
        if km.any() and (at_zero < 0 or not km.var()):
            at_zero, per_km = 0.0, km @ price / (km @ km)
        tariffs.append(_Tariff(*key, float(at_zero), float(per_km)))
    return tariffs


def _rows(
    other: Site, warehouse: str, km: float, lead_time: int, tariffs: list[_Tariff]
) -> Iterable[Lane]:
    ends = [other, (SITE_TYPE_WAREHOUSE, warehouse)]
    start, end = ends if other[0] == SITE_TYPE_PLANT else reversed(ends)
    rows: dict[tuple[str, str], Lane] = {}
    for column, mode, product, at_zero, per_km in tariffs:
        row = rows.setdefault((mode, product), Lane(mode=mode, product=product))
        (row.origin_type, row.origin), (row.destination_type, row.destination) = start, end
        setattr(row, column, float(f"{at_zero + per_km * km:.4g}"))
        if lead_time:
            row.lead_time = lead_time
    return rows.values()
