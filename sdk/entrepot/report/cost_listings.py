"""Tables of the rules on costs: years, shipments, limits that are passed, and carbon."""

from collections import defaultdict

from entrepot.analysis.details import total_co2
from entrepot.analysis.stochastic.outcomes import known
from entrepot.analysis.study.cash import is_discounted, period_noun
from entrepot.report.listing import Cell, Figure, Listing, Style
from entrepot.report.view import View
from entrepot.report.wording import count, number, percent, span
from entrepot.v1.plan_pb2 import Overflow

TEXT, AMOUNT = Style.TEXT, Style.AMOUNT
_SOURCES = {
    "other_freight": "Freight that goes in no vehicle",
    "lanes": "The lanes' own emissions",
    "production": "Production",
}


def cost_listings(view: View) -> list[Listing]:
    """Those that have rows."""
    listings = _years(view), _shipments(view), _overflows(view), _carbon(view)
    return [listing for listing in listings if listing.rows]


def outcome_figures(view: View) -> list[Figure]:
    """Profit and carbon, which for a hedge are expected values."""
    plan, money, figures = view.plan, view.headline_units.money, []
    today = view.today.plan if view.today else None
    profit, carbon = ("Expected profit", "Expected CO2") if plan.scenarios else ("Profit", "CO2")
    if plan.HasField("revenue"):
        note = f"on revenue of {money(plan.revenue)}"
        note += f"; {money(today.profit)} today" if today else ""
        figures.append(Figure(profit, money(plan.profit), note))
    if (co2 := total_co2(plan)) is not None:
        note = f"priced at {money(plan.costs.carbon)}" if plan.costs.carbon else ""
        if today and (before := total_co2(today)):
            note = f"{percent(co2 / before - 1, 1, '+')} on today"
        figures.append(Figure(carbon, number(co2), note))
    return figures


def investment_figures(view: View) -> list[Figure]:
    """What the change of sites takes and returns, where it takes anything."""
    if (it := view.investment) is None or it.amount <= 0:
        return []
    money, periods = view.headline_units.money, view.periods
    rate = "discounted" if is_discounted(view.accounts) else "not discounted"
    basis = f"to {periods[-1]}, {rate}"
    # Neither of these is cash that the investment returns.
    if (replanning := view.study.saving.replanning_saving) > 0:
        basis += f"; includes {money(replanning)} from replanning"
    if it.residual_value > 0:
        basis += f"; includes {money(it.residual_value)} for the sites' remaining life"
    payback = Figure("Payback", "Not yet", f"by the end of {periods[-1]}")
    if it.payback_periods:
        when = f"by the end of {periods[it.payback_periods - 1]}"
        payback = Figure("Payback", count(it.payback_periods, period_noun(periods)), when)
    return [
        Figure("Investment", money(it.amount), "to open, close and resize sites"),
        Figure("Net present value", money(it.net_present_value), basis),
        payback,
    ]


def _years(view: View) -> Listing:
    if view.investment:
        return _years_beside_today(view)
    years, in_money = view.breakdown.paid_by_year, view.units.in_money
    rows: list[list[Cell]] = [
        [
            row.year,
            _periods(row.year, [*dict.fromkeys([row.first_period, row.last_period])]),
            row.paid,
            row.investment if any(it.investment for it in years) else None,
            known(row, "revenue"),
            row.revenue - row.paid if row.HasField("revenue") else None,
        ]
        for row in years
    ]
    titles = "Paid", "Of which investment", "Revenue", "Net cash"
    columns = [("Year", TEXT), ("Periods", TEXT), *((in_money(title), AMOUNT) for title in titles)]
    note = "Cash as it is paid: not discounted, and with each opening cost in full."
    return Listing("years", "What is paid in each year?", columns, rows, note, _total(rows))


def _years_beside_today(view: View) -> Listing:
    it, units = view.investment, view.units
    assert it is not None
    has_value = is_discounted(view.accounts) or bool(it.residual_value)
    rows: list[list[Cell]] = [
        [
            *(year.year, _periods(year.year, year.periods), year.today, year.plan),
            year.investment if any(each.investment for each in it.years) else None,
            year.today - year.plan,
            year.present_value if has_value else None,
        ]
        for year in it.years
    ]
    if it.residual_value:
        rows.append(["Sites' remaining life", "", None, None, None, None, it.residual_value])
    titles = "Today", "Plan", "Extra investment", "Saving", "Present value"
    columns = [("Year", TEXT), ("Periods", TEXT), *((units.in_money(t), AMOUNT) for t in titles)]
    note = "Cash as it is paid: not discounted, and with each opening cost in full."
    if view.accounts.network.price:
        note += " Revenue that is lost counts as paid."
    if it.amount <= 0:
        note += (
            " The plan invests no more than today's network does, so there is nothing to pay back,"
            f" and its net present value is {units.money(it.net_present_value)}."
        )
    if not is_discounted(view.accounts):
        note += " To discount the value, give settings.discount_rate."
    return Listing("years", "What is paid in each year?", columns, rows, note, _total(rows))


def _periods(year: str, periods: list[str]) -> str:
    return "" if periods == [year] else span(periods)


def _total(rows: list[list[Cell]]) -> list[Cell]:
    """Of all the columns but the first two, if there are several rows."""
    columns = list(zip(*rows, strict=True))[2:]
    amounts = [[cell for cell in column if isinstance(cell, float)] for column in columns]
    return ["Total", "", *(sum(its) if its else None for its in amounts)] * (len(rows) > 1)


def _shipments(view: View) -> Listing:
    totals: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    for row in view.plan.shipments:
        its = totals[row.mode or row.carrier or "by weight"]
        its[:] = its[0] + row.count, its[1] + row.weight, its[2] + row.cost
    rows: list[list[Cell]] = [
        [way, *its, its[2] / its[1] if its[1] else None]
        for way, its in sorted(totals.items(), key=lambda item: -item[1][2])
    ]
    columns = [
        ("Vehicle or carrier", TEXT),
        ("Shipments", Style.ROUGH),
        (view.units.in_weight("Weight"), AMOUNT),
        (view.units.in_money("Billed"), AMOUNT),
        (view.units.by_weight, AMOUNT),
    ]
    note = "What goes in shipments of given sizes, or under a rate card. It is not discounted."
    return Listing("shipments", "Shipments", columns, rows, note)


def _overflows(view: View) -> Listing:
    by_limit: dict[str, list[Overflow]] = defaultdict(list)
    for row in view.plan.overflows:
        by_limit[_limit(row)].append(row)
    rows: list[list[Cell]] = [
        [
            limit,
            len({row.period for row in its}),
            (worst := max(its, key=lambda row: row.excess)).period,
            worst.limit,
            worst.excess,
            sum(row.cost for row in its),
        ]
        for limit, its in sorted(by_limit.items(), key=lambda it: -sum(r.cost for r in it[1]))
    ]
    columns = [
        ("Limit", TEXT),
        ("Periods", Style.ROUGH),
        ("Most in", TEXT),
        ("Limit then", AMOUNT),
        ("Passed by", AMOUNT),
        (view.units.in_money("Paid"), AMOUNT),
    ]
    note = "Each limit is in its own unit. What is paid is for all its periods, not discounted."
    return Listing("overflows", "Limits passed at a price", columns, rows, note)


def _limit(row: Overflow) -> str:
    if row.table == "flow_limits":
        parts = ("of", row.product), ("from", row.site), ("to", row.destination)
        side = "Least" if row.column == "min_weight" else "Greatest"
        return " ".join([f"{side} flow", *(f"{word} {name}" for word, name in parts if name)])
    if row.table == "warehouses":
        return f"{row.column.removesuffix('_capacity').capitalize()} of {row.site}"
    return f"Capacity of {row.site}" + f" for {row.product}" * bool(row.product)


def _carbon(view: View) -> Listing:
    whole = total_co2(view.plan) or 0.0
    rows: list[list[Cell]] = [
        [_SOURCES.get(row.source, f"Vehicles: {row.mode}"), row.co2, row.co2 / whole]
        for row in sorted(view.plan.emissions, key=lambda row: -row.co2)
        if whole
    ]
    columns = [("Source", TEXT), ("CO2", AMOUNT), ("Share", Style.SHARE)]
    note = "Over the whole horizon, in the unit of the network's figures."
    return Listing(
        "carbon", "Where does the carbon come from?", columns, rows, note, ["Total", whole, 1.0]
    )
