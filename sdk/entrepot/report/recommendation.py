"""What to do, in one sentence that credits each decision only with its own part of the saving."""

from collections import Counter, defaultdict

from entrepot.analysis.study.choices import KINDS, Resizing
from entrepot.bounds import AUDIT_PRECISION, Difference
from entrepot.problem.schema import listed
from entrepot.problem.sites import Site
from entrepot.report.view import View
from entrepot.report.wording import count, some
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE
from entrepot.v1.study_pb2 import SiteChange

_MOST_NAMED = 3
_REPLAN = "Keep today's sites and replan the shipments"


def recommendation(view: View) -> str:
    """The headline of a plan."""
    steps = site_steps(view)
    if view.study.saving.HasField("saving"):
        return capitalised(_with_saving(view, steps))
    if view.changes:
        return capitalised(steps) or "Keep the sites that are open now"
    names = [name for kind, name in view.design if kind == SITE_TYPE_WAREHOUSE]
    then = f", and {steps}" * bool(steps)
    if not 0 < len(names) <= _MOST_NAMED:
        return f"Use {count(len(names), 'warehouse') if names else 'no warehouse'}{then}"
    return f"Use {some(names)}{then}"


def decision(view: View, site: Site) -> str:
    """What becomes of one site, for a table."""
    row, changes = view.changes.get(site), view.resizings.get(site, [])
    resized = listed(list(map(_resizing, changes)), "and") if changes else ""
    steps = ["Keep" if resized and _only_resizes(row) else _decision(row)]
    return capitalised(", ".join(filter(None, [*steps, resized and f"change size {resized}"])))


def _resizing(change: Resizing) -> str:
    return f"from {change.before} to {change.after} in {change.period}"


def _only_resizes(row: SiteChange | None) -> bool:
    """For a site that changes size: whether it is open in the same periods as today."""
    return row is not None and row.today_periods == row.plan_periods and not row.closes_in


def _decision(row: SiteChange | None) -> str:
    if row is None:
        return ""
    if row.closes_in:
        return f"Close in {row.closes_in}" + f", reopen in {row.reopens_in}" * bool(row.reopens_in)
    return {"opens": "Open", "closes": "Close", "stays": "Keep"}.get(row.change, "Change")


def site_steps(view: View, most_named: int = _MOST_NAMED) -> str:
    """Such as "open A and close B"; "" if every site stays as it is."""
    verbs = {"opens": "open", "closes": "close"}
    groups: dict[str, list[SiteChange]] = defaultdict(list, open=[], close=[])
    for site, row in view.changes.items():
        if row.change != "stays" and not (site in view.resizings and _only_resizes(row)):
            verb = "close" if row.closes_in else verbs.get(row.change, "change the contract of")
            groups["close and later reopen" if row.reopens_in else verb].append(row)
    is_long, steps = sum(map(len, groups.values())) > most_named, []
    for verb, rows in groups.items():
        if len(rows) == 1 and rows[0].reopens_in:
            steps += [f"close {rows[0].site} in {rows[0].closes_in}"]
            steps += [f"reopen it in {rows[0].reopens_in}"]
        elif rows:
            kinds = Counter(KINDS[row.site_type] for row in rows)
            counted = [count(how_many, noun) for noun, how_many in kinds.items()]
            named = [r.site + f" in {r.closes_in}" * bool(r.closes_in) for r in rows]
            names = listed(counted if is_long and rows[1:] else named, "and")
            steps.append(f"{verb.replace('contract', 'contracts') if rows[1:] else verb} {names}")
    stays = {site for site, row in view.changes.items() if row.change == "stays"}
    resized = {site: its for site, its in view.resizings.items() if site not in stays}
    if len(resized) > 1 and len(resized) + sum(map(len, groups.values())) > most_named:
        steps.append(f"change the size of {count(len(resized), 'site')}")
    else:
        for (_, name), its in resized.items():
            steps.append(f"change the size of {name} {listed(list(map(_resizing, its)), 'and')}")
    return listed(steps, "and") if steps else ""


def capitalised(text: str) -> str:
    """With its first letter a capital, and the names in it as they are."""
    return text[:1].upper() + text[1:]


def _with_saving(view: View, steps: str) -> str:
    saving, money = view.study.saving, view.headline_units.money
    nothing = AUDIT_PRECISION * saving.today_cost
    if saving.saving <= nothing:
        if not saving.broken_rules:
            return "Keep today's network: no cheaper plan was found"
        extra = f"for {money(-saving.saving)} more than" if saving.saving else "at the cost of"
        return f"{steps or _REPLAN} to meet every rule, {extra} today"
    if not steps:
        return f"{_REPLAN} to save {money(saving.saving)}"
    if not saving.HasField("design_saving"):
        return f"{steps}, and replan the shipments, to save {money(saving.saving)} in all"
    found = saving.design_saving
    by_sites = view.headline_units.estimate(
        Difference(found, saving.least_design_saving, found, view.plan.cost)
    )
    if saving.replanning_saving < -nothing:  # Today is cheap because it breaks rules.
        return f"{steps} and meet every rule to save {money(saving.saving)}"
    if saving.replanning_saving <= nothing:
        return f"{steps} to save {by_sites}"
    first = f"replan today's shipments to save {money(saving.replanning_saving)}"
    if found > nothing:
        return f"{first}, then {steps} to save {by_sites} more"
    if saving.best_run_broken_rules:
        return f"{first}, then {steps} to meet every rule, which gives back {money(-found)}"
    return f"{first}; to {steps} as well saves no more"
