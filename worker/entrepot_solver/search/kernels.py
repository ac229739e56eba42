"""Compiles and loads the kernels ahead of a solve, by running each on a tiny network."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable

import numpy as np

from entrepot.options import with_defaults
from entrepot.problem.expansion import expand
from entrepot.v1 import plan_pb2
from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.network.network import Network, compile_network
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search import jit
from entrepot_solver.search.heuristics.guide import make_guide
from entrepot_solver.search.heuristics.loading import anneal_flows
from entrepot_solver.search.lagrangian.designs import Designs
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.location.assignment import Assignment
from entrepot_solver.search.location.locator import Locator
from entrepot_solver.search.state import Search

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
        helpers = []
        if not are_compiled():
            log.warning("Compiling the solver's inner loops, which happens once.")
            if jit.cache_folder() and (os.cpu_count() or 1) > 1:
                call = f"from {__name__} import run_part; run_part"
                commands = ([sys.executable, "-c", f"{call}({n})"] for n in range(1, len(_PARTS)))
                helpers = [
                    subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
                    for command in commands
                ]
        run_part(0)
        for helper in helpers:
            helper.wait()  # if it fails, its part is compiled here
        for part in range(1, len(_PARTS)):
            run_part(part)
        if folder := jit.cache_folder():
            jit.mark_compiled(folder)
        _loaded.set()


def are_compiled() -> bool:
    """Whether `compile_kernels` would only have to load them, which takes about a second."""
    return _loaded.is_set() or jit.is_compiled()


def run_part(part: int) -> None:
    net = compile_network(expand(tiny_problem()), plan_pb2.SOURCING_JK)
    _PARTS[part](net, Search(with_defaults(None)))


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
    dual.ascend(Designs.all(net.sites), dual.start, 0.01, 1)


def _anneal(net: Network, search: Search) -> None:
    solution = Solution(net, net.sites.may_take, net.arcs, net.arcs.most)
    anneal_flows(net, solution, net.arcs, np.zeros(len(net.arcs)), 1, 0, search)


def _relocate(net: Network, search: Search) -> None:
    sites, none = net.sites, np.zeros(0, dtype=np.int64)
    regret, prices = Designs.all(sites).allowed * 0.0, np.zeros(len(net.limits))
    point = Point(0.0, prices, sites.may_take * 1.0, none, none * 1.0, regret, prices)
    Locator(net, net.loads.best_rate, point, sites.may_take, 0)


def _assign(net: Network, search: Search) -> None:
    takes = net.sites.may_take
    Assignment(net, make_guide(net, takes), takes * 1.0, 1).solve(takes, 1, 0)


_PARTS: list[Callable[[Network, Search], None]] = [_bound, _relocate, _anneal, _assign]
