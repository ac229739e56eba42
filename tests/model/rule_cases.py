"""A network for each optional rule, small enough to solve by eye."""

from tests.model.cases import TRUCK, Case, lane, line, orders, twins
from tests.support import fill, network


def ruled(problem, **tables):
    problem.format_version = 2
    return fill(problem, **tables)


def two_plants(quantities, **mill):
    """Mill makes for nothing, on its own terms; Forge has no terms, and makes at 5 a unit."""
    return ruled(
        line(quantities, storage_capacity=0),
        plants=[{"plant": "Mill", **mill}, {"plant": "Forge"}],
        production="plant,product,unit_cost\nForge,Oats,5",
        lanes=[lane("Forge", "Depot")],
    )


def near_and_far(quantities, **tables):
    """Near is 20 from Shop and costs 3 a unit; Far is 100 from it and costs nothing."""
    return ruled(
        network(
            production="plant,product\nMill,Oats",
            warehouses="warehouse\nNear\nFar",
            demand=orders(quantities),
            lanes=[
                *(lane("Mill", name) for name in ("Near", "Far")),
                lane("Near", "Shop", 3, distance=20),
                lane("Far", "Shop", 0, distance=100),
            ],
        ),
        **tables,
    )


def sacked(quantities, **tables):
    """A unit of Oats takes two Sacks, which Loom makes at 1 and sends to Mill at 0.5."""
    return ruled(
        ruled(
            line(quantities, holding_cost=4),
            production="plant,product,unit_cost\nLoom,Sacks,1",
            lanes=[lane("Loom", "Mill", 0.5)],
            bills_of_material="product,component,quantity\nOats,Sacks,2",
        ),
        **tables,
    )


PLANT_SIZES = "plant,size,fixed_cost,capacity\nMill,small,4,10\nMill,large,30,40"
SLOW = [lane("Mill", "Depot", 1, lead_time=1)]

RULE_CASES = {
    # Mill opens for the first period only, and Forge makes the two last units.
    "plant_opens_and_closes": Case(
        two_plants([10, 2], fixed_cost=20, opening_cost=3, closing_cost=4), 27 + 10
    ),
    "plant_contract": Case(two_plants([10, 1, 1], fixed_cost=12, min_contract=2), 24 + 5),
    "plant_wait": Case(two_plants([10, 1, 10], fixed_cost=12, min_wait=2), 36),
    "plant_still_waiting": Case(two_plants([10, 10], min_wait=2, closed_for=1), 50),
    "plant_fixed_contract": Case(
        ruled(two_plants([10, 10]), fixed_contracts="plant,period,open\nMill,2,0"), 50
    ),
    # The small size twice and two units from Forge beat the large size twice.
    "plant_sizes": Case(ruled(two_plants([10, 12]), plant_sizes=PLANT_SIZES), 8 + 10),
    # One run, and five units held for a period.
    "production_line": Case(ruled(line([10, 5], mill={"fixed_cost": 9}, holding_cost=1)), 9 + 5),
    # A capacity of 12 is six units.
    "capacity_use": Case(
        ruled(
            two_plants([10], capacity=12),
            production="plant,product,period,capacity_use\nMill,Oats,1,2",
        ),
        20,
    ),
    # Mill and East are one too many, so Ames is served from West.
    "group_of_sites": Case(
        ruled(
            twins([10], east={"group": "Coast"}),
            plants="plant,group\nMill,Coast",
            open_limits="group,max_open\nCoast,1",
        ),
        10,
    ),
    # West takes two units from East, to be allowed to serve Bend.
    "min_delivered": Case(ruled(twins([10], [6], min_delivered=8)), 2),
    "unit_cost_on_top_of_vehicles": Case(
        ruled(line([15], inbound=[TRUCK, lane("Mill", "Depot", None, unit_cost=2)])), 60 + 30
    ),
    # Ten units of Oats at the lane's 1, and four of Rye, a weight of 8, at their own 3.
    "rate_by_product": Case(
        ruled(
            line([10], inbound=[lane("Mill", "Depot", 1), lane("Mill", "Depot", 3, product="Rye")]),
            products="product,weight\nOats,1\nRye,2",
            production="plant,product\nMill,Rye",
            demand=orders([4], product="Rye"),
        ),
        10 + 24,
    ),
    "tariff_by_distance": Case(
        ruled(
            line([10], inbound=[lane("Mill", "Depot", None, distance=50)]),
            modes="mode,weight_km_cost\nparcel,0.02",
        ),
        10,
    ),
    "costs_by_product": Case(
        ruled(
            line([0, 10], mill={"period": 1}, holding_cost=9, handling_cost=9),
            warehouse_products="product,holding_cost,handling_cost\nOats,1,2",
        ),
        10 + 20,
    ),
    # The slow lane is too late for the first period, and Depot is open only in the second.
    "lead_time": Case(
        ruled(line([4, 10], inbound=SLOW, fixed_cost=7), lanes=[lane("Mill", "Shop", 6)]),
        24 + 10 + 7,
    ),
    # Six units arrive free, and the four that nobody wants are held.
    "goods_on_the_way": Case(
        ruled(
            line([5, 2], mill={"unit_cost": 3}, holding_cost=1),
            initial_stock="warehouse,product,period,quantity\nDepot,Oats,2,6",
        ),
        15 + 4,
    ),
    "max_flow": Case(near_and_far([10], flow_limits="origin,max_weight\nFar,6"), 12),
    # Five units are made for nobody, and stay in stock.
    "min_flow": Case(
        ruled(
            line([10], mill={"unit_cost": 1}, holding_cost=2),
            flow_limits="origin,min_weight\nMill,15",
        ),
        15 + 10,
    ),
    "min_share": Case(near_and_far([10], service_rules="distance,min_share\n20,0.7"), 21),
    # Half from each is a mean of 60, in the second period only.
    "max_mean_distance": Case(
        near_and_far([10, 8], service_rules="period,max_mean_distance\n2,60"), 12
    ),
    "service_with_one_source": Case(
        near_and_far([10], service_rules="distance,min_share\n20,0.7"), 30, "jk"
    ),
    "bill_of_material": Case(sacked([10]), 20 * 1.5),
    # Eight Sacks are made on the spot, at 1.
    "component_made_on_the_spot": Case(
        sacked([10], production="plant,product,unit_cost,capacity\nMill,Sacks,1,8"), 8 + 12 * 1.5
    ),
    # To hold five Oats at 4 is cheaper than to hold the ten Sacks that they are made of.
    "components_in_stock": Case(
        sacked(
            [0],
            initial_stock="warehouse,product,quantity\nDepot,Sacks,10",
            lanes=[lane("Depot", "Mill")],
        ),
        20,
    ),
    # With no plant, an open warehouse is the source.
    "free_sources": Case(
        ruled(
            network(
                warehouses="warehouse,fixed_cost\nEast,9\nWest,4",
                demand="customer,quantity\nAmes,3",
                lanes=[lane("East", "Ames"), lane("West", "Ames", 1)],
            )
        ),
        4 + 3,
    ),
}
