"""Pays the costs of a first solve ahead of time."""

from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.run import solve


def warm_up() -> None:
    """Solve a tiny problem, so that the imports and caches that a solve needs are in place."""
    solve(
        pb.Problem(
            production=[pb.Production(plant="plant", product="product")],
            warehouses=[pb.Warehouse(warehouse="warehouse", fixed_cost=1)],
            demand=[pb.Demand(customer="customer", product="product", period="1", quantity=1)],
            lanes=[
                pb.Lane(origin="plant", destination="warehouse", weight_cost=1),
                pb.Lane(origin="warehouse", destination="customer", weight_cost=1),
            ],
        )
    )
