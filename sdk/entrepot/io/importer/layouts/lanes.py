"""Lanes as other tools keep them: matrices, tables of distances, and sites numbered alike."""

import re
from collections.abc import Mapping, Sequence

from entrepot.io.formats.grid import Notes, Sheet, some
from entrepot.io.importer.layouts.linking import SITES, defined, has_tariffs
from entrepot.io.importer.naming import holds_distances
from entrepot.io.importer.terms import synonyms
from entrepot.io.importer.terms.unsupported import RETURNS
from entrepot.io.importer.terms.vocabulary import site_kind
from entrepot.io.importer.terms.wording import words
from entrepot.problem.schema import TABLES
from entrepot.problem.wording import quote

Names = Mapping[str, Mapping[str, None]]

_TYPES = TABLES["lanes"].columns["origin_type"].choices
_KINDS = {"origin": ("plant", "warehouse"), "destination": ("warehouse", "customer")}


def settle(sheets: Sequence[Sheet], notes: Notes) -> None:
    """Leave each row of the parsed sheets of lanes a lane, in the direction that goods travel."""
    names = {kind: defined(sheets, kind) for kind in SITES}
    parts = [sheet for sheet in sheets if sheet.table.name == "lanes"]
    for sheet in parts:
        sheet.ends = _ends_in(sheet.source) | sheet.ends
        is_distances = "distance" in sheet.columns and not sheet.costs
        if sheet.spread:
            _orient(sheet, names, notes)
        if not notes.broken and (sheet.spread or (is_distances and holds_distances(sheet.source))):
            _keep_lanes(sheet, names, is_distances, notes)
        _refuse_returns(sheet, names, notes)
        _name_the_mode(sheet, list(defined(sheets, "mode")))
        _tell_ends_apart(sheet, names, notes)
    priced = [sheet for sheet in parts if sheet.costs]
    for sheet in parts if priced else ():
        if "distance" in sheet.columns and sheet not in priced:
            _add_distances(sheet, priced, has_tariffs(sheets))


def _ends_in(source: str) -> dict[str, str]:
    """The kinds of site that a name such as "DC to customer.csv" or "Inbound" gives."""
    title = words(source)
    if pair := re.search(rf"\b{synonyms.PAIR_OF_SITES}\b", title):
        return {end: site_kind(pair[end]) or "" for end in _KINDS}
    if re.search(r"\binbound\b", title):
        return {"origin": "plant", "destination": "warehouse"}
    is_outbound = re.search(r"\b(outbound|last mile)\b", title)
    return {"origin": "warehouse", "destination": "customer"} if is_outbound else {}


def _pairs(sheet: Sheet) -> list[tuple[str, str]]:
    return list(zip(sheet.columns["origin"], sheet.columns["destination"], strict=True))


def _is_lane(origin: str, destination: str, names: Names) -> bool:
    if destination in names["customer"]:
        return origin in names["warehouse"] or origin in names["plant"]
    is_supplied = origin in names["plant"] or (
        origin in names["warehouse"] and origin != destination
    )
    return is_supplied and destination in names["warehouse"]


def _orient(sheet: Sheet, names: Names, notes: Notes) -> None:
    """Turn a matrix that has its destinations down the side."""
    starts, ends = set(sheet.columns["origin"]), set(sheet.columns["destination"])
    sources = {*names["plant"], *names["warehouse"]}
    sinks = {*names["warehouse"], *names["customer"]}
    as_is, turned = (len(a & sources) + len(b & sinks) for a, b in ((starts, ends), (ends, starts)))
    if turned > as_is:
        columns = sheet.columns
        columns["origin"], columns["destination"] = columns["destination"], columns["origin"]
        other = {"origin": "destination", "destination": "origin"}
        sheet.spread = tuple(other.get(column, column) for column in sheet.spread)
        sheet.ends = _ends_in(sheet.source)
    side = "destinations" if "origin" in sheet.spread else "origins"
    message = f"read as a matrix with the {side} down the side, where an empty cell is no lane"
    prices = list(sheet.costs.values())
    pairs = zip(_pairs(sheet), prices[0], strict=True) if prices else ()
    if free := sum(price == 0 and origin != destination for (origin, destination), price in pairs):
        message += f" and 0 is a free one ({free:,} here)"
    notes.header("GUESSED_TABLE", message, sheet, warning=True)


def _keep_lanes(sheet: Sheet, names: Names, is_distances: bool, notes: Notes) -> None:
    """A square table has every pair both ways, or each in just one, and goods travel in few."""
    pairs = _pairs(sheet)
    known = {name for kind in SITES for name in names[kind]}
    strangers = [
        name
        for name in dict.fromkeys(n for pair in pairs for n in pair)
        if name and name not in known
    ]
    if is_distances and strangers:
        message = f"the distances of {some(strangers)} are ignored, as no table has such a site"
        notes.header("UNUSED", message, sheet, warning=True)
    listed, kept, turned = set(pairs), [], []
    for index, (origin, destination) in enumerate(pairs):
        is_known = origin in known and destination in known
        # A plant is supplied only in a network with components, whose prices then say so.
        is_to_plant = (
            not is_distances
            and origin != destination
            and {origin, destination} <= names["plant"].keys()
        )
        if _is_lane(origin, destination, names) or is_to_plant or not (is_known or is_distances):
            kept.append(index)
        elif (
            is_distances
            and (destination, origin) not in listed
            and _is_lane(destination, origin, names)
        ):
            turned.append(index)
    origins, destinations = sheet.columns["origin"][:], sheet.columns["destination"][:]
    for index in turned:
        destinations[index], origins[index] = pairs[index]
    sheet.columns |= {"origin": origins, "destination": destinations}
    sheet.keep(sorted(kept + turned))
    starts = names["plant"].keys() - names["warehouse"].keys()
    ends = names["customer"].keys() - names["warehouse"].keys()
    if is_distances and (direct := sum(a in starts and b in ends for a, b in _pairs(sheet))):
        message = (
            f"{direct:,} distances lead from a plant straight to a customer, and a tariff makes "
            "them lanes that pass no warehouse; remove them if goods cannot travel so"
        )
        notes.header("GUESSED_TABLE", message, sheet, warning=True)
    if not is_distances and (
        count := sum(a != b for a, b in pairs) - sum(pairs[i][0] != pairs[i][1] for i in kept)
    ):
        message = f"{count:,} prices are ignored, as they lead from a customer or back to a plant"
        notes.header("UNUSED", message, sheet, warning=True)


def _refuse_returns(sheet: Sheet, names: Names, notes: Notes) -> None:
    """One error, where validation would have one for each lane."""
    customers = names["customer"].keys() - names["warehouse"].keys() - names["plant"].keys()
    if customers.isdisjoint(sheet.columns["origin"]):
        return
    back = [(a, b) for a, b in _pairs(sheet) if a in customers and b not in names["customer"]]
    if len(back) > 1:
        message = (
            f"{len(back):,} lanes lead from a customer, such as {quote(back[0][0])}. If the two "
            "ends "
            f"are swapped, say so in the mapping; otherwise they are {RETURNS}"
        )
        notes.header("CANNOT_MODEL", message, sheet, "origin")


def _name_the_mode(sheet: Sheet, modes: list[str]) -> None:
    """A price by the truck needs no mode where there is only one."""
    if (
        "vehicle_cost" in sheet.guessed | sheet.mapped
        and sheet.columns.keys().isdisjoint(["mode", "vehicle_capacity"])
        and len(modes) == 1
    ):
        costs = sheet.columns["vehicle_cost"]
        sheet.columns["mode"] = [None if cost is None else modes[0] for cost in costs]


def _tell_ends_apart(sheet: Sheet, names: Names, notes: Notes) -> None:
    """Where two kinds of site share names, lanes lead from plants to warehouses to customers."""
    shared = {end: names[a].keys() & names[b].keys() for end, (a, b) in _KINDS.items()}
    shared = {end: both.intersection(sheet.columns[end]) for end, both in shared.items() if both}
    if not any(shared.values()) or {"origin_type", "destination_type"} & sheet.columns.keys():
        return
    pairs = _pairs(sheet)
    origin, destination = (sheet.ends.get(end) for end in _KINDS)
    origin = origin or ("plant" if destination == "warehouse" else None)
    if shared.get("origin") and origin in _KINDS["origin"]:
        sheet.columns["origin_type"] = [
            _TYPES[origin] if a in shared["origin"] else None for a, _ in pairs
        ]
    if not shared.get("destination") or (shared.get("origin") and not origin):
        return
    starts = [origin or ("plant" if a in names["plant"] else "warehouse") for a, _ in pairs]
    onward = {"plant": destination or "warehouse", "warehouse": destination or "customer"}
    # One lane that plainly skips a tier, or stays in it, shows that others may.
    for start, (_, name) in zip(starts, pairs, strict=True):
        is_elsewhere = name in names["warehouse"] or name in names["customer"]
        if start in onward and is_elsewhere and name not in names[onward[start]]:
            del onward[start]
    kinds = [
        onward.get(start) if b in shared["destination"] else None
        for start, (_, b) in zip(starts, pairs, strict=True)
    ]
    sheet.columns["destination_type"] = [kind and _TYPES[kind] for kind in kinds]
    # From a warehouse to its own name is to the customer, with no guess.
    if any(kind and a != b for kind, (a, b) in zip(kinds, pairs, strict=True)) and not destination:
        message = (
            f"warehouses and customers share names, such as {quote(min(shared['destination']))}, "
            "so lanes are taken to lead from plants to warehouses, and from those to customers; "
            "destination_type can say otherwise"
        )
        notes.header("GUESSED_NAME", message, sheet, "destination", warning=True)


def _add_distances(distances: Sheet, priced: list[Sheet], is_tariffed: bool) -> None:
    """Give each priced lane its distance. Other pairs are lanes only if a tariff prices them."""
    pairs = _pairs(distances)
    by_pair = dict(zip(pairs, distances.columns["distance"], strict=True))
    taken = set()
    for sheet in priced:
        own = _pairs(sheet)
        sheet.columns["distance"] = [
            by_pair.get(pair) if distance is None else distance
            for pair, distance in zip(own, sheet.cells("distance"), strict=True)
        ]
        taken.update(own)
    distances.keep([i for i, pair in enumerate(pairs) if is_tariffed and pair not in taken])
