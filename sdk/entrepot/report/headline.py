"""What stands around a plan's recommendation: its key figures, and what is proven of it."""

from collections import Counter

from entrepot.analysis.stochastic.outcomes import unmet_quantity
from entrepot.analysis.study.broken_rules import is_rounding
from entrepot.analysis.study.service import HORIZON
from entrepot.bounds import AUDIT_PRECISION, margin
from entrepot.report.listing import Brief, Figure
from entrepot.report.recommendation import recommendation
from entrepot.report.view import View
from entrepot.report.wording import ENDINGS, count, number, percent, share_met, span
from entrepot.v1.plan_pb2 import OUTCOME_FEASIBLE

_MOST_NAMED = 3


def plan_brief(view: View) -> Brief:
    """What is said of a plan, but for the listings."""
    return Brief(
        view.title,
        recommendation(view),
        _lede(view),
        _cautions(view),
        _figures(view),
        foot=_foot(view),
    )


def _lede(view: View) -> str:
    money, saving = view.units.money, view.study.saving
    text = f"The plan costs {money(view.plan.cost)}"
    if len(view.periods) > 1:
        text += f" from {span(view.periods)}"
    if saving.HasField("saving"):
        text += f", against {money(saving.today_cost)} for today's network."
        if moved := len(saving.source_changes):
            text += f" {count(moved, 'customer')} change{'s' * (moved == 1)} source."
        return text
    customers = sum(bool(row.customer and row.weight) for row in view.breakdown.cost_by_customer)
    return text + (f", and serves {count(customers, 'customer')}." if customers else ".")


def _cautions(view: View) -> list[str]:
    result, saving, money, cautions = view.result, view.study.saving, view.units.money, []
    if result.broken_rules:
        cautions.append("This plan breaks rules of the network, and is priced all the same.")
    if result.outcome == OUTCOME_FEASIBLE and (left := margin(result)) != 0:
        more = "there may be a better plan" if left is None else f"another may save {money(left)}"
        ending = ENDINGS.get(result.stop_reason, "The search was stopped early.")
        cautions.append(f"{ending} This is the best plan found so far; {more}.")
    if result.HasField("approximation"):
        cautions.append(
            f"This plan comes from an approximation, which puts its cost at "
            f"{money(result.approximation.cost)}; the figures here are what it really costs. "
            + result.approximation.note
        )
    if unmet := unmet_quantity(view.plan):
        customers = count(len({row.customer for row in view.plan.shortages}), "customer")
        cautions.append(
            f"The plan leaves {number(unmet)} units of demand unmet, at {customers}. "
            f"Its cost includes {money(view.plan.costs.shortage)} for that."
        )
    if saving.broken_rules:
        cautions.append(
            "Today's network breaks rules that the plan keeps, and is priced all the same, so the "
            "two are not like for like."
        )
    if view.study.HasField("saving") and not saving.HasField("today_cost"):
        why = " ".join(saving.notes) or f"Its job is {saving.status}."
        cautions.append(f"Today's network could not be priced. {why}")
    return cautions


def _figures(view: View) -> list[Figure]:
    units, saving, figures = view.units, view.study.saving, []
    if saving.HasField("saving"):
        share = (
            f"{percent(abs(saving.saving) / saving.today_cost)} of" if saving.today_cost else "on"
        )
        label = "Saving" if saving.saving >= 0 else "Extra cost"
        figures.append(Figure(label, units.money(abs(saving.saving)), f"{share} today's cost"))
    served = view.accounts.service.spreads[HORIZON] if view.has_accounts else None
    rate = ""
    if served and served.weight and units.weight:
        rate = f"{units.money(view.plan.cost / served.weight)} / {units.weight} delivered"
    figures += [Figure("Total cost", units.money(view.plan.cost), rate), _open_warehouses(view)]
    if served is None or not (wanted := view.accounts.service.wanted[HORIZON]):
        return figures
    today = saving.today_deliveries
    if served.mean is not None:
        note = f"90% within {number(served.reach(0.9) or 0)} km"
        if today.HasField("mean_distance"):
            note = f"{number(today.mean_distance)} km today"
        figures.append(Figure("Mean delivery distance", f"{number(served.mean)} km", note))
    note = f"of {units.weighed(wanted)}" if units.weight else ""
    if today.wanted and not is_rounding(today.delivered, today.wanted):
        note = f"{share_met(today.delivered / today.wanted)} today"
    return [*figures, Figure("Demand met", share_met(served.weight / wanted), note)]


def _open_warehouses(view: View) -> Figure:
    counts = Counter(row.period for row in view.plan.warehouses if row.open)
    by_period = [counts[period] for period in view.periods] or [0]
    fewest, most = min(by_period), max(by_period)
    candidates = count(len({row.warehouse for row in view.plan.warehouses}), "candidate")
    value = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    return Figure("Warehouses open", value, f"of {candidates}")


def _foot(view: View) -> list[str]:
    result, money, saving, left = (
        view.result,
        view.units.money,
        view.study.saving,
        margin(view.result),
    )
    if left is None:
        foot = ["The search ended before it could say how far this plan is from the best."]
    elif not left:
        foot = ["No plan costs less."]
    else:
        foot = [
            f"The plan's cost is within {money(left)} of the best possible: no plan costs less "
            f"than {money(result.bound)}, a gap of {percent(result.gap, 2)}."
        ]
    if left and result.unavoidable_cost and result.HasField("avoidable_gap"):
        foot.append(
            f"Every plan must spend {money(result.unavoidable_cost)}; on the rest the gap is "
            f"{percent(result.avoidable_gap, 2)}."
        )
    width = saving.most_saving - saving.least_saving
    if saving.HasField("most_saving") and width > AUDIT_PRECISION * saving.today_cost:
        least, most = money(saving.least_saving), money(saving.most_saving)
        foot.append(f"With the gaps closed, the saving would be from {least} to {most}.")
    return [*foot, f"The search took {number(result.seconds)} seconds."]
