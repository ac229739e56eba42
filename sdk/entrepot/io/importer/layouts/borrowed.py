"""Moves what other tools keep in another table's row to where the problem has it."""

from collections.abc import Mapping, Sequence
from typing import Any

from entrepot.io.formats.grid import Notes, Sheet
from entrepot.io.formats.numbers import scaled
from entrepot.io.importer.terms.tables import BORROWED, TABLES

_ENDS = ("origin", "destination")


def move_borrowed(sheets: list[Sheet], periods: Sequence[str], notes: Notes) -> None:
    """The sheets must be parsed. Afterwards they have only the problem's own columns."""
    for sheet in sheets[:]:
        for name, move in _MOVES.items():
            if name in BORROWED.get(sheet.table.name, ()) and name in sheet.columns:
                rows = [i for i, value in enumerate(sheet.columns[name]) if value is not None]
                if rows:
                    move(sheet, rows, sheets, periods, notes)
                del sheet.columns[name]


def _made(table: str, sheet: Sheet, rows: Sequence[int], columns: Mapping[str, str]) -> Sheet:
    """Rows of another table from these rows of the sheet, given the source of each column."""
    cells = {new: sheet.columns[old] for new, old in columns.items() if old in sheet.columns}
    made = Sheet(TABLES[table], cells, sheet.lines, source=sheet.source)
    made.keep(rows)
    return made


def _scale_demand(
    sheet: Sheet, rows: list[int], sheets: list[Sheet], periods: Sequence[str], notes: Notes
) -> None:
    """Demand with no period is that of each, before its factor."""
    factors = {sheet.columns["period"][i]: sheet.columns["demand_factor"][i] for i in rows}
    for demand in (it for it in sheets if it.table.name == "demand"):
        if not any(demand.cells("period")):
            count = len(demand.lines)
            demand.keep([index for index in range(count) for _ in periods])
            demand.columns["period"] = [*periods] * count
        pairs = zip(demand.columns["quantity"], demand.columns["period"], strict=True)
        demand.columns["quantity"] = [
            q and scaled(q, factors.get(period, 1)) for q, period in pairs
        ]


def _limit_flows(
    sheet: Sheet, rows: list[int], sheets: list[Sheet], periods: Sequence[str], notes: Notes
) -> None:
    """A lane's row for a period overrides its general one, where limits on flow would both hold."""
    if any(sheet.cells("mode")[index] for index in rows):
        message = (
            "a limit in a row with a mode could be the vehicle's or the lane's; map it as "
            "vehicle_capacity, or give the lane's in a row with no mode"
        )
        notes.header("AMBIGUOUS_COLUMN", message, sheet, sheet.titles["max_flow"])
        return
    lanes = list(zip(*map(sheet.cells, (*_ENDS, "product")), strict=True))
    when = sheet.cells("period")
    dated = {(lanes[index], when[index]) for index in rows if when[index]}
    overridden = {lane for lane, _ in dated}
    limits = [
        (index, period)
        for index in rows
        for period in (periods if not when[index] and lanes[index] in overridden else [when[index]])
        if when[index] or (lanes[index], period) not in dated
    ]
    columns = {name: name for name in (*_ENDS, "product")} | {"max_weight": "max_flow"}
    sheets.append(made := _made("flow_limits", sheet, [index for index, _ in limits], columns))
    made.columns["period"] = [period for _, period in limits]


def _list_vehicles(
    sheet: Sheet, rows: list[int], sheets: list[Sheet], periods: Sequence[str], notes: Notes
) -> None:
    """Each capacity is a mode. A price by the unit or the weight goes in a row of its own."""
    capacities, modes = sheet.columns["vehicle_capacity"], sheet.cells("mode")
    listed = (
        zip(it.columns["mode"], it.cells("capacity"), strict=True)
        for it in sheets
        if it.table.name == "modes"
    )
    known: dict[Any, Any] = {mode: capacity for pairs in listed for mode, capacity in pairs}
    sizes: dict[str, set[float]] = {mode: {capacity} for mode, capacity in known.items()}
    for index in rows:
        sizes.setdefault(modes[index] or "truck", set()).add(capacities[index])
    for index in rows:
        name = modes[index] or "truck"
        is_named = len(sizes[name]) == 1 or known.get(name) == capacities[index]
        modes[index] = name if is_named else f"{name} {capacities[index]:.12g}"
    sheet.columns["mode"] = modes
    new = {modes[index]: index for index in reversed(rows) if modes[index] not in known}
    sheets.append(
        _made(
            "modes", sheet, sorted(new.values()), {"mode": "mode", "capacity": "vehicle_capacity"}
        )
    )
    rates, units = sheet.cells("weight_cost"), sheet.cells("unit_cost")
    if any(rates[index] is not None for index in rows):
        message = (
            "a rate by weight beside a vehicle could be paid on top of it, or in its place; map it "
            "as unit_cost if it is on top, and otherwise give it rows of its own"
        )
        notes.header("AMBIGUOUS_COLUMN", message, sheet, sheet.heading("weight_cost", None))
    elif priced := [index for index in rows if units[index] is not None]:
        columns = (*_ENDS, "origin_type", "destination_type", "period", "product", "unit_cost")
        sheets.append(_made("lanes", sheet, priced, {name: name for name in columns}))
        for name in ("unit_cost", "product"):
            for index in priced if name in sheet.columns else ():
                sheet.columns[name][index] = None


def _list_rate_cards(
    sheet: Sheet, rows: list[int], sheets: list[Sheet], periods: Sequence[str], notes: Notes
) -> None:
    """A lane with a minimum charge is a row of a rate card, which takes its rate along."""
    products = (it for it in sheets if it.table.name == "products")
    has_weights = any(weight not in (None, 1) for it in products for weight in it.cells("weight"))
    rate = "weight_cost" if "weight_cost" in sheet.columns or has_weights else "unit_cost"
    others = ("product", "period", "mode", *(sheet.costs.keys() - {rate, "min_charge"}))
    # A card would also undercut another rate of the same lane, such as one for a single period.
    ends = list(zip(*map(sheet.cells, _ENDS), strict=True))
    carded = {ends[index] for index in rows}
    rated = [i for i, it in enumerate(sheet.cells(rate)) if it is not None and ends[i] in carded]
    if any(cells[i] is not None for cells in map(sheet.cells, others) for i in (*rows, *rated)):
        message = (
            "a minimum charge goes with one rate by weight, for all products and periods; give "
            "such prices in rate_cards, or ignore it in the mapping"
        )
        notes.header("CONTRADICTION", message, sheet, sheet.titles["min_charge"])
        return
    columns = {name: name for name in (*_ENDS, "origin_type", "destination_type", "min_charge")}
    sheets.append(_made("rate_cards", sheet, rows, columns | {"weight_cost": rate}))
    moved = set(rows)
    sheet.columns[rate] = [None if i in moved else it for i, it in enumerate(sheet.cells(rate))]
    rest = enumerate(zip(*map(sheet.cells, ("distance", "lead_time", "co2")), strict=True))
    sheet.keep([index for index, cells in rest if index not in moved or set(cells) != {None}])


def _take_premium(
    sheet: Sheet, rows: list[int], sheets: list[Sheet], periods: Sequence[str], notes: Notes
) -> None:
    """What a unit costs in overtime, less what it costs otherwise."""
    keys = list(zip(*map(sheet.cells, ("plant", "product", "period")), strict=True))
    usual = dict(zip(keys, sheet.cells("unit_cost"), strict=True))
    sheet.columns["overtime_premium"] = premiums = sheet.cells("overtime_premium")
    overtime = dict(zip(keys, sheet.cells("overtime_unit_cost"), strict=True))
    for index, key in enumerate(keys):
        general, own, whole = (*key[:2], None), usual[key], overtime[key]
        if whole is None and own is not None and premiums[index] is None:
            whole = overtime.get(general)  # A period's own unit cost leaves that of overtime alone.
        if whole is not None:
            premiums[index] = scaled(whole - ((usual.get(general) if own is None else own) or 0), 1)


# A minimum charge goes last, as it takes rows out of the lanes.
_MOVES = {
    "demand_factor": _scale_demand,
    "overtime_unit_cost": _take_premium,
    "max_flow": _limit_flows,
    "vehicle_capacity": _list_vehicles,
    "min_charge": _list_rate_cards,
}
