"""What is said of a hedge, on its page, in its workbook and on the screen."""

from itertools import groupby
from typing import Any

from entrepot.analysis.stochastic.outcomes import known, named, outcomes_of, spread_of
from entrepot.bounds import AUDIT_PRECISION, is_proven_above
from entrepot.report.listing import Brief, Cell, Figure, Listing, Style
from entrepot.report.view import View
from entrepot.report.wording import ENDINGS, count, percent, some, span
from entrepot.v1 import plan_pb2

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

    def brief(self) -> Brief:
        """The headline, the key figures and the tables."""
        money, scenarios = self._units.money, count(len(self._outcomes), "scenario")
        headline = f"One design serves {scenarios} at an expected cost of {money(self._cost)}"
        listings = self._worth(), self._design(), self._scenarios(), self._costs(), self._fresh()
        return Brief(
            self._view.title,
            headline,
            f"{self._beside_base()} {self._beside_foresight()}".strip(),
            self._cautions(),
            self._figures(),
            [listing for listing in listings if listing.rows],
            self._proof(),
        )

    def charts(self) -> dict[str, Any]:
        """What the page's script draws: the chance of each cost, and the largest regrets."""
        outcomes = self._outcomes
        curves: dict[str, list[tuple[float | None, float]]] = {
            "This design": [(o.cost, o.probability) for o in outcomes],
            "The base forecast's design": [(o.base_design_cost, o.probability) for o in outcomes],
            "Perfect foresight": [(o.foresight_cost, o.probability) for o in outcomes],
        }
        regrets = [(o.scenario, o.regret) for o in outcomes if o.regret]
        return {
            "units": {"currency": self._units.prefix},
            "curves": [
                {"name": name, "points": sorted((c, p) for c, p in points if c is not None)}
                for name, points in curves.items()
            ],
            "regrets": sorted(regrets, key=lambda pair: -pair[1])[:_CHARTED],
        }

    def _beside_base(self) -> str:
        if self._unserved:
            return f"The design made for the base forecast cannot serve {some(self._unserved, 4)}."
        if self._base is None:
            return ""
        if (saving := self._base - self._cost) <= AUDIT_PRECISION * self._cost:
            return "No design was found that does better than the one made for the base forecast."
        more = f"{self._units.money(saving)} ({percent(saving / self._base, 2)})"
        is_clear = is_proven_above(self._appraisal.base_design_bound, self._cost)
        doubt = "" if is_clear else ", which is less than the gaps can tell apart"
        return f"It saves {more} over the design made for the base forecast{doubt}."

    def _beside_foresight(self) -> str:
        if self._foresight is None:
            return ""
        found, most = self._cost - self._foresight, self._cost - self._appraisal.foresight_bound
        money, is_exact = self._units.money, most - found <= AUDIT_PRECISION * self._cost
        if most <= AUDIT_PRECISION * self._cost:
            return "Knowing the future in advance would save nothing."
        amount = money(found) if is_exact else f"from {money(found)} to {money(most)}"
        return f"Knowing the future in advance would save {amount} more."

    def _cautions(self) -> list[str]:
        fresh, cautions = self._appraisal.fresh, []
        if ending := ENDINGS.get(self._result.stop_reason):
            cautions.append(ending)
        total = count(len(fresh.futures), "fresh future")
        if unserved := named(fresh, plan_pb2.SERVICE_UNSERVED):
            cautions.append(
                f"The design cannot serve {len(unserved):,} of {total}: {some(unserved, 4)}. "
                "Draw more futures, or give demand a shortage cost."
            )
        if undecided := named(fresh, plan_pb2.SERVICE_UNSPECIFIED):
            cautions.append(f"No plan was found in time for {len(undecided):,} of {total}.")
        return cautions

    def _figures(self) -> list[Figure]:
        money, spread, fresh = self._units.money, self._spread, self._appraisal.fresh
        ends = f"from {money(spread.lowest)} to {money(spread.highest)}"
        figures = [Figure("Expected cost", money(self._cost), ends)]
        if self._unserved:
            note = "that the base forecast's design cannot serve"
            figures.append(Figure("Hedging saves", count(len(self._unserved), "scenario"), note))
        elif self._base is not None:
            note = "over the base forecast's design"
            figures.append(Figure("Hedging saves", money(self._base - self._cost), note))
        if self._foresight is not None:
            saving = money(self._cost - self._foresight)
            figures.append(Figure("Foresight would save", saving, "the expected regret"))
        if fresh.HasField("low"):
            note = f"95% interval: {money(fresh.low)} to {money(fresh.high)}"
            figures.append(Figure("In fresh futures", money(fresh.mean_cost), note))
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
            "Regret is a scenario's cost less that of the cheapest plan found for it alone.",
        ]

    def _worth(self) -> Listing:
        appraisal, cost = self._appraisal, self._cost
        designs = [
            ("The base forecast's design", self._base, appraisal.base_design_bound),
            ("This design", cost, known(self._result, "bound")),
            ("Perfect foresight", self._foresight, appraisal.foresight_bound),
        ]
        rows: list[list[Cell]] = [
            [name, its, its - cost, its / cost - 1 if cost else None, bound]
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
        """Each run of periods in one state, but for the closed ones that every future agrees on."""
        total, rows = len(self._outcomes), list[list[Cell]]()
        agreements = self._appraisal.agreements or [
            plan_pb2.Agreement(state=state) for state in self._view.plan.warehouses
        ]
        is_known = bool(self._appraisal.agreements)
        for (warehouse, plant, is_open, size), members in groupby(
            agreements, lambda a: (a.state.warehouse, a.state.plant, a.state.open, a.state.size)
        ):
            run = list(members)
            doubted = [a.state.period for a in run if is_known and a.scenarios < total]
            if is_open or doubted:
                weakest = min(run, key=lambda agreement: agreement.probability)
                verdict = f"not in {some(doubted, 4)}" if doubted else "yes" * is_known
                rows.append(
                    [
                        warehouse or plant,
                        f"open, {size}" if size else "open" if is_open else "closed",
                        span([agreement.state.period for agreement in run]),
                        "no" if len(doubted) == len(run) else verdict,
                        weakest.probability if is_known else None,
                    ]
                )
        rows.sort(key=lambda row: row[1] == "closed")
        columns = [(title, Style.TEXT) for title in ("Site", "Decision", "Periods", "All agree")]
        note = (
            "A future agrees if the best design found for it alone does the same. The share is by "
            "probability, in the period of least agreement. All agree that the rest is closed."
        )
        columns.append(("Share that agrees", Style.SHARE))
        return Listing("design", "Contracts", columns, rows, note * is_known)

    def _scenarios(self) -> Listing:
        rows: list[list[Cell]] = [
            [
                o.scenario,
                o.probability,
                o.cost,
                o.foresight_cost,
                o.regret,
                "no plan" if o.base_design == "unserved" else o.base_design_cost,
            ]
            for o in sorted(self._outcomes, key=lambda outcome: -(outcome.regret or 0))
        ]
        amounts = self._units.in_money("Cost"), "With foresight", "Regret", "Base design"
        columns = [("Scenario", Style.TEXT), ("Probability", Style.SHARE)]
        columns += [(title, Style.AMOUNT) for title in amounts]
        return Listing("scenarios", "Scenarios", columns, rows)

    def _costs(self) -> Listing:
        titles = "Lowest", "10th percentile", "Median", "90th percentile", "Highest", "Deviation"
        columns = [(title, Style.AMOUNT) for title in titles]
        return Listing("spread", self._units.in_money("Spread of cost"), columns, [self._spread])

    def _fresh(self) -> Listing:
        fresh, money = self._appraisal.fresh, self._units.money
        lacking = {plan_pb2.SERVICE_UNSERVED: "no plan", plan_pb2.SERVICE_UNSPECIFIED: "not known"}
        rows: list[list[Cell]] = [
            [row.name, lacking.get(row.service, row.cost), row.description]
            for row in sorted(fresh.futures, key=lambda row: (row.HasField("cost"), -row.cost))
        ]
        served = len(named(fresh, plan_pb2.SERVICE_SERVED))
        note = f"Of {count(len(rows), 'fresh future')}, the design has a plan for {served:,}"
        if fresh.HasField("mean_cost"):
            note += f", at a mean cost of {money(fresh.mean_cost)}"
        if fresh.HasField("low"):
            note += f" (95% interval: {money(fresh.low)} to {money(fresh.high)})"
        columns = [
            ("Future", Style.TEXT),
            (self._units.in_money("Cost"), Style.AMOUNT),
            ("What happens", Style.TEXT),
        ]
        return Listing("fresh", "Futures that it was not chosen on", columns, rows, f"{note}.")
