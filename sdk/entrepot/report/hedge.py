"""What is said of a hedge, on its page, in its workbook and in the terminal."""

from itertools import groupby
from typing import Any

from entrepot.analysis.stochastic.outcomes import known, outcomes_of, regret_of, spread_of
from entrepot.audit.network import IndexedProblem
from entrepot.bounds import AUDIT_PRECISION, Difference, is_proven_above, subtract
from entrepot.report.cost_listings import cost_listings, outcome_figures
from entrepot.report.fresh import fresh_cautions, fresh_listing, interval
from entrepot.report.layout import expected_loads, lay_out
from entrepot.report.listing import Brief, Cell, Figure, Listing, Style
from entrepot.report.recommendation import site_steps
from entrepot.report.view import View
from entrepot.report.wording import count, ending, number, percent, some, span
from entrepot.v1 import plan_pb2

_MOST_NAMED = 30
_CHARTED = 10


class Hedged:
    """A hedged design beside the base forecast's design, and beside perfect foresight."""

    def __init__(self, view: View) -> None:
        self._view, self._result, self._units = view, view.result, view.units
        self._cost, self._appraisal = view.plan.cost, view.result.appraisal
        self._outcomes, self._spread = outcomes_of(view.result), spread_of(view.plan)
        self._unserved = [o.scenario for o in self._outcomes if o.base_design == "unserved"]
        self._base = known(self._appraisal, "base_design_cost")
        self._foresight = known(self._appraisal, "foresight_cost")
        self._short = [o for o in self._outcomes if o.unmet_quantity]
        self._unsettled = [o.scenario for o in self._outcomes if not o.settled]
        self._regret = regret_of(self._cost, self._appraisal)
        base = self._appraisal.base_design_cost, self._appraisal.base_design_bound
        self._saving = Difference.between(*base, self._cost, self._cost)

    def brief(self) -> Brief:
        """The headline, the key figures and the tables."""
        cost, scenarios = self._units.money(self._cost), count(len(self._outcomes), "scenario")
        headline = f"One design serves {scenarios} at an expected cost of {cost}"
        if self._short:
            headline = (
                f"One design for {scenarios} has an expected cost of {cost}, and leaves demand "
                f"unmet in {len(self._short):,}"
            )
        steps = site_steps(self._view, _MOST_NAMED)
        lede = [
            f"The design is to {steps}." * bool(steps),
            self._beside_base(),
            self._beside_foresight(),
        ]
        listings = [self._worth(), self._design(), self._scenarios(), self._costs()]
        listings += [fresh_listing(self._appraisal.fresh, self._units), *cost_listings(self._view)]
        return Brief(
            self._view.title,
            headline,
            " ".join(filter(None, lede)),
            self._cautions(),
            [*self._figures(), *outcome_figures(self._view)],
            [listing for listing in listings if listing.rows],
            self._proof(),
        )

    def charts(self) -> dict[str, Any]:
        """What the page's script draws: the network, the chance of each cost, and the regrets."""
        view, outcomes = self._view, self._outcomes
        curves: dict[str, list[tuple[float | None, float]]] = {
            "This design": [(o.cost, o.probability) for o in outcomes],
            "The base forecast's design": [(o.base_design_cost, o.probability) for o in outcomes],
            "Best found with foresight": [(o.foresight_cost, o.probability) for o in outcomes],
        }
        regretted = [o for o in outcomes if (o.regret if o.settled else o.most_regret)]
        network = IndexedProblem(view.problem) if view.problem and view.problem.demand else None
        return {
            "units": {"currency": self._units.prefix, "weight": self._units.weight},
            "periods": network and network.periods,
            "network": network and lay_out(view, network, expected_loads(network, view.plan)),
            "closed": [row.site for row in view.changes.values() if row.change == "closes"],
            "curves": [
                {"name": name, "points": sorted((c, p) for c, p in points if c is not None)}
                for name, points in curves.items()
            ],
            "regrets": [
                {
                    "name": o.scenario,
                    "difference": o.regret,
                    "range": [o.regret, o.most_regret],
                    "loose": not o.settled,
                }
                for o in sorted(regretted, key=lambda o: -(o.most_regret or 0))[:_CHARTED]
            ],
        }

    def _beside_base(self) -> str:
        if self._unserved:
            return f"The design made for the base forecast cannot serve {some(self._unserved, 4)}."
        if self._base is None:
            return ""
        if self._saving.found <= AUDIT_PRECISION * self._cost:
            return "No design was found that does better than the one made for the base forecast."
        more = self._units.estimate(self._saving)
        more += f" ({percent(self._saving.found / self._base, 2)})" * self._saving.is_known
        is_clear = is_proven_above(self._appraisal.base_design_bound, self._cost)
        doubt = "" if is_clear else ", which is less than the gaps can tell apart"
        return f"It saves {more} over the design made for the base forecast{doubt}."

    def _beside_foresight(self) -> str:
        if self._foresight is None:
            return ""
        if self._regret.most <= AUDIT_PRECISION * self._cost:
            return "Knowing the future in advance would save nothing."
        if self._regret.is_known and not self._regret.found:
            most = self._units.money(self._regret.most)
            return f"Knowing the future in advance would save at most {most}."
        return (
            f"Knowing the future in advance would save {self._units.estimate(self._regret)} more."
        )

    def _cautions(self) -> list[str]:
        cautions = [why] if (why := ending(self._result)) else []
        if self._short:
            worst = sorted(self._short, key=lambda outcome: -outcome.unmet_quantity)
            amounts = some((f"{number(o.unmet_quantity)} units in {o.scenario}" for o in worst), 4)
            cautions.append(f"Demand is left unmet, at its shortage cost: {amounts}.")
        if self._unsettled and self._appraisal.scenarios:
            cautions.append(
                f"The best design for {some(self._unsettled, 4)} alone was not established, so "
                "the regret there is a range, and agreement is not proven. A smaller --gap or a "
                "longer --time-limit narrows it."
            )
        if self._appraisal.base_design_unfinished:
            cautions.append(
                "The search for the base forecast's design was cut short. A better one may do "
                "better in these scenarios too."
            )
        return cautions + fresh_cautions(self._appraisal.fresh)

    def _figures(self) -> list[Figure]:
        units, spread, fresh = self._units, self._spread, self._appraisal.fresh
        ends = f"from {units.money(spread.lowest)} to {units.money(spread.highest)}"
        figures = [Figure("Expected cost", units.money(self._cost), ends)]
        if self._unserved:
            note = "that the base forecast's design cannot serve"
            figures.append(Figure("Hedging saves", count(len(self._unserved), "scenario"), note))
        elif self._base is not None:
            note = "over the base forecast's design (the VSS)"
            figures.append(Figure("Hedging saves", units.estimate(self._saving), note))
        if self._foresight is not None:
            note = "the expected regret (the EVPI)"
            figures.append(Figure("Foresight would save", units.estimate(self._regret), note))
        if fresh.HasField("low"):
            mean, label = units.money(fresh.mean_cost), "In fresh scenarios"
            label += " that it serves" * any(not row.HasField("cost") for row in fresh.futures)
            figures.append(Figure(label, mean, interval(fresh, units)))
        return figures

    def _proof(self) -> list[str]:
        result = self._result
        bound = "No bound on the expected cost is known yet."
        if result.HasField("gap"):
            bound = (
                f"No design has an expected cost below {self._units.money(result.bound)}, "
                f"a gap of {percent(result.gap, 2)}."
            )
        return [
            bound,
            "Every scenario's plan has been audited.",
            "Regret is a scenario's cost less that of the best plan for it alone.",
        ]

    def _worth(self) -> Listing:
        appraisal, cost = self._appraisal, self._cost
        designs = [
            ("The base forecast's design", self._base, appraisal.base_design_bound),
            ("This design", cost, known(self._result, "bound")),
            ("Best found with foresight", self._foresight, appraisal.foresight_bound),
        ]
        rows: list[list[Cell]] = [
            [name, its, subtract(its, cost), its / cost - 1 if cost else None, bound]
            for name, its, bound in designs
            if its is not None
        ]
        columns = [
            ("Design", Style.TEXT),
            (self._units.in_money("Expected cost"), Style.AMOUNT),
            ("Difference", Style.CHANGE),
            ("Change", Style.SHARE_CHANGE),
            ("At least", Style.AMOUNT),
        ]
        return Listing("worth", "What hedging is worth", columns, rows if len(rows) > 1 else [])

    def _design(self) -> Listing:
        """Each run of periods in one state, but for the closed ones that are not news."""
        total, rows = len(self._outcomes), list[list[Cell]]()
        agreements = self._appraisal.agreements or [
            plan_pb2.Agreement(state=state) for state in self._view.plan.warehouses
        ]
        is_known = bool(self._appraisal.agreements)
        agreed = "not proven" if self._unsettled else "yes"
        for name, its in groupby(agreements, lambda a: a.state.warehouse or a.state.plant):
            was_open, follows_open = name in self._view.open_today, False
            for nth, ((is_open, size), members) in enumerate(
                groupby(its, lambda a: (a.state.open, a.state.size))
            ):
                run = list(members)
                doubted = [a.state.period for a in run if is_known and a.scenarios < total]
                verb = "closed" if not is_open else "open"
                if was_open:
                    verb = "close" if not is_open else "reopen" if nth else "keep"
                if is_open and follows_open:
                    verb = "change size"
                follows_open = is_open
                if is_open or doubted or was_open:
                    verdict = f"not in {some(doubted, 4)}" if doubted else agreed * is_known
                    rows.append(
                        [
                            name,
                            f"{verb}, {size}" if size else verb,
                            span([agreement.state.period for agreement in run]),
                            "no" if len(doubted) == len(run) else verdict,
                            min(agreement.probability for agreement in run) if is_known else None,
                        ]
                    )
        rows.sort(key=lambda row: row[1] == "closed")
        columns = [(title, Style.TEXT) for title in ("Site", "Decision", "Periods", "All agree")]
        note = (
            "A scenario agrees if the best design found for it alone does the same. The share is "
            "by probability, in the period of least agreement. None of them opens any other site."
        )
        columns.append(("Share that agrees", Style.SHARE))
        return Listing("design", "Contracts", columns, rows, note * is_known)

    def _scenarios(self) -> Listing:
        profits = {part.name: known(part.plan, "profit") for part in self._view.plan.scenarios}
        rows: list[list[Cell]] = [
            [
                o.scenario,
                o.probability,
                o.cost,
                profits[o.scenario],
                o.unmet_quantity or None,
                *([o.foresight_cost, o.regret] if o.settled else [None, None]),
                *([None, None] if o.settled else [o.regret, o.most_regret]),
                "no plan" if o.base_design == "unserved" else o.base_design_cost,
            ]
            for o in sorted(self._outcomes, key=lambda outcome: -(outcome.most_regret or 0))
        ]
        amounts = [
            self._units.in_money("Cost"),
            "Profit",
            "Units unmet",
            "With foresight",
            "Regret",
        ]
        amounts += ["Regret, at least", "Regret, at most", "Base design"]
        columns = [("Scenario", Style.TEXT), ("Probability", Style.SHARE)]
        columns += [(title, Style.AMOUNT) for title in amounts]
        return Listing("scenarios", "Scenarios", columns, rows)

    def _costs(self) -> Listing:
        spread = self._spread
        titles = "Lowest", "10th percentile", "Median", "90th percentile", "Highest", "Deviation"
        columns = [(title, Style.AMOUNT) for title in titles]
        return Listing(
            "spread",
            self._units.in_money("Spread of cost"),
            columns,
            [[*spread[:-1], subtract(spread[-1], 0.0, self._cost)]],
        )
