"""A network for each rule on costs, small enough to solve by eye."""

from tests.model.cases import SIZES, TRUCK, Case, hire, lane, line, orders, twins
from tests.support import fill, network

from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_WAREHOUSE

# 4 a weight with a minimum of 10, and 2 a weight from 10 on.
BREAKS = [{"weight_cost": 4, "min_charge": 10}, {"weight_cost": 2, "min_weight": 10}]
DELIVERY_TRUCK = hire("Depot", "Shop", "truck", 30)


def costed(problem, **tables):
    problem.format_version = 3
    return fill(problem, **tables)


def delivered(quantities, lanes=(), cards=(), **tables):
    """Depot is a free source, and the lane to Shop has only the prices given."""
    problem = network(
        warehouses="warehouse\nDepot",
        demand=orders(quantities),
        modes="mode,capacity\ntruck,10",
        lanes=list(lanes),
    )
    ends = {"origin": "Depot", "destination": "Shop"}
    return costed(problem, rate_cards=[ends | row for row in cards], **tables)


def growing(quantities, changes, **depot):
    problem = line(quantities, storage_capacity=0, **depot)
    return costed(problem, warehouse_sizes=SIZES.replace("Depot", ""), size_changes=changes)


def mapped(**tables):
    """Mill, Depot and Shop are at one place, and have no lanes."""
    place = {"latitude": 40, "longitude": -100}
    problem = network(
        plants=[{"plant": "Mill"} | place],
        warehouses=[{"warehouse": "Depot"} | place],
        customers=[{"customer": "Shop"} | place],
        production="plant,product\nMill,Oats",
        demand=orders([10]),
    )
    return costed(problem, **tables)


def with_rows(problem, table, **cells):
    for row in getattr(problem, table):
        row.MergeFrom(type(row)(**cells))
    return costed(problem)


GROW = "from_size,to_size,cost\nsmall,large,4"

COST_CASES = {
    # 1 pays the minimum, 3 its rate, 8 the next break, and 12 that break's rate.
    "card_breaks": Case(delivered([1, 3, 8, 12], cards=BREAKS), 10 + 12 + 20 + 24),
    "card_takes_the_rest": Case(
        delivered([23], [DELIVERY_TRUCK], [{"weight_cost": 5, "min_charge": 18}]), 60 + 18
    ),
    # The card is cheaper than a full truck, but takes only 8.
    "card_has_a_limit": Case(
        delivered([25], [DELIVERY_TRUCK], [{"weight_cost": 1, "max_weight": 8}]), 60 + 5
    ),
    # The rest goes by weight or under the card, and not partly by each.
    "card_or_rate": Case(
        delivered([12], [lane("Depot", "Shop", 3)], [{"shipment_cost": 5, "max_weight": 10}]), 36
    ),
    "card_zones": Case(
        delivered(
            [10],
            [{"origin": "Depot", "destination": "Shop", "distance": 100}],
            [
                {"min_distance": 100, "weight_cost": 1},
                {"max_distance": 100, "weight_km_cost": 0.03},
            ],
        ),
        30,
    ),
    "card_generates_lanes": Case(mapped(rate_cards=[{"min_charge": 7}]), 14),
    "tariff_for_one_kind_of_lane": Case(
        mapped(
            modes=[
                {
                    "mode": "rail",
                    "capacity": 10,
                    "trip_cost": 1,
                    "destination_type": SITE_TYPE_WAREHOUSE,
                },
                {"mode": "road", "capacity": 10, "trip_cost": 9},
            ]
        ),
        1 + 9,
    ),
    "card_for_one_kind_of_lane": Case(
        mapped(
            rate_cards=[
                {"min_charge": 7},
                {"min_charge": 2, "destination_type": SITE_TYPE_CUSTOMER},
            ]
        ),
        7 + 2,
    ),
    # Two shipments of 2 and one of 8 cost 10 + 10 + 20, and there are two such mixes.
    "shipment_sizes": Case(
        delivered([24], cards=BREAKS, shipment_sizes="weight,count\n2,2\n8,"), 80
    ),
    "deliveries": Case(
        delivered([6, 33], [DELIVERY_TRUCK], customers="customer,deliveries\nShop,3"), 90 + 180
    ),
    "discount_factors": Case(
        costed(line([10, 10], fixed_cost=100), periods="period,discount_factor\n1,\n2,0.5"), 150
    ),
    "discount_rate": Case(
        costed(
            network(
                warehouses="warehouse,fixed_cost\nDepot,121",
                demand="customer,period,quantity\nShop,2027,1\nShop,2029,1",
                lanes=[lane("Depot", "Shop")],
            ),
            settings="discount_rate\n0.1",
        ),
        121 + 100,
    ),
    "life": Case(costed(line([0, 5, 5], opening_cost=100, life=10)), 20),
    # The change comes within the contract's least length, and does not start that again.
    "grow_within_a_contract": Case(growing([10, 20, 20, 0], GROW, min_contract=3), 10 + 4 + 50),
    "no_change_that_is_not_listed": Case(growing([20, 10], GROW), 50),
    "one_change_at_a_time": Case(
        fill(
            growing([10, 20], "from_size,to_size\nsmall,medium\nmedium,large"),
            warehouse_sizes="size,fixed_cost,throughput_capacity\nmedium,20,10",
        ),
        20 + 25,
    ),
    # Ames pays 3 for what costs 2, and Bend only 1, which is lost.
    "profit": Case(
        costed(
            network(
                production="plant,product,unit_cost\nMill,Oats,2",
                products="product,price\nOats,3",
                demand="customer,quantity,shortage_cost,price\nAmes,10,0,\nBend,10,0,1",
                lanes=[lane("Mill", "Ames"), lane("Mill", "Bend")],
            )
        ),
        20 + 10,
    ),
    "throughput_overflow": Case(
        costed(line([12], throughput_capacity=10, throughput_overflow_cost=3)), 6
    ),
    "storage_overflow": Case(
        costed(line([0, 18], mill={"capacity": 10}, storage_capacity=5, storage_overflow_cost=2)), 6
    ),
    # Overtime gives 3 in the second period, and the other 2 are made early and held.
    "production_overtime": Case(
        costed(
            line(
                [0, 15],
                mill={"capacity": 10, "overtime_premium": 1, "overtime_capacity": 3},
                holding_cost=5,
            )
        ),
        3 + 10,
    ),
    "plant_overtime": Case(
        costed(line([15]), plants="plant,capacity,overtime_premium\nMill,10,2"), 10
    ),
    "penalty_on_a_minimum": Case(
        costed(twins([10]), flow_limits="origin,min_weight,penalty\nWest,4,0.5"), 2
    ),
    "penalty_on_a_groups_maximum": Case(
        costed(
            with_rows(twins([10], [10]), "customers", group="Coast"),
            flow_limits="origin,destination,max_weight,penalty\nEast,Coast,4,0.25",
        ),
        1.5,
    ),
    # Depot takes in 25 at 1 each, though only 10 are ordered, rather than pay 5 for each it lacks.
    "minimum_into_a_group_of_warehouses": Case(
        costed(
            network(
                production="plant,product\nMill,Oats",
                warehouses="warehouse,group\nDepot,North",
                demand=orders([10]),
                lanes=[lane("Mill", "Depot", 1), lane("Depot", "Shop")],
            ),
            flow_limits="destination,min_weight,penalty\nNorth,25,5",
        ),
        25,
    ),
    # The truck costs 30 and emits 20; 10 by weight would cost 35 and emit 10.
    "carbon": Case(
        with_rows(
            delivered(
                [10],
                [DELIVERY_TRUCK, lane("Depot", "Shop", 3.5, distance=100)],
                settings="co2_price,weight_km_co2\n1,0.01",
            ),
            "modes",
            km_co2=0.2,
        ),
        45,
    ),
    "carbon_of_production_and_lanes": Case(
        costed(
            line([10], mill={"co2": 2}, inbound=[TRUCK | {"co2": 0.5}]), settings="co2_price\n3"
        ),
        30 + 75,
    ),
}
