"""The answers of a study as tables for people."""

from entrepot.analysis.stochastic.outcomes import known
from entrepot.bounds import AUDIT_PRECISION
from entrepot.report.listing import Cell, Listing, Style
from entrepot.report.wording import Units, count, some, why_no_plan
from entrepot.v1.study_pb2 import CountAnswer, SiteAnswer, Study

TEXT, AMOUNT, CHANGE, ROUGH = Style.TEXT, Style.AMOUNT, Style.CHANGE, Style.ROUGH


def study_listings(study: Study, units: Units) -> list[Listing]:
    """One for each answer that has rows."""
    listings = [
        _saving(study, units),
        _broken_rules(study),
        _source_changes(study, units),
        _how_many(study, units),
        _why_not(study, units),
    ]
    return [listing for listing in listings if listing.rows]


def is_close_call(study: Study, row: SiteAnswer) -> bool:
    """Whether the gaps leave it open that the other way is as cheap."""
    return row.HasField("least_difference") and row.least_difference <= AUDIT_PRECISION * study.cost


def site_step(row: SiteAnswer) -> str:
    """The other way, in words."""
    return {"open": "Open ", "closed": "Drop "}.get(row.forced, "") + row.site


def _saving(study: Study, units: Units) -> Listing:
    saving = study.saving
    rows: list[list[Cell]] = [
        [row.kind.capitalize(), row.today, row.plan, row.saving]
        for row in saving.saving_by_kind
        if row.today or row.plan
    ]
    columns = [
        ("Kind", TEXT),
        *((units.in_money(title), AMOUNT) for title in ("Today", "Plan", "Saving")),
    ]
    total: list[Cell] = ["Total", saving.today_cost, study.cost, saving.saving]
    return Listing("saving", "What do we save?", columns, rows, " ".join(saving.notes), total)


def _broken_rules(study: Study) -> Listing:
    note = (
        "Demand that is not met, goods that come from nowhere and lanes with no price add nothing "
        "to today's cost."
    )
    rows = [[rule] for rule in study.saving.broken_rules]
    return Listing("broken", "Rules that today's network breaks", [("Rule", TEXT)], rows, note)


def _source_changes(study: Study, units: Units) -> Listing:
    rows: list[list[Cell]] = [
        [
            *(row.customer, row.today_source, row.plan_source, row.weight, row.share),
            *(known(row, "today_distance"), known(row, "plan_distance")),
        ]
        for row in study.saving.source_changes
    ]
    columns = [
        *((title, TEXT) for title in ("Customer", "From", "To")),
        (units.in_weight("Weight moved"), AMOUNT),
        ("Share moved", Style.SHARE),
        ("Today (km)", ROUGH),
        ("Plan (km)", ROUGH),
    ]
    return Listing("sources", "Customers that change source", columns, rows)


def _how_many(study: Study, units: Units) -> Listing:
    is_short = any(
        row.HasField("demand_met") and row.demand_met < 1 - 1e-9 for row in study.how_many
    )
    rows: list[list[Cell]] = [
        [
            count(row.warehouses, "warehouse"),
            *(known(row, field) for field in ("cost", "difference", "gap")),
            known(row, "demand_met") if is_short else None,
            *(known(row, field) for field in ("mean_distance", "distance_90")),
            some(row.open_warehouses, 4) if row.HasField("cost") else _why_none(row),
        ]
        for row in study.how_many
    ]
    columns = [
        ("Open", TEXT),
        (units.in_money("Cost"), AMOUNT),
        ("Against the plan", CHANGE),
        ("Gap", Style.GAP),
        ("Demand met", Style.SHARE),
        ("Mean distance (km)", ROUGH),
        ("90% within (km)", ROUGH),
        ("Sites used", TEXT),
    ]
    note = (
        "The best plan found with exactly that many open in every period. Its gap is the most that "
        "another could save."
    )
    return Listing("how-many", "How many warehouses?", columns, rows, note)


def _why_not(study: Study, units: Units) -> Listing:
    is_exact = all(
        row.HasField("most_difference")
        and row.most_difference - row.least_difference <= AUDIT_PRECISION * study.cost
        for row in study.why_not
        if row.HasField("least_difference")
    )
    rows: list[list[Cell]] = [
        [
            site_step(row),
            known(row, "difference"),
            None if is_exact else known(row, "least_difference"),
            None if is_exact else known(row, "most_difference"),
            _consequences(study, row) if row.HasField("difference") else _why_none(row),
        ]
        for row in study.why_not
    ]
    columns = [
        ("If we", TEXT),
        (units.in_money("Extra cost"), CHANGE),
        ("At least", CHANGE),
        ("At most", CHANGE),
        ("Then", TEXT),
    ]
    note = "Each site decided the other way, in every period in which there is a choice."
    if not is_exact:
        note += " With the gaps closed, the extra cost would be between the least and the most."
    return Listing("why-not", "Why not this site?", columns, rows, note)


def _consequences(study: Study, row: SiteAnswer) -> str:
    steps = [f"Open {some(row.opens, 3)}."] * bool(row.opens)
    steps += [f"Drop {some(row.closes, 3)}."] * bool(row.closes)
    steps = steps or ["The other sites stay."]
    if is_close_call(study, row):
        is_tie = abs(row.difference) <= AUDIT_PRECISION * study.cost
        steps.append("It costs the same." if is_tie else "Too close to call.")
    return " ".join(steps)


def _why_none(row: CountAnswer | SiteAnswer) -> str:
    """A cause goes on to its remedy, which would only be to withdraw the question."""
    if row.status == "feasible":
        return "Ruled out without a search."
    cause = row.note.partition("; ")[0].rstrip(".")
    return why_no_plan(row.status) + f" {cause}." * bool(cause)
