"""The hedged design, in this process."""

import csv
import threading

import numpy as np
import pytest
from tests.hedge.futures import coasts, edit, either_coast, only, random_hedge
from tests.model.cases import twins
from tests.solver.optima import at_most, prepare, seeds
from tests.support import SHARED, fill, needs_shared, network

from entrepot import InvalidInputError, read_problem, solve_options
from entrepot.analysis.scenarios.contracts import fix_contracts
from entrepot.analysis.stochastic.scenarios import list_futures
from entrepot.audit import Auditor
from entrepot.generator import generate
from entrepot.io.scenario_files.hedge import read_futures
from entrepot.options import with_defaults
from entrepot.v1 import plan_pb2
from entrepot.v1.batch_pb2 import Scenario
from entrepot.v1.hedge_pb2 import Draw, Futures
from entrepot_solver import solve
from entrepot_solver.model import formulations
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.search.lagrangian.tree import SOURCE
from entrepot_solver.stochastic import method
from entrepot_solver.stochastic.bounding import Bounding
from entrepot_solver.stochastic.cache import ScenarioCache
from entrepot_solver.stochastic.extensive_form import ExtensiveForm
from entrepot_solver.stochastic.pool import Pool
from entrepot_solver.stochastic.relaxation import StochasticRelaxation
from entrepot_solver.stochastic.run import hedge
from entrepot_solver.stochastic.state import Hedge, HedgeSearch

EXACT = solve_options(gap=0, threads=1)


def opened(plan):
    return [row.warehouse for row in plan.warehouses if row.open]


@pytest.mark.parametrize("how", ["auto", "direct"])
def test_a_compromise_beats_both_scenarios_own_designs(how):
    result = hedge(coasts(), either_coast(), solve_options(gap=0, method=how))
    worth = result.appraisal

    assert (result.outcome, opened(result.plan)) == (plan_pb2.OUTCOME_OPTIMAL, ["Mid"])
    assert (result.plan.cost, result.bound) == pytest.approx((140, 140))
    assert (worth.base_design_cost, worth.foresight_cost) == pytest.approx((167, 110))
    assert [row.base_design_cost for row in worth.scenarios] == pytest.approx([110, 300])
    shares = {row.state.warehouse: row.probability for row in worth.agreements}
    assert shares == pytest.approx({"East": 0.3, "Mid": 0, "West": 0.7})


@needs_shared
def test_the_known_optima():
    rules = SHARED / "trials" / "rules"
    for row in csv.DictReader((rules / "hedged.csv").read_text().splitlines()):
        futures, _ = read_futures(rules / row["network"] / "scenarios.yaml")
        problem = read_problem(rules / row["network"] / "network")
        result = hedge(problem, futures, solve_options(gap=0, sourcing=row["sourcing"]))
        assert (result.plan.cost, result.bound) == pytest.approx([float(row["expected"])] * 2)


@pytest.mark.parametrize("seed", seeds(0, 10))
def test_it_agrees_with_the_large_milp_and_lies_between_foresight_and_the_base(seed):
    # As a large hedge would go, it branches first.
    parameters = Parameters(hedge_tiny_arcs=0) if seed % 3 else DEFAULTS
    problem, futures, sourcing = random_hedge(seed)
    options, events = solve_options(gap=0, sourcing=sourcing, threads=1), []
    result = hedge(problem, futures, options, on_progress=events.append, parameters=parameters)
    direct = hedge(problem, futures, solve_options(gap=0, sourcing=sourcing, method="direct"))

    assert result.outcome == direct.outcome
    if result.outcome == plan_pb2.OUTCOME_INFEASIBLE:
        assert all("'s" in cause.message for cause in result.causes)
        return
    optimum, worth = direct.plan.cost, result.appraisal
    assert result.outcome == plan_pb2.OUTCOME_OPTIMAL
    assert result.plan.cost == pytest.approx(optimum, rel=3e-6)
    assert all(at_most(event.bound, optimum) for event in events)
    assert at_most(worth.foresight_cost, optimum)
    assert not worth.HasField("base_design_cost") or at_most(optimum, worth.base_design_cost)
    alone = 0
    for future, part in zip(list_futures(futures), result.plan.scenarios, strict=True):
        own, _ = future.problem(problem)
        assert Auditor(own, options).check(part.plan).faults == []
        assert (part.plan.warehouses, part.plan.plants) == (
            result.plan.warehouses,
            result.plan.plants,
        )
        fix_contracts(own, result.plan)
        alone += future.probability * solve(own, options).plan.cost
    assert alone == pytest.approx(optimum, rel=3e-6)


def test_a_plant_that_is_free_in_one_scenario_may_be_closed_for_another():
    problem = network(
        production="plant,product,unit_cost\nMill,Flour,1\nForge,Flour,2",
        demand="customer,quantity\nAmes,10",
        lanes="origin,destination,weight_cost\nMill,Ames,0\nForge,Ames,0",
    )
    costly = Scenario(name="costly", edits=[edit("plants", "set", "fixed_cost", 50, plant="Mill")])
    result = hedge(problem, Futures(scenarios=[Scenario(name="as is"), costly]), EXACT)

    assert (result.plan.cost, result.bound) == pytest.approx((20, 20))
    assert [row.plant for row in result.plan.plants if row.open] == ["Forge"]


def test_a_scenario_with_no_probability_must_still_be_served():
    problem = coasts()
    del problem.lanes[1]  # East cannot reach Bend.
    futures = Futures(scenarios=[only("Ames", "East", 1), only("Bend", "West", 0)])
    result = hedge(problem, futures, EXACT)

    assert (opened(result.plan), result.plan.cost) == (["Mid"], pytest.approx(140))


@pytest.mark.parametrize("how", ["auto", "direct"])
def test_a_scenario_that_no_design_can_serve_is_named_with_its_cause(how):
    futures = either_coast()
    futures.scenarios[1].edits.add(**edit("warehouses", "set", "throughput_capacity", 3))
    result = hedge(coasts(), futures, solve_options(method=how))

    assert result.outcome == plan_pb2.OUTCOME_INFEASIBLE
    assert result.causes
    for cause in result.causes:
        assert "scenario 'West'" in cause.message
    assert "throughput" in result.causes[0].message


def test_scenarios_that_cannot_share_a_design_are_named():
    problem, futures = fill(coasts(), open_limits="max_open\n1"), either_coast()
    del problem.lanes[1:5]  # Each customer has one warehouse.
    futures.scenarios[0].probability = 0.4
    futures.scenarios.insert(0, only("Ames", "East too", 0.3))
    (cause,) = hedge(problem, futures, EXACT).causes
    assert "'East' and 'West' together" in cause.message

    futures = either_coast()
    for scenario, status in zip(futures.scenarios, ["open", "closed"], strict=True):
        scenario.edits.add(**edit("warehouses", "set", "status", status, warehouse="Mid"))
    (cause,) = hedge(coasts(), futures, EXACT).causes
    assert "'East' and 'West' disagree" in cause.message
    assert "Mid" in cause.message


@pytest.mark.parametrize(
    ("table", "cells", "words"),
    [
        ("warehouses", {"warehouse": "North"}, "adds the warehouse 'North'"),
        ("warehouse_sizes", {"warehouse": "Mid", "size": "big"}, "sizes the warehouse 'Mid'"),
        ("demand", {"customer": "Ames", "period": "2", "quantity": "1"}, "adds the period '2'"),
        ("demand", {"customer": "Cody", "quantity": "-1"}, "quantity"),
    ],
)
def test_a_bad_edit_is_an_error_that_names_its_scenario(table, cells, words):
    futures = either_coast()
    futures.scenarios[1].edits.add(table=table, add_rows={"rows": [{"cells": cells}]})
    with pytest.raises(InvalidInputError, match=f"scenario 'West'.*{words}"):
        hedge(coasts(), futures, EXACT)


def test_the_design_is_tried_on_fresh_scenarios():
    """The one drawn scenario has no outage, so East is chosen, and fails whenever it is out."""
    outage = {"site": "East", "chance": 0.3}
    draw = Draw(futures=1, fresh=12, seed=1, demand_error={"overall": 0.2}, outages=[outage])
    result = hedge(coasts(), Futures(draw=draw), solve_options(gap=0.01))
    trial = result.appraisal.fresh

    assert opened(result.plan) == ["East"]
    is_out = ["East out" in row.description for row in trial.futures]
    assert [row.service == plan_pb2.SERVICE_UNSERVED for row in trial.futures] == is_out
    costs = [row.cost for row in trial.futures if row.service == plan_pb2.SERVICE_SERVED]
    assert 2 <= len(costs) == 12 - sum(is_out) < 12
    assert trial.mean_cost == pytest.approx(sum(costs) / len(costs))
    assert not trial.HasField("low")
    assert "have no plan" in trial.note


def test_stopping_keeps_the_best_design_and_a_later_hedge_goes_on_from_it(endless_problem):
    futures, stop = Futures(draw=Draw(futures=2, demand_error={"customer": 0.1})), threading.Event()
    first = hedge(endless_problem, futures, EXACT, on_plan=lambda _: stop.set(), stop=stop)
    assert first.stop_reason == plan_pb2.STOP_REASON_CANCELLED
    assert first.bound < first.plan.cost

    stop = threading.Event()
    again = hedge(
        endless_problem, futures, EXACT, start=first.plan, on_plan=lambda _: stop.set(), stop=stop
    )
    assert at_most(again.plan.cost, first.plan.cost)


def surveyed(problem, futures, sourcing="multi"):
    options = with_defaults(solve_options(gap=0, sourcing=sourcing, threads=1))
    state = Hedge(
        ScenarioCache(problem, futures, options), Pool(), HedgeSearch(options, None, DEFAULTS)
    )
    search = method.Method(state, None)
    assert search._survey()
    return state, search.designs


@pytest.mark.parametrize(("slack", "optimum"), [(1, 40), (0, 20)])
def test_a_single_source_is_open_when_its_customers_order_in_every_scenario(slack, optimum):
    """Both sites are needed in the second period, and in the first if anything is wanted then."""
    problem = twins([slack, 10], [slack, 10], fixed_cost=10, throughput_capacity=10)
    for row in problem.lanes:
        row.weight_cost = 0
    less = Scenario(name="less", edits=[edit("demand", "scale", "quantity", 0.1)])
    state, designs = surveyed(problem, Futures(scenarios=[Scenario(name="as is"), less]), "jk")
    list(Bounding(state, StochasticRelaxation(state), designs).solve_root())

    assert at_most(state.search.bound, optimum)
    assert state.search.bound == pytest.approx(optimum, rel=1e-2)


def test_a_period_that_one_scenario_needs_does_not_bind_the_sites_that_only_another_uses():
    """East serves Ames in both periods. West is for the scenario in which Bend orders, in one."""
    problem = twins([10, 10], [0, 0], fixed_cost=10, throughput_capacity=10)
    for row in problem.lanes:
        row.weight_cost = 0
    edits = [
        edit("demand", "set", "quantity", 10, period="2"),
        edit("demand", "set", "quantity", 0, period="1"),
    ]
    futures = Futures(scenarios=[Scenario(name="as is"), Scenario(name="late", edits=edits)])
    state, designs = surveyed(problem, futures, "jk")
    list(Bounding(state, StochasticRelaxation(state), designs).solve_root())

    assert hedge(problem, futures, solve_options(gap=0, sourcing="jk")).plan.cost == 30
    assert at_most(state.search.bound, 30)


def test_a_design_is_extended_until_it_serves_every_scenario():
    problem = coasts()
    del problem.lanes[1:5]  # Each customer has one warehouse.
    state, designs = surveyed(problem, either_coast())
    designs.plan(none := designs.of(np.zeros((3, 1), dtype=bool)))
    assert state.search.plan is None

    designs.extend(none)
    assert opened(state.search.plan) == ["East", "West"]


def test_a_bound_above_a_scenarios_audited_plan_is_discarded_and_said(caplog):
    state, designs = surveyed(coasts(), either_coast())
    designs.plan(design := designs.of(np.ones((3, 1), dtype=bool)))
    state.search.prove(100, SOURCE)
    design.prove(0, design.costs[0] * 1.01, state.search)

    assert (design.bounds[0], state.search.bound) == (0, -np.inf)
    assert "above a plan that costs" in caplog.text
    assert "discarded" in state.search.warnings[-1]
    caplog.clear()


def test_the_extensive_form_starts_from_the_widest_design():
    state, designs = surveyed(coasts(), either_coast())
    ExtensiveForm(state, formulations.strengthened, designs.of).start()
    assert opened(state.search.plan) == ["East", "Mid", "West"]


def test_scenarios_too_large_for_the_milp_are_routed_and_annealed():
    problem = generate("bulk-C8P6T12", 1)
    scenarios = [
        Scenario(name=f"times {by}", edits=[edit("demand", "scale", "quantity", by)])
        for by in (0.8, 1)
    ]
    futures = Futures(scenarios=scenarios)
    assert len(prepare(problem)[0].arcs) > DEFAULTS.small_arcs
    result = hedge(problem, futures, solve_options(gap=0.02, threads=1))

    assert result.outcome == plan_pb2.OUTCOME_OPTIMAL
    fixed_cost = 0
    for scenario, part in zip(list_futures(futures), result.plan.scenarios, strict=True):
        own, _ = scenario.problem(problem)
        assert Auditor(own).check(part.plan).faults == []
        assert part.plan.warehouses == result.plan.warehouses
        fix_contracts(own, result.plan)
        fixed_cost += scenario.probability * solve(own, solve_options(gap=0.01)).plan.cost
    assert at_most(result.bound, fixed_cost)
    assert result.plan.cost == pytest.approx(fixed_cost, rel=0.01)
