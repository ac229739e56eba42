"""Local search on designs and sources, against linear programs and exact optima."""

from functools import cache

import numpy as np
import pytest
from tests.location_problems import location_problem
from tests.model.cases import exactly
from tests.random_rules import any_network
from tests.solver.optima import ascend_far, exact, feasible_seeds, prepare, prepare_seed, seeds

from entrepot_solver import compile_kernels
from entrepot_solver.parameters import Parameters
from entrepot_solver.plan.reading import from_plan
from entrepot_solver.plan.writing import to_plan
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.first import open_everything
from entrepot_solver.search.heuristics.guide import make_guide
from entrepot_solver.search.heuristics.kernel_search import search_kernel
from entrepot_solver.search.heuristics.location.locator import Locator
from entrepot_solver.search.heuristics.location.moves import anneal_design
from entrepot_solver.search.heuristics.location.relocation import Relocation
from entrepot_solver.search.heuristics.location.shifts import anneal_sources
from entrepot_solver.search.heuristics.routing import route
from entrepot_solver.search.lagrangian.ascent import ascend
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual


@cache
def optimum(seed, sourcing):
    return exactly(location_problem(seed), method="direct", sourcing=sourcing).plan


def begin(kind, net, search):
    dual, designer = Dual(net, search), Designer(net)
    point = dual.ascend(DesignSet.all(net.sites), dual.start, 1e-2, 200)
    return kind(net, dual.rate, point, designer.widest(), 0)


@pytest.mark.parametrize("seed", range(12))
def test_the_flow_stays_optimal_through_moves_made_and_undone(seed):
    net, search = prepare(location_problem(seed), Parameters(near=(1e9, 1e9)))
    locator, size_chosen, costs = begin(Locator, net, search), Designer(net).widest(), set()
    for _ in range(6):
        cost, size_chosen = locator.step_from(size_chosen, 60.0, 5, 10**6)
        assert cost == pytest.approx(route(net, make_guide(net, size_chosen), search).cost)
        costs.add(round(cost, 6))
    assert len(costs) > 1


@pytest.mark.parametrize("seed", range(12))
def test_annealing_finds_the_best_design(seed):
    locator = begin(Locator, *prepare(location_problem(seed)))
    costs = [locator.anneal(stage, 10**6).cost for stage in range(len(Parameters().uphill))]
    assert min(costs) == pytest.approx(optimum(seed, "multi").cost)


@pytest.mark.parametrize("seed", [1, 3, 6, 7, 9, 10])
def test_single_sources_keep_the_capacities_and_come_near_the_optimum(seed):
    net, search = prepare(location_problem(seed), sourcing="jk")
    relocation = begin(Relocation, net, search)
    best = [found for _ in range(24) if (found := relocation.step(np.inf))][-1]
    solution = route(net, make_guide(net, best.size_chosen), search, best.sources)
    assert search.auditor.check(to_plan(solution)).faults == []
    assert solution.cost == pytest.approx(optimum(seed, "jk").cost, rel=0.01)


def test_every_design_proposed_is_feasible_whatever_the_rules():
    proposed = 0
    for seed in feasible_seeds(seeds(20, 30)):
        net, search = prepare_seed(seed)
        relocation, dual = begin(Relocation, net, search), Dual(net, search)
        for found in filter(None, (relocation.step(np.inf) for _ in range(3))):
            designs = DesignSet.only(net.sites, found.size_chosen)
            assert designs.allowed.sum() == net.sites.slots, seed
            assert (net.limits.room(found.size_chosen)[net.limits.is_count] >= 0).all(), seed
            proposed += np.isfinite(dual.ascend(designs, dual.start, 0.1, 1).bound)
    assert proposed > 20


def test_cover_demand_holds_for_every_optimal_design_and_rules_others_out():
    cases = [(prepare(location_problem(s))[0], optimum(s, "multi")) for s in range(12)]
    cases += [(prepare_seed(s)[0], exact(s).plan) for s in feasible_seeds(seeds(28, 50))]
    rows = 0
    for net, plan in cases:
        covers = net.covers
        assert (covers.room @ from_plan(net, plan).size_chosen.ravel() >= covers.need).all()
        rows += len(covers.need)
    assert rows > 20
    hubs_too = cases[2][0].covers
    assert len(hubs_too.need) == 2


def test_no_shape_of_network_makes_a_kernel_compile_again():
    compile_kernels()
    for problem, sourcing in [(location_problem(11), "jk"), *map(any_network, (3, 6, 116, 119))]:
        net, search = prepare(problem, sourcing=sourcing)
        begin(Relocation, net, search).step(np.inf)
    assert [len(kernel.signatures) for kernel in (ascend, anneal_design, anneal_sources)] == [1] * 3


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_kernel_improves_the_plan_and_proves_nothing(seed):
    problem = location_problem(seed)
    net, search = prepare(problem)
    open_everything(Designer(net), search)
    dual, first = Dual(net, search), search.cost
    search_kernel(net, dual.rate, ascend_far(dual, DesignSet.all(net.sites)), search)

    assert first > search.cost == pytest.approx(exactly(problem, method="direct").plan.cost, 0.01)
    assert (search.bound, search.is_exhausted) == (-np.inf, False)
