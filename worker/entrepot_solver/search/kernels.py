"""Compiles and loads the kernels ahead of a solve, by running each on a tiny network."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from entrepot.options import with_defaults
from entrepot.problem.expansion import expand
from entrepot.v1 import plan_pb2
from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.network.network import Network, compile_network
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search import kernel_cache
from entrepot_solver.search.heuristics.guide import make_guide
from entrepot_solver.search.heuristics.loading import anneal_flows
from entrepot_solver.search.heuristics.location.assignment import Assignment
from entrepot_solver.search.heuristics.location.locator import Locator
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.state import Search

log = logging.getLogger(__name__)

_lock, _loaded = threading.Lock(), threading.Event()


def compile_kernels() -> None:
    """Load the default method's inner loops, compiling them into their cache if they are not there.

    That takes about a minute of processor time, once for each installation, and is shared
    among the cores.
    """
    with _lock:
        if _loaded.is_set():
            return
        is_new = not are_compiled()
        if is_new:
            log.warning("Compiling the solver's inner loops, which happens once.")
        if is_new and kernel_cache.cache_folder():
            with ThreadPoolExecutor(len(_PARTS) if (os.cpu_count() or 1) > 1 else 1) as pool:
                pool.map(_compile_in_child, range(len(_PARTS)))
        for part in range(len(_PARTS)):
            run_part(part)  # This compiles the part here if its child has failed.
        if is_new:
            kernel_cache.mark_compiled()
        _loaded.set()


def are_compiled() -> bool:
    """Whether `compile_kernels` would only have to load them, which takes about a second."""
    return _loaded.is_set() or kernel_cache.is_compiled()


def _compile_in_child(part: int) -> None:
    """The child sets its own environment, since Windows would not pass on an empty variable."""
    names = "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"
    settings = {n: v for n, v in zip(names, kernel_cache.target(), strict=True) if v is not None}
    code = f"import os; os.environ.update({settings}); import {__name__} as k; k.run_part({part})"
    subprocess.run(
        [sys.executable, "-c", code], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
    )


def run_part(part: int) -> None:
    _PARTS[part](tiny_network(), Search(with_defaults(None)))


def tiny_network() -> Network:
    return compile_network(expand(tiny_problem()), plan_pb2.SOURCING_JK)


def tiny_problem() -> pb.Problem:
    return pb.Problem(
        production=[pb.Production(plant="plant", product="product")],
        warehouses=[pb.Warehouse(warehouse="warehouse", fixed_cost=1)],
        demand=[pb.Demand(customer="customer", product="product", period="1", quantity=1)],
        lanes=[
            pb.Lane(origin="plant", destination="warehouse", weight_cost=1),
            pb.Lane(origin="warehouse", destination="customer", weight_cost=1),
        ],
    )


def _bound(net: Network, search: Search) -> None:
    dual = Dual(net, search)
    dual.ascend(DesignSet.all(net.sites), dual.start, 0.01, 1)


def _anneal(net: Network, search: Search) -> None:
    solution = Solution(net, net.sites.may_choose, net.arcs, net.arcs.upper_bound)
    anneal_flows(net, solution, net.arcs, np.zeros(len(net.arcs)), 1, 0, search)


def _relocate(net: Network, search: Search) -> None:
    sites, none = net.sites, np.zeros(0, dtype=np.int64)
    reduced_costs, prices = DesignSet.all(sites).allowed * 0.0, np.zeros(len(net.limits))
    point = Point(0.0, prices, sites.may_choose * 1.0, none, none * 1.0, reduced_costs, prices)
    Locator(net, net.loads.best_rate, point, sites.may_choose, 0)


def _assign(net: Network, search: Search) -> None:
    size_chosen = net.sites.may_choose
    Assignment(net, make_guide(net, size_chosen), size_chosen * 1.0, 1).solve(size_chosen, 1, 0)


_PARTS: list[Callable[[Network, Search], None]] = [_bound, _relocate, _anneal, _assign]
