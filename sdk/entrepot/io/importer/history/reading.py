"""The stages of reading a history, which `network.py` takes between its own."""

from collections.abc import Sequence

import numpy as np

from entrepot.io.formats.grid import Notes, Sheet, as_text, filled
from entrepot.io.formats.numerals import read_numeral
from entrepot.io.importer.dates.horizon import listed_periods, periods_sheet
from entrepot.io.importer.history import roads
from entrepot.io.importer.history.calendar import check_gaps, read_calendar
from entrepot.io.importer.history.fitting import FEWEST_BILLS, Paid, fit_card
from entrepot.io.importer.history.rating import Lanes
from entrepot.io.importer.history.records import (
    DELIVERY,
    TRANSFER,
    Bills,
    CardFit,
    History,
    Rejected,
)
from entrepot.io.importer.history.rows import Floats, Ints, Rows, numbered
from entrepot.io.importer.history.shipments import Shipments
from entrepot.io.importer.history.sites import Places
from entrepot.io.importer.history.supply import find_sources
from entrepot.io.importer.history.tables import Tables
from entrepot.io.importer.layouts import linking
from entrepot.io.importer.layouts.implied import ONE_PRODUCT
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.io.importer.terms.wording import currency_in
from entrepot.problem.wording import quote
from entrepot.v1.problem_pb2 import Problem

# Products that no other table names differ only in their shipments' sizes. More become one.
_MOST_PRODUCTS = 20
_ODD_TOTAL = 0.05


class HistoryReader:
    """Made from the sheets once their columns are placed. Then comes `add_tables`, and once the
    problem is known to be valid, `rate`.
    """

    def __init__(
        self, sheets: list[Sheet], length: str | None, growth: Sequence[float], notes: Notes
    ) -> None:
        """Adds the periods to `sheets`, as the other tables' units depend on them."""
        own = [sheet for sheet in sheets if sheet.table.name == HISTORY]
        self._rows, self.rejected = Rows(own), Rejected()
        self.labels = {"currency": _currency(own[0])}  # What the bills call money and weight.
        columns = [name for sheet in sheets for name in sheet.columns]
        self._has_distances = any("distance" in name or "km" in name for name in columns)
        self._settle_products(own, [sheet for sheet in sheets if sheet not in own], notes)
        listed = listed_periods(sheets)
        self._calendar = read_calendar(self._rows, listed, length, growth, notes)
        if self._calendar and not listed:
            sheets.append(periods_sheet(self._calendar.labels))

    def _settle_products(self, own: list[Sheet], others: list[Sheet], notes: Notes) -> None:
        names = filled(linking.cells_of(own, "product"))
        is_merged = len(names) > _MOST_PRODUCTS and not filled(linking.cells_of(others, "product"))
        if is_merged:
            message = f"the {len(names):,} products are planned as one, as no other table has them"
            notes.warn("ADDED_UP", message, HISTORY)
        for sheet in own:
            if is_merged or not names:
                sheet.columns.pop("product", None)
            else:
                sheet.columns["product"] = [cell or ONE_PRODUCT for cell in sheet.cells("product")]

    def add_tables(self, tables: dict[str, Sheet], decimal: str | None, notes: Notes) -> None:
        """Add the demand, its sizes, the sites and the lanes to the user's parsed tables."""
        rows, calendar = self._rows, self._calendar
        if calendar is None or notes.has_errors:
            notes.broken.add(HISTORY)
            return
        self.labels["weight_unit"] = rows.sheets[0].weight_unit
        if self.labels["weight_unit"] == "lb" and not self._has_distances:
            self.labels["distance_unit"] = "mi"  # Those who weigh in pounds think in miles.
        rows.parse(decimal, notes)
        products, product = self._products(tables, notes)
        places = Places(rows, tables, notes)
        self.rejected = rows.account(notes)
        if notes.has_errors:
            notes.broken.add(HISTORY)
            return
        self._sent = sent = Shipments.of(rows, places, calendar, product, notes)
        del self._rows  # Their cells take more memory than all that follows.
        if not sent.is_delivery.any():
            message = "every shipment goes to one of the company's own sites, so there is no demand"
            notes.give_up("EMPTY_TABLE", message, HISTORY)
            return
        if transfers := int((~sent.is_delivery).sum()):
            message = (
                f"rows that go to a site that ships are transfers, not demand ({transfers:,} here)"
            )
            notes.warn("TRANSFERS", message, HISTORY)
        has_plants = any(tables[name].lines for name in tables.keys() & {"plants", "production"})
        beside = find_sources(sent, places, has_plants, notes)
        factor = roads.measure_lanes(sent, places.all, notes)
        roads.check_roads(sent, places.all, notes)
        self._tables = made = Tables(tables, sent, places.all, products, calendar)
        self._has_rents = made.add_sites(beside, notes)
        made.check_payback(notes)
        check_gaps(calendar, sent.period, notes)
        made.add_production(beside)
        made.add_demand()
        if "shipment_sizes" not in tables:
            made.add_shipment_sizes()
        self._check_prices(tables, notes)
        made.add_lanes(factor, beside)
        self._today = made.today(beside)

    def _check_prices(self, tables: dict[str, Sheet], notes: Notes) -> None:
        """Settle whether a card is to be fitted. Until it is, one row stands in for it."""
        sent, names, lanes = self._sent, self._tables.names, tables.get("lanes")
        quoted = set()
        if lanes and lanes.costs:
            quoted = set(zip(lanes.columns["origin"], lanes.columns["destination"], strict=True))
        used = np.unique(sent.lane[sent.is_delivery])
        is_quoted = quoted.issuperset(
            zip(names[sent.starts[used]], names[sent.stops[used]], strict=True)
        )
        is_priced = is_quoted or ("rate_cards" in tables and bool(tables["rate_cards"].lines))
        self._fits = not is_priced and len(np.unique(sent.shipment[sent.paid > 0])) >= FEWEST_BILLS
        if self._fits:
            self._tables.append("rate_cards", weight_km_cost=[1.0])
        elif not (is_priced or linking.has_tariffs(list(tables.values()))):
            message = (
                "nothing prices the shipments: give a rate card, tariffs in a table of modes, or "
                f"the amount paid for at least {FEWEST_BILLS} of them"
            )
            notes.give_up("MISSING_VALUE", message, HISTORY)

    def _products(self, tables: dict[str, Sheet], notes: Notes) -> tuple[dict[str, float], Ints]:
        """The weight of a unit of each product that is shipped, and each row's product."""
        known = list(linking.defined(list(tables.values()), "product"))
        sheet = tables.get("products")
        weights = (
            dict(zip(sheet.cells("product"), sheet.cells("weight"), strict=True)) if sheet else {}
        )
        if len(known) > 1 and not self._rows.has("product"):
            message = "the other tables have several products, and the shipments name none"
            notes.give_up("MISSING_COLUMN", message, HISTORY)
        spelling = {name.casefold(): name for name in known} | {name: name for name in known}
        cells, codes = numbered(self._rows.cells("product"))
        only = next(iter(known), ONE_PRODUCT)
        names, same = numbered(
            spelling.get(c) or spelling.get(c.casefold(), c) if c else only for c in cells
        )
        unknown = {
            code: f"the other tables have no product {quote(name)}"
            for code, name in enumerate(names)
            if known and name not in spelling
        }
        self._rows.reject_by(same[codes], unknown)
        return {name: weights.get(name) or 1.0 for name in names}, same[codes]

    def rate(self, problem: Problem, notes: Notes) -> History:
        """Price the bills, after fitting a card to them if the problem has none."""
        sent, made = self._sent, self._tables
        sites = list(zip(made.types.tolist(), made.names.tolist(), strict=True))
        ends = zip(sent.starts.tolist(), sent.stops.tolist(), strict=True)
        lanes = Lanes(problem, [(sites[start], sites[stop]) for start, stop in ends])
        fit, size = self._fit(problem, lanes, notes) if self._fits else None, sent.size
        rated = lanes.price(sent.lane, size) * sent.weight / size
        rated += lanes.unit_cost[sent.lane] * sent.weight / made.unit_weights[sent.product]
        if len(unrated := np.flatnonzero(np.isnan(rated))):
            at = unrated[0]
            message = (
                f"no tariff can carry {len(unrated):,} of the shipments, such as {size[at]:,.10g} "
                f"from {quote(made.names[sent.origin[at]])} to "
                f"{quote(made.names[sent.destination[at]])}, {lanes.km[sent.lane[at]]:,.0f} km; "
                "a customer that no site can reach leaves the network with no plan, so extend the "
                "card, give a vehicle's tariff in modes, or filter them out in the mapping"
            )
            notes.warn("UNRATED", message, HISTORY)
        _compare(rated[sent.is_delivery], sent.paid[sent.is_delivery], notes)
        labels = made.periods
        bills = Bills(
            np.array([TRANSFER, DELIVERY], dtype=object)[sent.is_delivery.astype(int)],
            made.names[sent.origin],
            made.names[sent.destination],
            made.products[sent.product],
            labels[sent.period],
            sent.weight,
            size,
            lanes.km[sent.lane],
            sent.paid,
            rated,
        )
        periods = tuple(labels[: made.calendar.covered])
        return History(self._today, bills, periods, self.rejected, fit, self._has_rents)

    def _fit(self, problem: Problem, lanes: Lanes, notes: Notes) -> CardFit:
        sent = self._sent
        first = np.unique(sent.shipment, return_index=True)[1]
        lane, amount = sent.lane[first], np.bincount(sent.shipment, sent.paid).astype(float)
        paid = Paid(lane, sent.size[first], lanes.km[lane], amount, sent.is_delivery[first])
        fit = fit_card(problem, lanes, paid.at((amount > 0) & (paid.km >= 0)))
        message = (
            f"there is no rate card, so one is fitted to the amounts paid. On {fit.held_out:,} "
            f"bills that were held out of the fit, it is off by {fit.total_error:+.1%} in total "
            f"and {fit.mean_error:.1%} for a bill; `entrepot convert` writes it as rate_cards"
        )
        notes.warn("FITTED_CARD", message, HISTORY)
        return fit


def _compare(rated: Floats, paid: Floats, notes: Notes) -> None:
    is_known = np.isfinite(rated) & (paid > 0)
    error = rated[is_known].sum() / paid[is_known].sum() - 1 if is_known.any() else 0.0
    if abs(error) > _ODD_TOTAL:
        message = (
            f"the deliveries are rated at {abs(error):.0%} {'more' if error > 0 else 'less'} "
            "than was paid; is a discount, a surcharge, a zone or a carrier missing?"
        )
        notes.warn("RATED_NOT_AS_PAID", message, HISTORY)


def _currency(sheet: Sheet) -> str:
    """As the heading of the amounts or the first of them has it."""
    numerals = (read_numeral(as_text(cell)) for cell in sheet.columns.get("paid", [])[:20])
    signs = (numeral.currency for numeral in numerals if numeral)
    return currency_in(sheet.titles.get("paid", "")) or next(filter(None, signs), "")
