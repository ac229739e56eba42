"""What a solve does when the solver itself is at fault, and what it leaves in its host process."""

import gc
import subprocess
import sys
import threading

import numpy as np
import pytest
from tests.solver.optima import prepare
from tests.support import fill, tiny_problem

from entrepot import EntrepotError, solve_options
from entrepot.generator import generate
from entrepot_solver import solve
from entrepot_solver.network import network
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual


def test_a_rule_that_only_the_audit_keeps_is_named_as_our_fault(monkeypatch, caplog):
    problem = tiny_problem()
    for row in problem.warehouses:
        row.min_delivered = 100
    monkeypatch.setattr(network, "RULES", [])
    with pytest.raises(EntrepotError, match=r"fault in Entrepot, not in your data.*min_delivered"):
        solve(problem, solve_options(gap=0, method="direct"))
    assert "failed its audit" in caplog.text
    caplog.clear()


def test_a_start_that_is_not_feasible_is_no_fault():
    start, problem = solve(tiny_problem()).plan, tiny_problem()
    problem.warehouses[0].throughput_capacity = 15
    assert list(solve(problem, start=start).warnings) == []


def test_a_negative_cycle_ends_the_ascent_with_no_bound():
    lanes = "origin,destination,weight_cost\nEast,West,1\nWest,East,1"
    net, search = prepare(fill(tiny_problem(), lanes=lanes))
    assert net.cost_scale > 0  # This is worked out first, as it needs costs that are not negative.
    net.arcs.cost[net.arcs.ships & (net.arcs.tail < net.nodes.pools) & (net.arcs.head >= 0)] = -1
    dual = Dual(net, search)
    assert dual.ascend(DesignSet.all(net.sites), dual.start, 0.01, 10).bound == -np.inf


def test_overlapping_solves_restore_the_interpreters_settings(endless_problem):
    before = sys.getswitchinterval(), gc.get_threshold()
    solves = []
    for _ in range(2):
        stop, started = threading.Event(), threading.Event()
        keywords = {"stop": stop, "on_progress": lambda _, started=started: started.set()}
        arguments = endless_problem, solve_options(gap=0)
        solves.append((stop, threading.Thread(target=solve, args=arguments, kwargs=keywords)))
        solves[-1][1].start()
        started.wait()
    for stop, thread in solves:  # The first to start is the first to end.
        stop.set()
        thread.join()
    assert (sys.getswitchinterval(), gc.get_threshold()) == before


def test_a_solve_leaves_the_settings_of_numba_and_linopy_alone():
    code = """
import os, linopy, numba
def settings():
    names = [name for name in os.environ if name.startswith("NUMBA")]
    return names, numba.config.CPU_NAME, numba.config.CACHE_DIR, linopy.options["semantics"]
before = settings()
import entrepot, entrepot_solver
from entrepot_solver.search.lagrangian.ascent import ascend
problem = entrepot.read_problem("examples/seasonal")
entrepot_solver.solve(problem, entrepot.solve_options(gap=0.5, method="direct"))
assert settings() == before
assert ascend.stats.cache_hits and not ascend.stats.cache_misses
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("freight", ["integer", "sos2", "bigm", "hull", "continuous"])
def test_the_direct_method_has_a_plan_before_it_branches(freight):
    stop, phases = threading.Event(), []

    def follow(progress):
        if progress.phase == "branch and cut":
            phases.append(progress.HasField("cost"))
            stop.set()

    options = solve_options(gap=0, method="direct", freight=freight)
    result = solve(generate("thin-C3P2T3", 1), options, on_progress=follow, stop=stop)
    assert (phases[0], result.HasField("plan")) == (True, True)
