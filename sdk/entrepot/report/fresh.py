"""What is said of a hedged design in the fresh scenarios that it was not chosen on."""

from entrepot.analysis.stochastic.outcomes import named
from entrepot.report.listing import Cell, Listing, Style
from entrepot.report.wording import Units, count, some
from entrepot.v1.plan_pb2 import SERVICE_SERVED, SERVICE_UNSERVED, SERVICE_UNSPECIFIED, FreshTrial


def interval(fresh: FreshTrial, units: Units) -> str:
    """How sure the mean cost is, for a trial that has an interval."""
    if fresh.low == fresh.high:
        return "every case of the outages was tried"
    return f"95% interval: {units.money(fresh.low)} to {units.money(fresh.high)}"


def fresh_cautions(fresh: FreshTrial) -> list[str]:
    """Of the scenarios that are not served, not decided, or served only in part."""
    total, cautions = count(len(fresh.futures), "fresh scenario"), []
    if unserved := named(fresh, SERVICE_UNSERVED):
        cautions.append(
            f"The design cannot serve {len(unserved):,} of {total}: {some(unserved, 4)}. "
            "Draw more scenarios, or give demand a shortage cost."
        )
    if undecided := named(fresh, SERVICE_UNSPECIFIED):
        cautions.append(f"No plan was found in time for {len(undecided):,} of {total}.")
    if short := sum(bool(row.unmet_quantity) for row in fresh.futures):
        cautions.append(f"Demand is left unmet in {short:,} of {total}.")
    return cautions


def fresh_listing(fresh: FreshTrial, units: Units) -> Listing:
    """Each scenario, the worst first."""
    lacking = {SERVICE_UNSERVED: "no plan", SERVICE_UNSPECIFIED: "not known"}
    is_weighted = len({row.weight for row in fresh.futures}) > 1
    rows: list[list[Cell]] = [
        [
            row.name,
            row.weight if is_weighted else None,
            lacking.get(row.service, row.cost),
            row.unmet_quantity or None,
            row.description,
        ]
        for row in sorted(fresh.futures, key=lambda row: (row.HasField("cost"), -row.cost))
    ]
    served = len(named(fresh, SERVICE_SERVED))
    note = f"Of {count(len(rows), 'fresh scenario')}, the design has a plan for {served:,}"
    if fresh.HasField("mean_cost"):
        note += f", at a mean cost of {units.money(fresh.mean_cost)}"
    if fresh.HasField("low"):
        note += f" ({interval(fresh, units)})"
    elif fresh.note:
        note += f". That is only the mean of this sample, with no interval, as {fresh.note}"
    columns = [
        ("Scenario", Style.TEXT),
        ("Weight", Style.SHARE),
        (units.in_money("Cost"), Style.AMOUNT),
        ("Units unmet", Style.AMOUNT),
        ("What happens", Style.TEXT),
    ]
    return Listing("fresh", "Scenarios that it was not chosen on", columns, rows, f"{note}.")
