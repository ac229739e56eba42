"""Networks small enough to solve by eye. Each comment gives the arithmetic of the optimum."""

from typing import NamedTuple

from tests.support import fill, network

from entrepot.options import solve_options
from entrepot.v1.problem_pb2 import Problem
from entrepot_solver import solve


class Case(NamedTuple):
    problem: Problem
    optimum: float
    sourcing: str = "multi"


def exactly(problem, **options):
    """The result at a gap of 0."""
    return solve(problem, solve_options(**{"gap": 0, "time_limit": 120, "threads": 1} | options))


def lane(origin, destination, weight_cost=0, **cells):
    return {"origin": origin, "destination": destination, "weight_cost": weight_cost, **cells}


def hire(origin, destination, mode, cost, **cells):
    return lane(origin, destination, None, mode=mode, vehicle_cost=cost, **cells)


def orders(quantities, customer="Shop", product="Oats", **cells):
    return [
        {"customer": customer, "product": product, "period": t + 1, "quantity": q, **cells}
        for t, q in enumerate(quantities)
    ]


def curve(*points, **cells):
    return [{"product": "Oats", "throughput": x, "safety_stock": y, **cells} for x, y in points]


def line(quantities, *, mill=None, inbound=None, shortage_cost=None, **depot):
    """Mill to Depot to Shop. Whatever is not given is free and unlimited."""
    return network(
        production=[{"plant": "Mill", "product": "Oats", **(mill or {})}],
        warehouses=[{"warehouse": "Depot", **depot}],
        demand=orders(quantities, shortage_cost=shortage_cost),
        modes="mode,capacity\ntruck,10\nvan,4",
        lanes=[*(inbound or [lane("Mill", "Depot")]), lane("Depot", "Shop")],
    )


def twins(ames, bend=(), *, east=None, west=None, shortage_cost=None, **both):
    """East is next to Ames and West to Bend; the far lanes cost 1 a unit."""
    return network(
        production="plant,product\nMill,Oats",
        customers="customer\nAmes\nBend",
        warehouses=[
            {"warehouse": "East", **both, **(east or {})},
            {"warehouse": "West", **both, **(west or {})},
        ],
        demand=orders(ames, "Ames", shortage_cost=shortage_cost) + orders(bend, "Bend"),
        lanes="""
            origin,destination,weight_cost
            Mill,East,0
            Mill,West,0
            East,Ames,0
            East,Bend,1
            West,Ames,1
            West,Bend,0
        """,
    )


def two_products():
    """A unit of Oats costs 0, then 3, through East and 2 through West; of Rye 2, then 5, and 0."""
    return network(
        production="plant,product\nMill,Oats\nForge,Rye",
        warehouses="warehouse\nEast\nWest",
        demand=orders([10, 10]) + orders([6, 6], product="Rye"),
        lanes="""
            origin,destination,weight_cost,period
            Mill,East,0
            Mill,West,2
            Forge,East,2
            Forge,West,0
            East,Shop,0
            East,Shop,3,2
            West,Shop,0
        """,
    )


TRUCK, VAN = hire("Mill", "Depot", "truck", 30), hire("Mill", "Depot", "van", 15)
POOLED = curve((10, 10), (20, 12))
SIZES = """
    warehouse,size,fixed_cost,throughput_capacity
    Depot,small,10,10
    Depot,large,25,30
"""

CASES = {
    # Three trucks, the last half empty, and a period of the depot.
    "part_load": Case(line([25], inbound=[TRUCK], fixed_cost=10), 90 + 10),
    "mixed_fleet": Case(line([13], inbound=[TRUCK, VAN]), 30 + 15),
    # Two units at 4 beat a second truck.
    "rest_by_weight": Case(line([12], inbound=[TRUCK, lane("Mill", "Depot", 4)]), 30 + 8),
    "fill_and_hold": Case(line([5, 5], inbound=[TRUCK], holding_cost=1), 30 + 5),
    # Two trucks and then one, as holding is expensive. The first staircase goes on to three.
    "step_in_the_middle": Case(line([13, 9], inbound=[TRUCK], holding_cost=50), 90),
    "products_share_a_vehicle": Case(
        fill(
            line([4], inbound=[TRUCK]),
            products="product,weight\nOats,1\nRye,2",
            production="plant,product\nMill,Rye",
            demand=orders([3], product="Rye"),
        ),
        30,
    ),
    "contract_from_first_period": Case(line([10, 0, 0, 0], fixed_cost=10, min_contract=3), 30),
    "contract_past_horizon": Case(
        line([0, 0, 0, 10], fixed_cost=10, opening_cost=5, closing_cost=99, min_contract=3), 15
    ),
    "wait_forbids_gap": Case(line([10, 0, 10], fixed_cost=10, min_wait=2), 30),
    # Four open periods, two openings and one closing.
    "wait_allows_gap": Case(
        line([10, 10, 10, 0, 0, 10], fixed_cost=10, opening_cost=2, closing_cost=3, min_wait=2),
        40 + 4 + 3,
    ),
    # One pool of 12 and a far lane beat two pools of 10.
    "risk_pooling": Case(fill(twins([10], [10], holding_cost=10), safety_stock=POOLED), 120 + 10),
    "pooling_forbidden": Case(
        fill(twins([10], [10], holding_cost=10, throughput_capacity=10), safety_stock=POOLED), 200
    ),
    # Two pools of 1 and a far lane beat one pool of 12.
    "convex_curve": Case(
        fill(twins([20], holding_cost=10), safety_stock=curve((10, 1), (20, 12))), 20 + 10
    ),
    # 7 at 20 units, and 0.2 for each of 20 more.
    "curve_continues": Case(
        fill(line([40], holding_cost=1), safety_stock=curve((10, 5), (20, 7))), 7 + 4
    ),
    "curve_of_one_warehouse": Case(
        fill(twins([10], holding_cost=10), safety_stock=POOLED + curve((10, 1), warehouse="West")),
        10 + 10,
    ),
    "huge_demand": Case(line([3e9], mill={"unit_cost": 0.001}, fixed_cost=700), 3e6 + 700),
    # Five units are made early.
    "production_capacity": Case(line([5, 15], mill={"capacity": 10}, holding_cost=2), 10),
    # The capacity is shared by two lanes, so Forge makes the other five units.
    "production_for_two_lanes": Case(
        fill(
            line([15], mill={"capacity": 10}),
            production="plant,product,unit_cost\nForge,Oats,3",
            lanes=[lane("Mill", "Shop"), lane("Forge", "Shop")],
        ),
        15,
    ),
    # Mill is a weight of 10 short, which is five units of Rye from Forge.
    "plant_capacity": Case(
        fill(
            line([10]),
            products="product,weight\nOats,1\nRye,2",
            plants="plant,capacity\nMill,20\nForge,",
            production="plant,product,unit_cost\nMill,Rye,0\nForge,Rye,3\nForge,Oats,3",
            demand=orders([10], product="Rye"),
            lanes=[lane("Forge", "Depot")],
        ),
        15,
    ),
    "storage_capacity": Case(line([5, 5], inbound=[TRUCK], holding_cost=1, storage_capacity=4), 60),
    # Five units and one of safety stock do not fit, so there are two trucks.
    "safety_stock_takes_storage": Case(
        fill(
            line([5, 5], inbound=[TRUCK], holding_cost=1, storage_capacity=5),
            safety_stock=curve((5, 1)),
        ),
        60 + 2,
    ),
    "throughput_capacity": Case(twins([20], east={"throughput_capacity": 15}), 5),
    # Both warehouses handle the ten units, but only Depot, which delivers, holds safety stock.
    "transfer": Case(
        fill(
            line([10], inbound=[lane("Mill", "Hub"), lane("Hub", "Depot")], handling_cost=2),
            warehouses="warehouse,fixed_cost,handling_cost,holding_cost\nHub,7,1,100",
            safety_stock=POOLED,
        ),
        20 + 10 + 7,
    ),
    "plant_to_customer": Case(
        fill(line([10], fixed_cost=100), lanes=[lane("Mill", "Shop", 2)]), 20
    ),
    # Two units are lost, though the next period's truck has room for them.
    "shortage": Case(line([12, 7], inbound=[TRUCK], shortage_cost=9, storage_capacity=0), 60 + 18),
    "one_size_a_contract": Case(fill(line([10, 20]), warehouse_sizes=SIZES), 25 + 25),
    "new_contract_new_size": Case(fill(line([10, 0, 20]), warehouse_sizes=SIZES), 10 + 25),
    # All is made in the first period, and half of it held.
    "cost_by_period": Case(
        fill(
            line([10, 10], mill={"unit_cost": 1}, holding_cost=1),
            production="plant,product,period,unit_cost\nMill,Oats,2,5",
        ),
        20 + 10,
    ),
    "made_in_one_period": Case(line([10, 10, 10], mill={"period": 1}, holding_cost=1), 20 + 10),
    "lane_in_one_period": Case(
        fill(line([10, 10], fixed_cost=100), lanes=[lane("Mill", "Shop", 2, period=2)]), 100 + 20
    ),
    "capacity_by_period": Case(
        fill(twins([20, 20]), warehouses="warehouse,period,throughput_capacity\nEast,2,12"), 8
    ),
    # Five units are held and five made.
    "initial_stock": Case(
        fill(
            line([10, 10], mill={"unit_cost": 3}, holding_cost=1),
            initial_stock="warehouse,product,quantity\nDepot,Oats,15",
        ),
        5 + 15,
    ),
    # The running contract has two periods left, and is not opened again.
    "already_open": Case(
        line(
            [10, 0, 0, 0],
            fixed_cost=10,
            opening_cost=99,
            closing_cost=7,
            min_contract=3,
            open_for=1,
        ),
        20 + 7,
    ),
    "still_waiting": Case(twins([10, 10], east={"min_wait": 2, "closed_for": 1}), 10),
    "min_open": Case(fill(twins([10], fixed_cost=4), open_limits="min_open\n2"), 8),
    "max_open": Case(fill(twins([10], [7]), open_limits="max_open\n1"), 7),
    "max_open_in_one_period": Case(
        fill(twins([10, 10], [7, 6]), open_limits="period,max_open\n2,1"), 6
    ),
    "status": Case(twins([10], east={"status": "closed"}, fixed_cost=3), 10 + 3),
    "fixed_contracts": Case(
        fill(
            twins([10, 10], fixed_cost=3),
            fixed_contracts="warehouse,period,open\nWest,1,1\nEast,2,0",
        ),
        6 + 3 + 10,
    ),
    "fixed_size": Case(
        fill(
            line([10, 10]),
            warehouse_sizes=SIZES,
            fixed_contracts="warehouse,period,open,size\nDepot,1,1,large",
        ),
        50,
    ),
    "single_source": Case(twins([20], east={"throughput_capacity": 15}), 20, "jk"),
    # West alone beats East with five units lost.
    "single_source_with_shortage": Case(
        twins([20], east={"throughput_capacity": 15}, shortage_cost=10), 20, "jkp"
    ),
    "source_by_product_and_period": Case(two_products(), 0 + 20, "jkpt"),
    "source_by_product": Case(two_products(), 0 + 30, "jkp"),
    "source_by_period": Case(two_products(), 12 + 20, "jkt"),
    "source_by_customer": Case(two_products(), 20 + 20, "jk"),
    "no_demand": Case(line([0, 0], fixed_cost=10), 0),
    "no_warehouse": Case(
        network(
            production="plant,product\nMill,Oats",
            demand=orders([13]),
            modes="mode,capacity\ntruck,10",
            lanes=[hire("Mill", "Shop", "truck", 30)],
        ),
        60,
    ),
}
