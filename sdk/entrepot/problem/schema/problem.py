"""The tables of a problem. A new field of problem.proto is declared here, and nowhere else."""

from dataclasses import replace
from functools import partial

from entrepot.problem.schema.columns import Restricts, bind, column, table
from entrepot.v1.problem_pb2 import Problem

_name = partial(column, required=True)
_weight = partial(column, low=1e-12)
_chance = partial(column, unit="share", low=0.5, high=0.999999999)
_count = partial(column, high=1_000_000)
_duration = partial(_count, unit="period", low=1)
_stock_limit = partial(column, restricts=Restricts.WAREHOUSE_CAPACITY)
_plant_limit = partial(column, unit="capacity/period", restricts=Restricts.PLANT_CAPACITY)
_priced = partial(column, since=3)
_positive = partial(column, low=1e-12, since=3)
_contract_rule = partial(_duration, default=1, restricts=Restricts.OPENING)

_PRODUCT = _name("The product's name or code.")
_PLANT = _name("The plant's name.")
_WAREHOUSE = _name("The warehouse's name.")
_CUSTOMER = _name("The customer's name.")
_SIZE = _name("The size's name, such as small.")
_OVERRIDE = column("Empty: the row holds in all periods. Filled: its cells replace that row's.")
_DEPARTURE = column("The period of departure. Empty: the row holds in each period.")
_ORIGINS, _DESTINATIONS = ("plant", "warehouse"), ("warehouse", "customer", "plant")
_FROM, _TO = (*_ORIGINS, "group"), (*_DESTINATIONS, "group")
_CUSTOMERS_MEANT = _priced("A customer or a group. Empty: all.", names=("customer", "group"))
_SHARED_NAME = "Needed only where two kinds of site share the name:"
_PLACE = {
    "latitude": column("Degrees north, such as 39.53.", low=-90, high=90, by_period=False),
    "longitude": column("Degrees east, such as -119.81.", low=-180, high=180, by_period=False),
}
_CONTRACT = {
    "fixed_cost": column("Money for each open period.", "money/period", 0),
    "opening_cost": column("Money paid in a contract's first period.", "money", 0),
    "closing_cost": column("Money paid in the first closed period after a contract.", "money", 0),
    "min_contract": _contract_rule("Least periods that a contract lasts."),
    "min_wait": _contract_rule("Least periods between two contracts."),
    "status": column("open or closed forces it. Empty: candidate.", restricts=Restricts.OPENING),
    "open_for": _duration("Periods it has been open so far. Empty: it is closed.", by_period=False),
    "closed_for": _duration(
        "Periods since it closed. Empty: many.", by_period=False, restricts=Restricts.OPENING
    ),
    "initial_size": column("Its size now, if it has open_for.", names=("size",), by_period=False),
    "group": column("A name, such as a region's, for limits and rate cards.", since=2),
    "life": _positive("Periods that an opening cost lasts for.", "period", by_period=False),
}
_SIZE_COSTS = {
    "size": _SIZE,
    "fixed_cost": column("Money for each open period. Empty: the site's.", "money/period", 0),
    "opening_cost": column("Money paid in the first period. Empty: the site's.", "money", 0),
}

# Each table's columns. Their order and their types are those of problem.proto.
_PERIODS = {
    "period": _name("A label such as 2027-01. The rows' order is the order of time."),
    "discount_factor": _positive("Multiplies every cost of the period.", "share", 1, high=1000),
}
_PRODUCTS = {
    "product": _PRODUCT,
    "weight": _weight("Weight of one unit, as vehicles and storage count it.", "weight/unit", 1),
    "service_level": _chance("Chance of no stock-out in a lead time, to derive safety stock."),
    "demand_cv": column("Standard deviation over mean of a customer's demand.", "share", high=100),
    "lead_time": _count("Periods that it takes to replenish a warehouse, such as 0.5.", "period"),
    "price": _priced("Revenue for each unit delivered.", "money/unit"),
}
_PLANTS = _PLACE | {name: replace(it, since=max(2, it.since)) for name, it in _CONTRACT.items()}
_PLANTS |= {
    "plant": _PLANT,
    "period": _OVERRIDE,
    "capacity": _plant_limit("Most made in a period, by capacity_use. Empty: no limit."),
    "overtime_premium": _priced("Money for each unit of capacity above it.", "money/capacity"),
    "overtime_capacity": _plant_limit("Most above it. Empty: no limit.", since=3),
}
_CUSTOMERS = _PLACE | {
    "customer": _CUSTOMER,
    "group": column("A name, such as a region's, for rate cards, limits and rules.", since=3),
    "deliveries": _positive("Equal shipments that a period's demand comes in.", "shipment/period"),
}
_PRODUCTION = {
    "plant": _PLANT,
    "product": _PRODUCT,
    "period": _OVERRIDE,
    "unit_cost": column("Money for each unit made.", "money/unit", 0),
    "capacity": _plant_limit("Most units in a period. Empty: no limit.", unit="unit/period"),
    "fixed_cost": column("Money for each period in which any is made.", "money/period", 0, since=2),
    "capacity_use": column("What a unit takes of the plant's. Empty: its weight.", since=2),
    "overtime_premium": _priced("Money on top for each unit above the capacity.", "money/unit"),
    "overtime_capacity": _plant_limit("Most above. Empty: no limit.", unit="unit/period", since=3),
    "co2": _priced("Carbon emitted for each unit made.", "carbon/unit", 0),
}
_WAREHOUSES = _PLACE | _CONTRACT
_WAREHOUSES |= {
    "warehouse": _WAREHOUSE,
    "period": _OVERRIDE,
    "holding_cost": column("Money a period for each weight of stock.", "money/weight/period", 0),
    "handling_cost": column("Money for each weight shipped out.", "money/weight", 0),
    "storage_capacity": _stock_limit("Most weight at a period's end. Empty: no limit.", "weight"),
    "throughput_capacity": _stock_limit("Most weight shipped. Empty: no limit.", "weight/period"),
    "min_delivered": column(
        "Least weight sent to customers.", "weight/period", 0, since=2, restricts=Restricts.POLICY
    ),
    "storage_overflow_cost": _priced("Money a weight above the capacity.", "money/weight/period"),
    "throughput_overflow_cost": _priced("Money a weight above the capacity.", "money/weight"),
}
_DEMAND = {
    "customer": _CUSTOMER,
    "product": column("The product. Empty in every row: there is only one.", optional_since=2),
    "period": column("Such as 2027-01. Empty in every row: there is only one.", optional_since=2),
    "quantity": column("Units wanted in the period.", "unit/period", required=True),
    "shortage_cost": column("Money for each unit not delivered. Empty: all must be.", "money/unit"),
    "price": _priced("Revenue for each unit delivered. Empty: the product's.", "money/unit"),
}
_MODES = {
    "mode": _name("The kind of vehicle, such as truck."),
    "capacity": _weight("Weight that a vehicle carries. Empty with a weight_km_cost.", "weight"),
    "trip_cost": column("Money for each vehicle on a generated lane.", "money/vehicle", 0),
    "km_cost": column("Money for each vehicle and road kilometre there.", "money/vehicle/km", 0),
    "road_factor": column("Road distance over straight-line distance.", "", 1.2, low=1, high=100),
    "max_distance": column("Longest generated lane, in road kilometres. Empty: no limit.", "km"),
    "weight_km_cost": column("Money a weight and km, with no vehicle.", "money/weight/km", since=2),
    "origin_type": _priced("Limits the tariff to lanes from a plant or a warehouse."),
    "destination_type": _priced("Limits it to lanes to a warehouse, a customer or a plant."),
    "km_co2": _priced("Carbon emitted for each kilometre of a vehicle.", "carbon/vehicle/km", 0),
}
_LANES = {
    "origin": _name("A plant or a warehouse.", names=_ORIGINS),
    "destination": _name("A warehouse, a customer, or a plant.", names=_DESTINATIONS),
    "mode": column("A mode from the modes sheet. Empty: the row is a price by weight."),
    "period": _OVERRIDE,
    "vehicle_cost": column("Money for each vehicle of the mode, however full.", "money/vehicle"),
    "weight_cost": column("Money for each weight carried, in a row with no mode.", "money/weight"),
    "origin_type": column(f"{_SHARED_NAME} plant or warehouse."),
    "destination_type": column(f"{_SHARED_NAME} warehouse, customer or plant."),
    "product": column("The product that prices with no mode are for. Empty: all.", since=2),
    "unit_cost": column("Money a unit, on top of any other price. No mode.", "money/unit", since=2),
    "distance": column("Kilometres by road. Tariffs price a lane with only this.", "km", since=2),
    "lead_time": _count("Whole periods from departure to arrival. Empty: none.", "period", since=2),
    "co2": _priced("Carbon emitted for each weight, on top of any other.", "carbon/weight"),
}
_SAFETY_STOCK = {
    "product": _PRODUCT,
    "warehouse": column("The warehouse that the curve is for. Empty: all the others."),
    "throughput": column("Units delivered to customers in a period.", "unit/period", required=True),
    "safety_stock": column("Units then held. The curve rises from (0, 0).", "unit", required=True),
}
_WAREHOUSE_SIZES = _SIZE_COSTS | {
    "warehouse": column("Empty: each that has no rows of its own.", optional_since=3),
    "storage_capacity": _stock_limit("Most weight held. Empty: the site's.", "weight"),
    "throughput_capacity": _stock_limit("Most weight shipped. Empty: the site's.", "weight/period"),
}
_INITIAL_STOCK = {
    "warehouse": _WAREHOUSE,
    "product": _PRODUCT,
    "quantity": column("Units on hand, not counting safety stock.", "unit", required=True),
    "period": column("The period in which it arrives. Empty: the first.", since=2),
}
_OPEN_LIMITS = {
    "period": _OVERRIDE,
    "min_open": _count("Least number that are open.", "site", 0),
    "max_open": _count("Greatest number that are open. Empty: no limit.", "site"),
    "group": column("Counts the group's plants and warehouses. Empty: all warehouses.", since=2),
}
_FIXED_CONTRACTS = {
    "warehouse": column("The warehouse's name."),
    "period": _name("A label such as 2027-01."),
    "open": column("1 if the site is open in the period, 0 if it is closed.", required=True),
    "size": column("The contract's size. Empty: any."),
    "plant": column("The plant's name, in a row that names no warehouse.", since=2),
}
_PLANT_SIZES = _SIZE_COSTS | {
    "plant": column("Empty: each that has no rows of its own.", optional_since=3),
    "capacity": _plant_limit("Most made in a period. Empty: the site's."),
}
_WAREHOUSE_PRODUCTS = {
    "product": _PRODUCT,
    "warehouse": column("The warehouse. Empty: all; a row that names one wins there."),
    "holding_cost": column("Money a period and weight. Empty: the site's.", "money/weight/period"),
    "handling_cost": column("Money for each weight shipped. Empty: the site's.", "money/weight"),
}
_FLOW_LIMITS = {
    "origin": column("Counts the flows from this site or group. Empty: from all.", names=_FROM),
    "destination": column("Counts those to this site or group. Empty: to all.", names=_TO),
    "product": column("Counts this product. Empty: all together."),
    "period": _DEPARTURE,
    "min_weight": column("Least weight of flows that are no transfers.", "weight/period"),
    "max_weight": column("Most weight of those flows. Empty: no limit.", "weight/period"),
    "penalty": _priced("Money a weight by which it is missed. Empty: firm.", "money/weight"),
}
_SERVICE_RULES = {
    "product": column("The product that the rule is for. Empty: all together."),
    "period": _DEPARTURE,
    "distance": column("Kilometres within which a delivery counts towards min_share.", "km"),
    "min_share": column("Least share of the weight within that, such as 0.9.", "share", high=1),
    "max_mean_distance": column("Greatest mean distance of deliveries. Empty: no limit.", "km"),
    "customer": _CUSTOMERS_MEANT,
}
_BILLS = {
    "product": _name("The product that is made."),
    "component": _name("A product that goes into it.", names=("product",)),
    "quantity": column("Units of the component in a unit of the product.", "unit", required=True),
    "plant": column("The plant that the row is for. Empty: all with none of their own."),
}
_RATE_CARDS = {
    "carrier": column("A label, which the plan shows."),
    "origin": column("A plant, a warehouse or a group. Empty: any.", names=_FROM),
    "destination": column("A site or a group. Empty: any.", names=_TO),
    "origin_type": column("Limits the row to lanes from a plant or a warehouse."),
    "destination_type": column("Limits it to lanes to a warehouse, a customer or a plant."),
    "min_distance": column("The lane is longer than this. Empty: no limit.", "km"),
    "max_distance": column("The lane is no longer than this. Empty: no limit.", "km"),
    "min_weight": column("The weight break: a lighter shipment pays for this.", "weight", 0),
    "max_weight": _weight("The heaviest shipment. Empty: no limit.", "weight"),
    "shipment_cost": column("Money for each shipment.", "money/shipment", 0),
    "weight_cost": column("Money for each weight.", "money/weight", 0),
    "weight_km_cost": column("Money for each weight and kilometre.", "money/weight/km", 0),
    "min_charge": column("The least that a shipment pays.", "money/shipment", 0),
}
_SHIPMENT_SIZES = {
    "weight": _weight("The weight of one shipment.", "weight", required=True),
    "count": _weight("How often it occurs, beside the other sizes.", "shipment", 1),
    "customer": _CUSTOMERS_MEANT,
    "product": column("The product. Empty: all."),
}
_SIZE_CHANGES = {
    "from_size": _name("The size before.", names=("size",)),
    "to_size": _name("The size after.", names=("size",)),
    "cost": column("Money, in place of the size's opening cost.", "money", 0),
    "warehouse": column("The warehouse. Empty with plant: every site that has both sizes."),
    "plant": column("The plant, in a row that names no warehouse."),
}
_SETTINGS = {
    "discount_rate": column("For a year, such as 0.08.", "share", high=1),
    "weight_km_co2": column("Carbon a weight and km in no vehicle.", "carbon/weight/km", 0),
    "co2_price": column("Money for each unit of carbon.", "money/carbon", 0),
}
_LABELS = {
    "currency": column("What reports call the money, such as EUR or $. It changes no figure."),
    "weight_unit": column("What reports call the weight, such as t. It changes no figure."),
    "distance_unit": column("km or mi, for reports. Tables stay in kilometres."),
}

_dated = partial(table, has_overrides=True)
_policy = partial(table, since=2, restricts=Restricts.POLICY)
_DECLARED = {
    "periods": table("The horizon, in order. Without it: the demand's.", "period", _PERIODS),
    "products": table("Weights, and service levels for safety stock.", "product", _PRODUCTS),
    "plants": _dated("Where plants are, their capacities and costs.", "plant period", _PLANTS),
    "customers": table("Where they are, for the map and generated lanes.", "customer", _CUSTOMERS),
    "production": _dated(
        "What each plant can make. With no plants at all, each open warehouse is a free source.",
        "plant product period",
        _PRODUCTION,
    ),
    "warehouses": _dated("The warehouses to choose from.", "warehouse period", _WAREHOUSES),
    "demand": table("The forecast, or a column a period.", "customer product period", _DEMAND),
    "modes": table("Kinds of vehicle, and tariffs that price lanes by distance.", "mode", _MODES),
    "lanes": _dated(
        "Where goods may travel, and at what price. Required, unless modes generate them all.",
        "origin destination mode product period origin_type destination_type",
        _LANES,
    ),
    "safety_stock": table("Points on its curves.", "product warehouse throughput", _SAFETY_STOCK),
    "warehouse_sizes": table("Each contract takes one size.", "warehouse size", _WAREHOUSE_SIZES),
    "initial_stock": table("On hand, or on the way.", "warehouse product period", _INITIAL_STOCK),
    "open_limits": _dated("How many sites may be open at once.", "group period", _OPEN_LIMITS),
    "fixed_contracts": table("Decisions taken.", "warehouse plant period", _FIXED_CONTRACTS),
    "plant_sizes": table("Each contract takes one size.", "plant size", _PLANT_SIZES, since=2),
    "warehouse_products": table(
        "Warehouse costs that differ by product.", "product warehouse", _WAREHOUSE_PRODUCTS, since=2
    ),
    "flow_limits": _policy("The least and the most weight of some flows.", "", _FLOW_LIMITS),
    "service_rules": _policy("How far goods may travel to customers.", "", _SERVICE_RULES),
    "bills_of_material": table("Components.", "product component plant", _BILLS, since=2),
    "labels": table("One row: the units that reports show.", "", _LABELS, is_one_row=True),
    "rate_cards": table("Carriers' prices, by distance and weight.", "", _RATE_CARDS, since=3),
    "shipment_sizes": table("The mix of sizes that customers order.", "", _SHIPMENT_SIZES, since=3),
    "size_changes": table(
        "How an open site may grow or shrink.",
        "from_size to_size warehouse plant",
        _SIZE_CHANGES,
        since=3,
    ),
    "settings": table("One row: discounting and carbon.", "", _SETTINGS, since=3, is_one_row=True),
}

# Lanes can be generated from coordinates, and without production the warehouses are the sources.
TABLES = bind(Problem, _DECLARED, {"warehouses", "demand"})
# The latest that this code reads. What is written states the earliest that can hold it.
FORMAT_VERSION = max(
    max(it.since, it.optional_since) for each in TABLES.values() for it in each.columns.values()
)
# The tables that define each kind of name: the first of them that has rows.
NAMED_IN = {
    "period": ("periods", "demand"),
    "product": ("products", "production", "demand", "bills_of_material"),
    "plant": ("plants", "production"),
    "customer": ("customers", "demand"),
    "warehouse": ("warehouses",),
    "mode": ("modes",),
}


def columns_naming(kind: str) -> list[tuple[str, str]]:
    """The tables and columns that hold names of this kind, and of no other."""
    return [(t, c.name) for t in TABLES for c in TABLES[t].columns.values() if c.names == (kind,)]
