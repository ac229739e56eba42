"""How the recommended design fares in other scenarios, and whether hedging would change it."""

from collections import defaultdict
from dataclasses import replace

from entrepot.analysis.stochastic.outcomes import outcomes_of
from entrepot.analysis.study.choices import Choices, design_of
from entrepot.analysis.study.saving import site_changes
from entrepot.bounds import Difference, is_proven_above
from entrepot.problem.schema import listed
from entrepot.report.comparison import Compared
from entrepot.report.listing import Cell, Listing, Style
from entrepot.report.view import View
from entrepot.report.wording import count, percent, some
from entrepot.v1.plan_pb2 import OUTCOME_INFEASIBLE, Plan, Result

_VERBS = {"opens": "add", "closes": "do without", "changes": "change the periods or size of"}


def other_design(choices: Choices, plan: Plan, other: Plan) -> str:
    """Such as "add A and do without B"; "" if the two plans have one design."""
    groups = defaultdict(list)
    for row in site_changes(choices, design_of(plan), design_of(other)):
        if row.change != "stays":
            groups[_VERBS[row.change]].append(row.site)
    steps = [f"{verb} {some(names)}" for verb, names in groups.items()]
    return listed(steps, "and") if steps else ""


def robustness_cautions(view: View) -> list[str]:
    """Scenarios that the design cannot serve, and a hedge that would choose another design."""
    rows = view.evidence.trials.scenarios[1:] if view.evidence.trials else []
    cautions = []
    if unserved := [row.job.name for row in rows if row.job.outcome == OUTCOME_INFEASIBLE]:
        cautions.append(f"The recommended design cannot serve the scenarios {some(unserved, 4)}.")
    if (hedge := view.evidence.hedge) and not (hedge.HasField("plan") and not _steps(view, hedge)):
        cautions.append(_verdict(view, hedge))
    return cautions


def robustness_listings(view: View) -> list[Listing]:
    """Those of the scenarios, and of the hedge."""
    listings = []
    if trials := view.evidence.trials:
        compared = Compared(trials, view.problem)
        note = "Each keeps the recommended sites, periods and sizes, and replans the shipments."
        listings.append(replace(compared.held(), note=note))
        listings += [each for each in (compared.causes(),) if each.rows]
    if (hedge := view.evidence.hedge) and hedge.HasField("plan"):
        listings.append(_hedge(view, hedge))
    return listings


def _steps(view: View, hedge: Result) -> str:
    assert view.choices is not None
    return other_design(view.choices, view.plan, hedge.plan)


def _verdict(view: View, hedge: Result) -> str:
    if hedge.outcome == OUTCOME_INFEASIBLE:
        causes = " ".join(cause.message for cause in hedge.causes[:2])
        return f"Hedging found that no one design serves all the scenarios. {causes}".strip()
    if not hedge.HasField("plan"):
        return "The hedge ended without a design, so it is not known whether it would choose this."
    scenarios, held = count(len(hedge.plan.scenarios), "scenario"), view.evidence.held_hedge
    if not (steps := _steps(view, hedge)):
        left = f"has a gap of {percent(hedge.gap, 2)}" if hedge.HasField("gap") else "has no bound"
        return f"Hedging over {scenarios} chooses the same design. Its search {left}."
    verdict = f"Hedging over {scenarios} would choose another design: {steps}."
    if held and held.outcome == OUTCOME_INFEASIBLE:
        return f"{verdict} The recommended design cannot serve them all."
    if not (held and held.HasField("plan")):
        return f"{verdict} What that gains on the recommended design was not established."
    if not is_proven_above(held.bound, hedge.plan.cost):
        return f"{verdict} It is not shown to be cheaper on average than the recommended one."
    gain = Difference.between(held.plan.cost, held.bound, hedge.plan.cost, hedge.plan.cost)
    return f"{verdict} On average it costs {view.headline_units.estimate(gain)} less."


def _hedge(view: View, hedge: Result) -> Listing:
    held, is_same = view.evidence.held_hedge, not _steps(view, hedge)
    designs = [("Recommended", hedge)] if is_same else [("Recommended", held), ("Hedged", hedge)]
    rows: list[list[Cell]] = []
    for name, result in designs:
        if result and result.HasField("plan"):
            outcomes = outcomes_of(result)
            worst = max(outcomes, key=lambda outcome: outcome.cost)
            short = some((it.scenario for it in outcomes if it.unmet_quantity), 4)
            rows.append([name, result.plan.cost, worst.cost, worst.scenario, short])
    money = [(view.units.in_money(t), Style.AMOUNT) for t in ("Expected cost", "Highest cost")]
    texts = [(title, Style.TEXT) for title in ("Design", "Highest in", "Demand unmet in")]
    columns = [texts[0], *money, *texts[1:]]
    return Listing(
        "hedge", "Would hedging choose this design?", columns, rows, _verdict(view, hedge)
    )
