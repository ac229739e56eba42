"""All that a result says to a person. Its page, its workbook and the terminal lay this out."""

from entrepot.report import plan_listings
from entrepot.report.cost_listings import cost_listings
from entrepot.report.headline import plan_brief
from entrepot.report.hedge import Hedged
from entrepot.report.listing import Brief
from entrepot.report.robustness import robustness_listings
from entrepot.report.study_listings import study_listings
from entrepot.report.view import View
from entrepot.report.wording import ending, number
from entrepot.v1.plan_pb2 import LIMIT_WORK, OUTCOME_INFEASIBLE


def brief_of(view: View) -> Brief:
    """The brief of a hedge, of a plan or of a search without one, with any study's answers."""
    answers = study_listings(view)
    if view.plan.scenarios:
        brief = Hedged(view).brief()
    elif view.result.HasField("plan"):
        brief = plan_brief(view)
        sites = plan_listings.warehouses(view), plan_listings.plants(view)
        listings = [*sites, *answers, *(view.baseline.listings() if view.baseline else ())]
        listings += [*robustness_listings(view), plan_listings.kinds(view), *cost_listings(view)]
        listings.append(plan_listings.service(view))
        brief.listings = [listing for listing in listings if listing.rows]
    else:
        brief = _no_plan(view)
        brief.listings = answers
    brief.foot += filter(None, [view.result.why_not_repeatable])
    brief.warnings = view.result.warnings
    return brief


def _no_plan(view: View) -> Brief:
    result = view.result
    if result.outcome == OUTCOME_INFEASIBLE:
        advice = "Give the demand a shortage_cost and solve again, to see what cannot be delivered."
        causes = [cause.message for cause in result.causes]
        return Brief(view.title, "No plan can meet all the rules", "" if causes else advice, causes)
    lede = f"{ending(result)} It ran for {number(result.seconds)} seconds."
    more = "larger --work-limit" if result.limit == LIMIT_WORK else "longer --time-limit"
    lede += f" There may still be a plan: try a {more}."
    if result.HasField("bound"):
        lede += f" No plan costs less than {view.units.money(result.bound)}."
    return Brief(view.title, "The search ended before it found a plan", lede.strip())
