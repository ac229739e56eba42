"""What stands around a plan's recommendation: its key figures, and what is proven of it."""

from collections import Counter

from entrepot.analysis.stochastic.outcomes import unmet_quantity
from entrepot.analysis.study.broken_rules import is_rounding
from entrepot.analysis.study.cash import holds_free_stock, is_discounted
from entrepot.analysis.study.service import HORIZON
from entrepot.bounds import AUDIT_PRECISION, margin
from entrepot.report.cost_listings import investment_figures, outcome_figures
from entrepot.report.listing import Brief, Figure
from entrepot.report.recommendation import recommendation
from entrepot.report.robustness import robustness_cautions
from entrepot.report.view import View
from entrepot.report.wording import count, ending, number, percent, share_met, span
from entrepot.v1.plan_pb2 import OUTCOME_FEASIBLE


def plan_brief(view: View) -> Brief:
    """What is said of a plan, but for the listings."""
    return Brief(
        view.title,
        _headline(view),
        _lede(view),
        [*_cautions(view), *_baseline_cautions(view), *robustness_cautions(view)],
        _figures(view),
        foot=_foot(view),
    )


def _headline(view: View) -> str:
    headline, check, saving = recommendation(view), view.baseline, view.study.saving.saving
    if check and check.error and 0 < saving <= check.error_in_money:
        error = view.headline_units.money(check.error_in_money)
        return (
            f"{headline}; but the model's error on today's freight, {error}, is at least as large"
        )
    return headline


def _lede(view: View) -> str:
    money, saving = view.headline_units.money, view.study.saving
    text = f"The plan costs {money(view.plan.cost)}"
    if len(view.periods) > 1:
        text += f" from {span(view.periods)}"
    if saving.HasField("saving"):
        text += f", against {money(saving.today_cost)} for today's network."
        if (check := view.baseline) and check.error is not None:
            text += f" Modelled freight differs from the bills by {percent(check.error, 1, '+')}."
            if view.evidence.history and view.evidence.history.fit:
                text = f"{text[:-1]}, at rates that were fitted to them."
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
        why = ending(result) or "The search was stopped early."
        cautions.append(f"{why} This is the best plan found so far; {more}.")
    if result.HasField("approximation"):
        cautions.append(
            f"This plan comes from an approximation, which puts its cost at "
            f"{money(result.approximation.cost)}; the figures here are what it really costs. "
            + result.approximation.note
        )
    if unmet := unmet_quantity(view.plan):
        lost = view.plan.costs.shortage + view.plan.costs.lost_revenue
        customers = count(len({row.customer for row in view.plan.shortages}), "customer")
        cautions.append(
            f"The plan leaves {number(unmet)} units of demand unmet, at {customers}. "
            f"Its cost includes {money(lost)} for that."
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


def _baseline_cautions(view: View) -> list[str]:
    check, history, saving, cautions = view.baseline, view.evidence.history, view.study.saving, []
    if check and check.error is None:
        cautions.append("The bills give no amounts, so the model's freight could not be checked.")
    elif check and 0 < saving.design_saving <= check.error_in_money < saving.saving:
        error = view.headline_units.money(check.error_in_money)
        cautions.append(
            f"The model's error on today's freight, {error}, is at least as large as what the "
            "change of sites saves."
        )
    if history and view.accounts.network.has_free_sources:
        cautions.append(
            "The network has no plants, so supplying a warehouse is taken to be free, wherever it "
            "is. List the plants to count inbound freight."
        )
    if history and view.leaves_out_transfers:
        bills = history.bills
        paid = sum(it for it in bills.paid[bills.kind == "transfer"].tolist() if it > 0)
        transfers = f"transfers ({view.headline_units.money(paid)} paid)" if paid else "transfers"
        cautions[-1] += f" Today's {transfers} are left out of its cost, and are no saving."
    if view.investment and view.investment.amount > 0 and holds_free_stock(view.accounts):
        cautions.append(
            "Stock costs nothing to hold here, and the plan ships goods well before they are "
            "wanted. That brings its cash forward and may delay the payback: give a holding_cost."
        )
    if history and not history.has_rents:
        cautions.append("No rents are given, so the design ignores what it costs to have a site.")
    return cautions


def _figures(view: View) -> list[Figure]:
    units, saving, figures = view.headline_units, view.study.saving, []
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
    figures += [Figure("Total cost", units.money(view.plan.cost), rate)]
    figures += [*investment_figures(view), *outcome_figures(view), _open_warehouses(view)]
    if served is None or not (wanted := view.accounts.service.wanted[HORIZON]):
        return figures
    today = saving.today_deliveries
    if served.mean is not None:
        note = f"90% within {units.length(served.reach(0.9) or 0)}"
        if today.HasField("mean_distance"):
            note = f"{units.length(today.mean_distance)} today"
        figures.append(Figure("Mean delivery distance", units.length(served.mean), note))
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
    if view.has_accounts and is_discounted(view.accounts):
        foot.append("Costs, savings and the bound are present values, unless a table says not.")
    return [*foot, f"The search took {number(result.seconds)} seconds."]
