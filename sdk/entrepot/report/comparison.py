"""What is said of a batch, on its page, in its workbook and in the terminal."""

import math
from collections.abc import Iterable
from typing import Any

from entrepot.analysis.stochastic.outcomes import known
from entrepot.analysis.study.answers import status_of
from entrepot.audit.ledger import COST_KINDS
from entrepot.bounds import AUDIT_PRECISION, Difference, is_within_gaps, most_saved, subtract
from entrepot.report.listing import Brief, Cell, Figure, Listing, Style
from entrepot.report.wording import Units, count, kind_name, percent, some, why_no_plan
from entrepot.v1.batch_pb2 import Comparison, ScenarioComparison, WarehouseDifference
from entrepot.v1.problem_pb2 import Problem

_CHARTED_SCENARIOS = 30
_CLOSE = " (too close to call)"


class Compared:
    """A batch's scenarios beside its base: by cost, or by cost per unit if their demand differs."""

    def __init__(
        self,
        comparison: Comparison,
        problem: Problem | None = None,
        title: str = "",
        warnings: Iterable[str] = (),
    ) -> None:
        self.rows, self.warnings = list(comparison.scenarios), list(warnings)
        self.units = units = Units.of(problem)
        self.open_today = (
            {r.warehouse for r in problem.warehouses if r.HasField("open_for")}
            if problem
            else set()
        )
        self.title = title or "Scenarios compared"
        self.base = base = self.rows[0] if self.rows else ScenarioComparison()
        self.compared = [row for row in self.rows if row.HasField("difference")]
        self.by_unit = bool(self._delivered(base)) and any(
            map(self._has_other_demand, self.compared)
        )
        if self.by_unit:
            self.compared = [row for row in self.compared if self._delivered(row)]
        self._short = [row.job.name for row in self.rows if _is_short(row)]
        self.measure = f"cost / {units.weight or 'unit'} delivered" if self.by_unit else "cost"
        self.kinds = [
            k
            for k in COST_KINDS
            if any(subtract(getattr(r.costs, k), 0.0, r.cost) for r in self.rows)
        ]

    def brief(self) -> Brief:
        """The headline, the key figures and the tables."""
        brief = Brief(self.title, self._headline(), self._lede(), self._cautions())
        brief.warnings = self.warnings
        if self.compared:
            brief.figures = self._figures()
        listings = self._scenarios(), self.causes(), self._deliveries(), self._kinds()
        brief.listings = [each for each in (*listings, self._outcomes()) if len(each.columns) > 1]
        if any(map(self._is_unclear, self.compared)):
            brief.foot.append(
                f"A change in {self.measure} is too close to call if the gaps could account for it."
            )
        brief.foot.append("A gap is the most that another plan could save in that scenario.")
        return brief

    def charts(self) -> dict[str, Any]:
        """What the page's script draws: the largest changes, in all and by kind."""
        by_size = sorted(self.compared, key=lambda row: -abs(self._change(row)))
        charted = sorted(by_size[:_CHARTED_SCENARIOS], key=self._change)
        return {
            "kinds": self.kinds,
            "compared": len(self.compared),
            "measure": self.units.in_money(f"Change in {self.measure}"),
            "scenarios": [
                {
                    "name": row.job.name,
                    "difference": self._change(row),
                    "range": self._range(row),
                    "unclear": self._is_unclear(row),
                    "differences": {kind: self._change(row, kind) for kind in self.kinds},
                }
                for row in charted
            ],
        }

    def _share(self, row: ScenarioComparison) -> float | None:
        """A scenario's change as a share of the base, if it has one."""
        if not row.HasField("difference") or (self.by_unit and not self._delivered(row)):
            return None
        usual = self._rate(self.base, self.base.cost)
        return self._change(row) / usual if usual else None

    def _delivered(self, row: ScenarioComparison) -> float:
        return row.deliveries.delivered if self.units.weight else row.deliveries.units

    def _has_other_demand(self, row: ScenarioComparison) -> bool:
        usual = self.base.deliveries.wanted
        return (
            row.HasField("deliveries")
            and abs(row.deliveries.wanted - usual) > AUDIT_PRECISION * usual
        )

    def _rate(self, row: ScenarioComparison, money: float) -> float:
        return money / self._delivered(row) if self.by_unit else money

    def _change(self, row: ScenarioComparison, kind: str = "") -> float:
        """In the measure of the comparison: of the whole cost, or of one kind."""
        new, old = (
            self._rate(it, getattr(it.costs, kind) if kind else it.cost) for it in (row, self.base)
        )
        return subtract(new, old, self._rate(self.base, self.base.cost))

    def _range(self, row: ScenarioComparison) -> tuple[float, float]:
        """Where the change between the two optima can lie."""
        ends = (self._rate(it, money) for it in (row, self.base) for money in (it.cost, it.bound))
        return Difference.between(*ends)[1:3]

    def _money_range(self, row: ScenarioComparison) -> list[Cell]:
        """Where the difference in money can lie, unless it is exact."""
        it = Difference.between(row.cost, row.bound, self.base.cost, self.base.bound)
        return (
            [None, None] if it.is_exact or not row.HasField("difference") else [it.least, it.most]
        )

    def _is_unclear(self, row: ScenarioComparison) -> bool:
        """Whether either could be the cheaper. Two proven optima never are: they may be equal."""
        base, rate = self.base, self._rate
        ends = [rate(it, money) for it in (base, row) for money in (it.cost, it.bound)]
        return is_within_gaps(*ends) and any(most_saved(it.cost, it.bound) for it in (base, row))

    def _in_words(self, row: ScenarioComparison) -> str:
        share = self._share(row)
        change = (
            self.units.money(self._change(row), "+") if share is None else percent(share, 1, "+")
        )
        return "≈ " * self._is_unclear(row) + change

    def _headline(self) -> str:
        if not self.base.HasField("cost"):
            return "The base has no plan, so there are no differences to show"
        planned = [row for row in self.rows if row.HasField("difference")]
        if not planned:
            return "No scenario has a plan to set beside the base"
        same = sum(set(row.open_warehouses) == set(self.base.open_warehouses) for row in planned)
        total = len(self.rows) - 1
        if total == 1:
            return f"The scenario {'uses' if same else 'changes'} the base's warehouses"
        share = "All" if same == total else f"{same or 'None'} of"
        verb = "uses" if same <= 1 else "use"
        lacking = total - len(planned)
        rest = f"; {lacking:,} {'has' if lacking == 1 else 'have'} no plan" * bool(lacking)
        return f"{share} {count(total, 'scenario')} {verb} the same warehouses as the base{rest}"

    def _lede(self) -> str:
        if not self.base.HasField("cost"):
            return ""
        sites = some(self.base.open_warehouses, 4) or "no warehouse"
        lede = f"The base costs {self.units.money(self.base.cost)}, with {sites}."
        if self.by_unit:
            unit = self.units.weight or "unit"
            lede += f" Demand differs, so scenarios are compared by the cost per {unit} delivered."
        return lede

    def _cautions(self) -> list[str]:
        cautions = []
        if self.base.HasField("cost") and status_of(self.base.job) not in (
            "optimal",
            "unspecified",
        ):
            gap = f": its gap is {percent(self.base.gap, 2)}" if self.base.HasField("gap") else ""
            cautions.append(
                f"The base is not proven{gap}. The differences, and any scenario that keeps its "
                "contracts, rest on its plan. Give it more time with --time-limit."
            )
        if source := self.base.job.plan_source:
            cautions.append(f"The base has the plan that {source} found, which was cheaper for it.")
        if self._short:
            cautions.append(
                f"Some demand is left unmet, at its shortage cost, in {some(self._short, 4)}."
            )
        if not all(
            math.isclose(*map(_worth, (it, self.base)), rel_tol=1e-6) for it in self.compared
        ):
            cautions.append(
                "Prices or demand differ, so judge the scenarios by profit, not by cost."
            )
        if lacking := [row.job.name for row in self.rows[1:] if not row.HasField("cost")]:
            cautions.append(f"There is no plan for {some(lacking, 4)}.")
        return cautions

    def _figures(self) -> list[Figure]:
        base, money = self.base, self.units.money
        note = f"{money(self._rate(base, base.cost))}{self.measure[4:]}" if self.by_unit else ""
        figures = [Figure("Base cost", money(base.cost), note)]
        for word, pick, sign in (("rise", max, 1), ("fall", min, -1)):
            row = pick(self.compared, key=self._change)
            if sign * self._change(row) > AUDIT_PRECISION * self._rate(base, base.cost):
                name = row.job.name
                if self._has_other_demand(row) and base.deliveries.wanted:
                    more = row.deliveries.wanted / base.deliveries.wanted - 1
                    name += (
                        f", with {percent(abs(more), 0)} {'more' if more > 0 else 'less'} demand"
                    )
                figures.append(
                    Figure(f"Largest {word} in {self.measure}", self._in_words(row), name)
                )
        return figures

    def _scenarios(self) -> Listing:
        compared, base = set(map(id, self.compared)), self.base
        rows: list[list[Cell]] = [
            [
                row.job.name,
                known(row, "cost"),
                known(row, "difference"),
                *self._money_range(row),
                row.difference / base.cost if row.HasField("difference") and base.cost else None,
                known(row, "gap"),
                self._design(row) + _CLOSE * (id(row) in compared and self._is_unclear(row)),
            ]
            for row in self.rows
        ]
        columns = [
            ("Scenario", Style.TEXT),
            (self.units.in_money("Cost"), Style.AMOUNT),
            ("Difference", Style.CHANGE),
            ("At least", Style.CHANGE),
            ("At most", Style.CHANGE),
            ("Change", Style.SHARE_CHANGE),
            ("Gap", Style.GAP),
            ("Warehouses", Style.TEXT),
        ]
        return Listing("scenarios", "Scenarios", columns, rows)

    def held(self) -> Listing:
        """The scenarios of a batch in which all have the base's design."""
        rows: list[list[Cell]] = [
            [
                "The plan" if row is self.base else row.job.name,
                known(row, "cost"),
                known(row, "difference"),
                *self._money_range(row),
                self._share(row) if self.by_unit else None,
                known(row, "profit"),
                _met(row) if self._short else None,
                "" if row.HasField("cost") else self._design(row),
            ]
            for row in self.rows
        ]
        columns = [
            ("Scenario", Style.TEXT),
            (self.units.in_money("Cost"), Style.AMOUNT),
            *((title, Style.CHANGE) for title in ("Difference", "At least", "At most")),
            (f"Change / {self.units.weight or 'unit'}", Style.SHARE_CHANGE),
            (self.units.in_money("Profit"), Style.AMOUNT),
            ("Demand met", Style.SHARE),
            ("Note", Style.TEXT),
        ]
        return Listing("trials", "What if things turn out otherwise?", columns, rows)

    def _outcomes(self) -> Listing:
        def beside_base(row: ScenarioComparison, name: str) -> list[Cell]:
            has_both = row is not self.base and row.HasField(name) and self.base.HasField(name)  # type: ignore[arg-type]
            change = subtract(getattr(row, name), getattr(self.base, name))
            return [known(row, name), change if has_both else None]

        rows: list[list[Cell]] = [
            [
                row.job.name,
                known(row, "revenue"),
                *beside_base(row, "profit"),
                *beside_base(row, "co2"),
            ]
            for row in self.rows
            if row.HasField("cost")
        ]
        columns = [
            ("Scenario", Style.TEXT),
            (self.units.in_money("Revenue"), Style.AMOUNT),
            (self.units.in_money("Profit"), Style.AMOUNT),
            ("Change in profit", Style.CHANGE),
            ("CO2", Style.AMOUNT),
            ("Change in CO2", Style.CHANGE),
        ]
        parts = {"profit": "profit", "co2": "carbon"}
        shown = [
            word
            for name, word in parts.items()
            if any(known(r, name) is not None for r in self.rows)
        ]
        return Listing("outcomes", " and ".join(shown).capitalize(), columns, rows)

    def _deliveries(self) -> Listing:
        rows: list[list[Cell]] = [
            [
                row.job.name,
                (delivered := self._delivered(row) if self.by_unit else None),
                _met(row) if self._short else None,
                row.cost / delivered if delivered else None,
                self._share(row) if self.by_unit else None,
                self.units.far(known(row.deliveries, "mean_distance")),
            ]
            for row in self.rows
            if row.HasField("deliveries")
        ]
        unit = self.units.weight or "unit"
        columns = [
            ("Scenario", Style.TEXT),
            (f"Delivered ({self.units.weight or 'units'})", Style.AMOUNT),
            ("Demand met", Style.SHARE),
            (self.units.in_money(f"Cost / {unit}"), Style.AMOUNT),
            (f"Change / {unit}", Style.SHARE_CHANGE),
            (self.units.in_distance("Mean distance"), Style.ROUGH),
        ]
        return Listing("deliveries", "What is delivered", columns, rows)

    def causes(self) -> Listing:
        """Of the scenarios that are infeasible."""
        rows = [[row.job.name, cause] for row in self.rows for cause in row.causes]
        columns = [("Scenario", Style.TEXT), ("Cause and remedy", Style.TEXT)]
        return Listing("causes", "Why there is no plan", columns, rows)

    def _design(self, row: ScenarioComparison) -> str:
        if not row.HasField("cost"):
            return row.job.failure.message or why_no_plan(status_of(row.job))
        if not row.HasField("difference"):
            return some(row.open_warehouses) or "none"
        steps = [self._step(row, difference) for difference in row.warehouse_differences]
        return (
            "; ".join(steps[:5] + [f"{len(steps) - 5} more"] * (len(steps) > 5)) or "as in the base"
        )

    def _step(self, row: ScenarioComparison, it: WarehouseDifference) -> str:
        if it.warehouse not in self.base.open_warehouses:
            return f"{'keeps' if it.warehouse in self.open_today else 'opens'} {it.warehouse}"
        if it.warehouse not in row.open_warehouses:
            return f"{'closes' if it.warehouse in self.open_today else 'drops'} {it.warehouse}"
        parts = {
            "more": it.opened_periods,
            "fewer": it.closed_periods,
            "resized": it.resized_periods,
        }
        told = [count(len(periods), f"{word} period") for word, periods in parts.items() if periods]
        return f"{it.warehouse}: {', '.join(told)}"

    def _kinds(self) -> Listing:
        rows: list[list[Cell]] = [
            [row.job.name, *(getattr(row.costs, kind) for kind in self.kinds)]
            for row in self.rows
            if row.HasField("cost") and self.kinds
        ]
        columns = [("Scenario", Style.TEXT), *((kind_name(k), Style.AMOUNT) for k in self.kinds)]
        return Listing("by-kind", self.units.in_money("Cost by kind"), columns, rows)


def _met(row: ScenarioComparison) -> float | None:
    """The share of the demand's weight that is delivered, if that is known."""
    return row.deliveries.delivered / row.deliveries.wanted if row.deliveries.wanted else None


def _worth(row: ScenarioComparison) -> float:
    """The price of all the demand. While that stays, the least cost is the greatest profit."""
    return row.revenue + row.costs.lost_revenue


def _is_short(row: ScenarioComparison) -> bool:
    met = _met(row)
    lost = row.costs.shortage + row.costs.lost_revenue
    return met < 1 - 1e-9 if met is not None else bool(subtract(lost, 0.0, row.cost))
