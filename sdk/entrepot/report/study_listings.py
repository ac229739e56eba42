"""The answers of a study as tables for people."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from entrepot.analysis.stochastic.outcomes import known
from entrepot.bounds import AUDIT_PRECISION, Difference, subtract
from entrepot.report.listing import Cell, Listing, Style
from entrepot.report.view import View
from entrepot.report.wording import Units, count, kind_name, share_met, some, why_no_plan
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER
from entrepot.v1.study_pb2 import CountAnswer, SiteAnswer, Study

TEXT, AMOUNT, CHANGE, ROUGH = Style.TEXT, Style.AMOUNT, Style.CHANGE, Style.ROUGH
_BESIDE_PLAN = ("At least", CHANGE), ("At most", CHANGE), ("Demand met", Style.SHARE)
_DISTANCE = re.compile(
    r"[\d.e+]+(?=, (?:below the min_share|over the max_mean_distance) of )"
    r"|(?<=max_mean_distance of )\d+(?:\.\d+)?"
)


def study_listings(view: View) -> list[Listing]:
    """One for each answer that has rows."""
    study, units = view.study, view.units
    listings = [
        _steps(study, units),
        _saving(study, units),
        _broken_rules(study, units),
        _source_changes(view),
        _how_many(study, units),
        _why_not(view),
    ]
    return [listing for listing in listings if listing.rows]


def is_close_call(study: Study, row: SiteAnswer) -> bool:
    """Whether the gaps leave it open that the other way is as cheap."""
    return row.HasField("least_difference") and row.least_difference <= AUDIT_PRECISION * study.cost


def site_step(view: View, row: SiteAnswer) -> str:
    """The other way, in words."""
    if not row.forced:
        return row.site
    return f"{_verb(view, row.site, is_open=row.forced == 'open')} {row.site}"


def _verb(view: View, site: str, *, is_open: bool) -> str:
    if site in view.open_today:
        return "Keep" if is_open else "Close"
    return "Open" if is_open else "Drop"


def _steps(study: Study, units: Units) -> Listing:
    saving, rows = study.saving, list[list[Cell]]()
    if saving.HasField("replanning_saving") and saving.HasField("design_saving"):
        most = saving.design_saving
        by_sites = Difference(most, saving.least_design_saving, most, study.cost)
        figure: Cell = most if by_sites.is_known else units.estimate(by_sites)
        rows = [
            ["Today, as it is run", saving.today_cost, None],
            ["Today's sites, run at their best", saving.best_run_cost, saving.replanning_saving],
            ["The plan", study.cost, figure],
        ]
    columns = [("Step", TEXT), (units.in_money("Cost"), AMOUNT), (units.in_money("Saving"), AMOUNT)]
    note = "The first saving needs no site to open or close. The second comes from the sites."
    if subtract((best := saving.best_run_deliveries).wanted, best.delivered) > 0:
        met = share_met(best.delivered / best.wanted)
        note += f" At their best, today's sites meet {met} of the demand."
    if saving.best_run_broken_rules:
        rule = _with_units(saving.best_run_broken_rules[0], units)
        note += f" Even at their best, today's sites break rules: {rule}"
    return Listing("steps", "Where does the saving come from?", columns, rows, note)


def _saving(study: Study, units: Units) -> Listing:
    saving = study.saving
    rows: list[list[Cell]] = [
        [kind_name(row.kind), row.today, row.plan, row.saving]
        for row in saving.saving_by_kind
        if subtract(max(row.today, row.plan), 0.0, study.cost)
    ]
    columns = [
        ("Kind", TEXT),
        *((units.in_money(title), AMOUNT) for title in ("Today", "Plan", "Saving")),
    ]
    total: list[Cell] = ["Total", saving.today_cost, study.cost, saving.saving]
    return Listing("saving", "What do we save?", columns, rows, " ".join(saving.notes), total)


def _broken_rules(study: Study, units: Units) -> Listing:
    note = (
        "Demand that is not met, goods that come from nowhere and lanes with no price add nothing "
        "to today's cost."
    )
    rows = [[_with_units(rule, units)] for rule in study.saving.broken_rules]
    return Listing("broken", "Rules that today's network breaks", [("Rule", TEXT)], rows, note)


def _with_units(rule: str, units: Units) -> str:
    """The audit gives its distances as bare kilometres."""
    return _DISTANCE.sub(lambda found: f"{units.far(float(found[0])):,.5g} {units.distance}", rule)


def _source_changes(view: View) -> Listing:
    study, units, saved = view.study, view.units, _delivery_savings(view)
    rows: list[list[Cell]] = [
        [
            *(row.customer, row.today_source, row.plan_source, row.weight, row.share),
            *(units.far(known(row, field)) for field in ("today_distance", "plan_distance")),
            saved.get(row.customer),
        ]
        for row in study.saving.source_changes
    ]
    columns = [
        *((title, TEXT) for title in ("Customer", "From", "To")),
        (units.in_weight("Weight moved"), AMOUNT),
        ("Share moved", Style.SHARE),
        (units.in_distance("Today"), ROUGH),
        (units.in_distance("Plan"), ROUGH),
        (units.in_money("Delivery saving"), AMOUNT),
    ]
    note = ""
    if any(saved.get(row.customer, 1.0) <= 0 for row in study.saving.source_changes):
        note = (
            "A move that saves no delivery freight is made for another cost or rule, or is a tie, "
            "as between two sites in one zone of a rate card."
        )
    return Listing("sources", "Customers that change source", columns, rows, note)


def _delivery_savings(view: View) -> dict[str, float]:
    """For each customer, the freight of its last lanes today less that in the plan."""
    if view.today is None:
        return {}
    today, plan = defaultdict[str, float](float), defaultdict[str, float](float)
    for freight, its in (today, view.today), (plan, view):
        for row in its.breakdown.cost_by_lane:
            if row.destination_type == SITE_TYPE_CUSTOMER:
                freight[row.destination] += row.cost
    return {customer: subtract(cost, plan[customer]) for customer, cost in today.items()}


def _how_many(study: Study, units: Units) -> Listing:
    rows: list[list[Cell]] = [
        [
            count(row.warehouses, "warehouse"),
            known(row, "cost"),
            *differences,
            known(row, "gap"),
            *(units.far(known(row, field)) for field in ("mean_distance", "distance_90")),
            some(row.open_warehouses, 4) if row.HasField("cost") else _why_none(row),
        ]
        for row, differences in zip(
            study.how_many, _beside_plan(study, study.how_many), strict=True
        )
    ]
    columns = [
        ("Open", TEXT),
        (units.in_money("Cost"), AMOUNT),
        ("Against the plan", CHANGE),
        *_BESIDE_PLAN,
        ("Gap", Style.GAP),
        (units.in_distance("Mean distance"), ROUGH),
        (units.in_distance("90% within"), ROUGH),
        ("Sites used", TEXT),
    ]
    note = (
        "The best plan found with exactly that many open in every period. Its gap is the most that "
        "another could save."
    )
    return Listing("how-many", "How many warehouses?", columns, rows, note)


def _why_not(view: View) -> Listing:
    study = view.study
    rows: list[list[Cell]] = [
        [site_step(view, row), *differences, _consequences(view, row)]
        for row, differences in zip(study.why_not, _beside_plan(study, study.why_not), strict=True)
    ]
    extra = view.units.in_money("Extra cost"), CHANGE
    columns = [("If we", TEXT), extra, *_BESIDE_PLAN, ("Then", TEXT)]
    note = "Each site decided the other way, in every period in which there is a choice."
    if any(row[2] is not None for row in rows):
        note += (
            " The extra cost of the best such plan is between the least and the most, and is given"
            " where it is known to a tenth, or to 0.01% of the whole cost. A smaller --gap narrows"
            " a range."
        )
    return Listing("why-not", "Why not this site?", columns, rows, note)


def _beside_plan(study: Study, rows: Sequence[CountAnswer | SiteAnswer]) -> Iterator[list[Cell]]:
    """Each difference, its range unless it is exact, and the demand met if any is not."""
    is_short = any(row.HasField("demand_met") and row.demand_met < 1 - 1e-9 for row in rows)
    for row in rows:
        ends = row.least_difference, row.most_difference
        is_known = row.settled if isinstance(row, CountAnswer) else row.HasField("difference")
        is_exact = is_known and Difference(0, *ends, study.cost).is_exact
        yield [
            row.difference if is_known else None,
            None if is_exact else known(row, "least_difference"),
            None if is_exact else known(row, "most_difference"),
            known(row, "demand_met") if is_short else None,
        ]


def _consequences(view: View, row: SiteAnswer) -> str:
    if row.ruled_out:
        return "Ruled out without a search."
    if not row.HasField("most_difference") and row.status not in ("optimal", "feasible"):
        return _why_none(row)
    groups = defaultdict(list)
    for names, is_open in (row.opens, True), (row.closes, False):
        for name in names:
            groups[_verb(view, name, is_open=is_open)].append(name)
    steps = [f"{verb} {some(names, 3)}." for verb, names in groups.items()]
    if not row.HasField("difference"):
        found = " ".join(steps) or "No other site changes."
        verdict = "Too close to call" if is_close_call(view.study, row) else "Not settled"
        return f"{verdict}. The best plan found so far: {found}"
    # An answer names the sites that open or close, and not those that take another size.
    has_sizes = view.problem and (view.problem.warehouse_sizes or view.problem.plant_sizes)
    steps = steps or [f"The other sites stay{', perhaps in other sizes' if has_sizes else ''}."]
    if is_close_call(view.study, row):
        is_tie = row.most_difference <= AUDIT_PRECISION * view.study.cost
        steps.append("It costs the same." if is_tie else "Too close to call.")
    return " ".join(steps)


def _why_none(row: CountAnswer | SiteAnswer) -> str:
    """A cause goes on to its remedy, which would only be to withdraw the question."""
    cause = row.note.partition("; ")[0].rstrip(".")
    return why_no_plan(row.status) + f" {cause}." * bool(cause)
