"""The rows that are used, as shipments on lanes."""

from dataclasses import dataclass

import numpy as np

from entrepot.io.formats.grid import Notes
from entrepot.io.importer.history.calendar import Calendar
from entrepot.io.importer.history.rows import Floats, Ints, Mask, Rows, grouped, numbered
from entrepot.io.importer.history.sites import CUSTOMER, Places
from entrepot.io.importer.terms.tables import HISTORY


@dataclass
class Shipments:
    """By row, but for the last three, which are by lane. A shipment may have several rows."""

    origin: Ints
    destination: Ints
    product: Ints
    period: Ints
    weight: Floats
    paid: Floats
    billed_km: Floats
    is_delivery: Mask
    shipment: Ints
    lane: Ints
    starts: Ints
    stops: Ints
    km: Floats

    @classmethod
    def of(
        cls, rows: Rows, places: Places, calendar: Calendar, product: Ints, notes: Notes
    ) -> "Shipments":
        used = rows.is_used
        origin, destination = places.origin[used], places.destination[used]
        first, lane = grouped(origin, destination)
        shipment = np.arange(len(lane))
        if rows.has("shipment"):
            keys = (number or -index for index, number in enumerate(rows.cells("shipment")))
            shipment = grouped(numbered(keys)[1][used], lane, calendar.day[used])[1]
        found = cls(
            origin,
            destination,
            product[used],
            calendar.period[used],
            rows.weight[used],
            rows.paid[used],
            rows.distance[used],
            places.is_kind(CUSTOMER)[destination],
            shipment,
            lane,
            origin[first],
            destination[first],
            np.full(len(first), np.nan),
        )
        found._share_amounts(notes)
        return found

    @property
    def size(self) -> Floats:
        """The weight of each row's whole shipment."""
        return np.asarray(np.bincount(self.shipment, self.weight)[self.shipment], dtype=float)

    def _share_amounts(self, notes: Notes) -> None:
        """Spread a shipment's amount over its rows, whether one has it or all repeat it."""
        lines = np.bincount(self.shipment)
        if not (is_split := lines > 1).any():
            return
        is_paid = np.isfinite(self.paid)
        counted = np.bincount(self.shipment, is_paid)
        total = np.bincount(self.shipment, np.where(is_paid, self.paid, 0.0)).astype(float)
        most = np.zeros(len(lines))
        np.fmax.at(most, self.shipment, self.paid)
        is_same = np.isclose(total, most * counted)
        repeats = bool(is_paid.any()) and is_same[is_split].mean() > 0.9
        amount = np.where(counted > 0, np.where(is_same & repeats, most, total), np.nan)
        self.paid = amount[self.shipment] * self.weight / self.size
        message = (
            f"{lines[is_split].sum():,} rows share their number, day and lane with another, and "
            f"are {is_split.sum():,} shipments of their added weights"
            + ("; an amount that their rows repeat is counted once" if repeats else "")
        )
        notes.warn("ADDED_UP", message, HISTORY)
