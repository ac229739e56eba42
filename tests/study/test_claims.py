"""Every figure and claim of a study, a batch and a hedge, against the optimum of every design.

The networks have one period and no capacities, so the cost of a design is a sum that needs no
solver. Their sites are so alike that the choices differ by less than the default gap.
"""

import math
from itertools import combinations
from random import Random

import pytest
from tests.hedge.futures import edit
from tests.support import fill, network

from entrepot import Client, Plan
from entrepot.analysis.stochastic.outcomes import outcomes_of
from entrepot.report.briefs import brief_of
from entrepot.report.comparison import Compared
from entrepot.report.view import View
from entrepot.v1.batch_pb2 import Scenario

SITES, CUSTOMERS = [f"W{n}" for n in range(7)], [f"C{n}" for n in range(24)]
DESIGNS = [frozenset(it) for n in range(1, 8) for it in combinations(SITES, n)]
TODAY = frozenset(SITES[:3])
# At a wide gap less is known, and what is said must hold all the same.
CASES = [(0, {}), (1, {}), (2, {}), (3, {}), (4, {"gap": 0.2}), (5, {"gap": 0.05})]


class Market:
    def __init__(self, seed):
        random = Random(seed)
        self.rent = {w: random.uniform(900, 1100) for w in SITES}
        self.demand = {c: random.randint(20, 60) for c in CUSTOMERS}
        self.rate = {(w, c): random.uniform(200, 220) for w in SITES for c in CUSTOMERS}
        self.penalty = dict.fromkeys(CUSTOMERS, 1000) | {"C0": 204}
        self.sources = {c: random.choice(sorted(TODAY)) for c in CUSTOMERS}
        self.problem = network(
            warehouses=[
                {"warehouse": w, "fixed_cost": rent, "open_for": 1 if w in TODAY else None}
                for w, rent in self.rent.items()
            ],
            demand=[
                {"customer": c, "quantity": units, "shortage_cost": self.penalty[c]}
                for c, units in self.demand.items()
            ],
            lanes=[
                {"origin": w, "destination": c, "weight_cost": rate}
                for (w, c), rate in self.rate.items()
            ],
        )
        # By name: the factors on each customer's demand and on each site's rent.
        self.scenarios = {
            "boom": ({random.choice(CUSTOMERS[1:]): 9}, {}),
            "rent": ({}, {random.choice(SITES): 1.1}),
            "slump": (dict.fromkeys(CUSTOMERS[8:], 0.1), {}),
        }

    def cost(self, design, scenario=None):
        more, rents = self.scenarios.get(scenario, ({}, {}))
        return sum(self.rent[w] * rents.get(w, 1) for w in design) + sum(
            units * more.get(c, 1) * min(self.penalty[c], *(self.rate[w, c] for w in design))
            for c, units in self.demand.items()
        )

    def best(self, fits=bool, scenario=None):
        return min(self.cost(design, scenario) for design in DESIGNS if fits(design))

    def messages(self):
        return [
            Scenario(
                name=name,
                edits=[
                    edit("demand", "scale", "quantity", by, customer=c) for c, by in more.items()
                ]
                + [
                    edit("warehouses", "scale", "fixed_cost", by, warehouse=w)
                    for w, by in rents.items()
                ],
            )
            for name, (more, rents) in self.scenarios.items()
        ]


@pytest.fixture
def client(server):
    with Client(server) as client:
        yield client


def design_of(plan):
    return frozenset(row.warehouse for row in plan.warehouses if row.open)


def holds(least, true, most):
    return least - 0.01 <= true <= most + 0.01


def is_accurate(figure, true, total):
    return abs(figure - true) <= max(0.1 * abs(true), 1e-4 * total) + 0.01


def check_difference(row, true, total):
    assert holds(row.least_difference, true, row.most_difference)
    is_known = getattr(row, "settled", row.HasField("difference"))
    assert not is_known or is_accurate(row.difference, true, total)


@pytest.mark.parametrize(("seed", "options"), CASES)
def test_a_study(client, seed, options):
    market = Market(seed)
    typed = [
        {"origin": w, "destination": c, "quantity": market.demand[c]}
        for c, w in market.sources.items()
    ]
    today = fill(Plan(), flows=typed, warehouses=[{"warehouse": w} for w in TODAY])
    study = client.study(market.problem, today=today, how_many=[2, 4], why_not=True, **options)
    result, best = client.result(study.job_id), market.best()
    design = design_of(result.plan)
    assert holds(study.bound, best, study.cost)

    for row in study.why_not:
        true = market.best(lambda it, row=row: (row.site in it) != (row.site in design)) - best
        assert row.forced == ("closed" if row.site in design else "open")
        check_difference(row, true, best)
        assert options or row.HasField("difference") or row.least_difference > 0.005 * best
        if row.HasField("difference") and not row.ruled_out:
            described = (design ^ {row.site}).union(row.opens).difference(row.closes)
            assert is_accurate(market.cost(described) - best, true, best)
    for row in study.how_many:
        true = market.best(lambda it, row=row: len(it) == row.warehouses)
        assert holds(row.bound, true, row.cost)
        check_difference(row, true - best, best)
        assert options or row.settled
        assert row.difference == pytest.approx(row.cost - study.cost, abs=1e-6 * best)
        assert market.cost(row.open_warehouses) <= row.cost + 0.01
    rows = [*study.why_not, *study.how_many]
    assert min(row.most_difference + study.bound for row in rows) >= study.cost * (1 - 2e-6)

    saving, as_run = study.saving, sum(market.rent[w] for w in TODAY)
    as_run += sum(market.demand[c] * market.rate[w, c] for c, w in market.sources.items())
    assert (saving.today_cost, saving.broken_rules) == (pytest.approx(as_run), [])
    assert holds(saving.least_saving, as_run - best, saving.most_saving)
    by_sites = market.cost(TODAY) - study.cost
    assert holds(saving.least_design_saving, by_sites, saving.design_saving)
    assert saving.replanning_saving + saving.design_saving == pytest.approx(saving.saving)
    said = brief_of(View(market.problem, result, study=study))
    assert any("unmet" in caution for caution in said.cautions) == bool(result.plan.shortages)
    steps = next(listing for listing in said.listings if listing.key == "steps")
    is_short = min(market.rate[w, "C0"] for w in TODAY) > market.penalty["C0"]
    assert options or ("of the demand" in steps.note) == is_short
    if not options:
        assert f"to save {as_run - market.cost(TODAY):,.0f}" in said.headline


@pytest.mark.parametrize(("seed", "options"), CASES)
def test_a_batch(client, seed, options):
    market = Market(seed)
    batch = client.submit_batch(market.problem, market.messages(), **options)
    comparison, best = client.wait_batch(batch.batch_id), market.best()
    said = Compared(comparison, market.problem).brief()
    table, (base, *rows) = said.listings[0], comparison.scenarios

    for row, cells in zip(rows, table.rows[1:], strict=True):
        shown = dict(zip(dict(table.columns), cells, strict=True))
        true = market.best(scenario=row.job.name)
        assert holds(row.bound, true, shown["Cost"])
        assert market.cost(row.open_warehouses, row.job.name) <= row.cost + 0.01
        if shown.get("At least") is None:
            assert shown["Difference"] == pytest.approx(true - best, abs=1e-6 * best)
        else:
            assert holds(shown["At least"], true - best, shown["At most"])
        assert row.within_gaps or row.difference * (true - best) > 0
        unmet = "".join(caution for caution in said.cautions if "unmet" in caution)
        assert (row.job.name in unmet) == bool(row.costs.shortage)
    same = sum(row.open_warehouses == base.open_warehouses for row in rows)
    assert said.headline.startswith({0: "None of 3", 3: "All 3"}.get(same, f"{same} of 3"))


@pytest.mark.parametrize(("seed", "options"), CASES)
def test_a_hedge(client, seed, options):
    market = Market(seed)
    result = client.hedge(market.problem, market.messages(), **options)
    worth, design = result.appraisal, design_of(result.plan)

    def expected(design):
        return math.fsum(market.cost(design, name) for name in market.scenarios) / 3

    assert holds(result.bound, min(map(expected, DESIGNS)), result.plan.cost)
    alone = {name: market.best(scenario=name) for name in market.scenarios}
    assert holds(worth.foresight_bound, sum(alone.values()) / 3, worth.foresight_cost)
    base_gap = options.get("gap", 0.005)
    bases = [it for it in DESIGNS if market.cost(it) * (1 - base_gap) <= market.best()]
    assert any(holds(worth.base_design_bound, expected(it), worth.base_design_cost) for it in bases)
    for outcome in outcomes_of(result):
        regret = outcome.cost - alone[outcome.scenario]
        assert market.cost(design, outcome.scenario) <= outcome.cost + 0.01
        assert holds(outcome.regret, regret, outcome.most_regret)
        assert outcome.settled or options
        assert not outcome.settled or is_accurate(outcome.regret, regret, outcome.cost)

    said = brief_of(View(market.problem, result))
    is_short = any(part.plan.shortages for part in result.plan.scenarios)
    assert ("serves" in said.headline, "unmet" in said.headline) == (not is_short, is_short)
    assert all(site in said.lede for site in TODAY - design)
    for site, decision, _, verdict, _ in next(
        it.rows for it in said.listings if it.key == "design"
    ):
        assert decision in (("keep", "close") if site in TODAY else ("open", "closed"))
        for name in market.scenarios if verdict == "yes" else ():
            agreeing = market.best(lambda it, w=site: (w in it) == (w in design), name)
            regret = market.cost(design, name) - alone[name]
            assert agreeing - alone[name] <= max(0.1 * regret, 1e-4 * alone[name]) + 0.01
