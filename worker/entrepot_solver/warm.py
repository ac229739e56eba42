"""Pays the costs of a first solve ahead of time."""

import numpy as np

from entrepot.expansion import expand
from entrepot.options import with_defaults
from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.data.dataset import to_dataset
from entrepot_solver.data.network import Network
from entrepot_solver.run import solve
from entrepot_solver.search import Search
from entrepot_solver.solution import Solution


def warm_up() -> None:
    """Solve a tiny problem, so that the imports and caches that a solve needs are in place."""
    solve(_tiny_problem())


def compile_kernels() -> None:
    """Compile the tuned method's inner loops into their cache on disk, if they are not there.

    This takes about half a minute, once for each installation. Without it, the first solve of a
    sizeable problem spends that time between its first plan and its first bound.
    """
    from entrepot_solver.tuned.bound.calendar import all_designs
    from entrepot_solver.tuned.bound.dual import Dual
    from entrepot_solver.tuned.plan.loading import anneal_flows

    net, search = Network(to_dataset(expand(_tiny_problem()))), Search(with_defaults(None))
    dual = Dual(net, search)
    dual.climb(all_designs(net), dual.start, 0.01, 1)
    solution = Solution(net, net.may_take, net.arcs.most)
    anneal_flows(solution, net.arcs, np.zeros(len(net.arcs)), 1, 0, search)


def _tiny_problem() -> pb.Problem:
    return pb.Problem(
        production=[pb.Production(plant="plant", product="product")],
        warehouses=[pb.Warehouse(warehouse="warehouse", fixed_cost=1)],
        demand=[pb.Demand(customer="customer", product="product", period="1", quantity=1)],
        lanes=[
            pb.Lane(origin="plant", destination="warehouse", weight_cost=1),
            pb.Lane(origin="warehouse", destination="customer", weight_cost=1),
        ],
    )
