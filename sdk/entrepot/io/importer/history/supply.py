"""Where the goods come from, which a history shows only if it has the inbound shipments."""

import numpy as np

from entrepot.io.formats.grid import Notes, some
from entrepot.io.importer.history.shipments import Shipments
from entrepot.io.importer.history.sites import PLANT, Place, Places
from entrepot.io.importer.terms.tables import HISTORY

# The transfers show the supply if the sites that only send bring the others this much of theirs.
_SUPPLIED = 0.7


def find_sources(sent: Shipments, places: Places, has_plants: bool, notes: Notes) -> dict[int, int]:
    """Make plants of the sites that send transfers and receive none.

    One that is also a warehouse gets a plant beside it. Returns that plant for each such warehouse.
    """
    count, is_transfer = len(places.all), ~sent.is_delivery
    delivered = np.bincount(sent.origin, sent.weight * sent.is_delivery, count)
    passed_on = np.bincount(sent.origin, sent.weight * is_transfer, count)
    received = np.bincount(sent.destination, sent.weight * is_transfer, count)
    is_source = (passed_on > 0) & (received == 0)
    is_shown = (
        is_source.any() and passed_on[is_source].sum() >= _SUPPLIED * delivered[~is_source].sum()
    )
    if not (has_plants or is_shown):
        _warn_of_free_sources(sent, notes)
        return {}
    if not has_plants:  # A site that delivers and receives nothing has a supply of its own.
        is_source |= (delivered > 0) & (received == 0)
    beside, names = {}, []
    for at in np.flatnonzero(is_source).tolist():
        place = places.all[at]
        if place.row is None and not delivered[at]:
            place.kind = PLANT
            names.append(place.name)
        elif not has_plants:
            beside[at] = places.add(Place(PLANT, f"{place.name} supply", place.point))
            names.append(place.name)
    if names:
        message = (
            f"{some(names)} receive nothing, and so are where the goods come from: each is a plant "
            "with no limit or cost, for the products that it ships today; list plants to say more"
        )
        notes.warn("GUESSED_SUPPLY", message, HISTORY)
    return beside


def _warn_of_free_sources(sent: Shipments, notes: Notes) -> None:
    message = (
        "nothing shows where the goods come from, so each open warehouse gets them for nothing and "
        "the design ignores inbound freight"
    )
    if transfers := int((~sent.is_delivery).sum()):
        spend = np.nansum(sent.paid)
        share = (
            f" ({np.nansum(sent.paid[~sent.is_delivery]) / spend:.0%} of the spend)"
            if spend
            else ""
        )
        message += (
            f"; no plan then needs today's {transfers:,} transfers{share}, which is no saving"
        )
    notes.warn("FREE_SUPPLY", f"{message}; list plants to count it", HISTORY)
