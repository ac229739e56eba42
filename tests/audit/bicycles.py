"""A network that uses every rule of format version 2, and a plan that was worked out on paper."""

from tests.support import fill, network

from entrepot.v1.plan_pb2 import Plan


def problem():
    tables = network(
        periods="period\n1\n2\n3",
        products="product,weight\nBike,2\nWheel,1\nFrame,1",
        plants="""
            plant,fixed_cost,opening_cost,closing_cost,min_contract,group
            Shop,10,5,,2,north
            Rim,,,3,,
        """,
        plant_sizes="plant,size,fixed_cost,capacity\nShop,small,8,25\nShop,large,,",
        production="""
            plant,product,unit_cost,fixed_cost,capacity_use
            Shop,Bike,3,7,
            Shop,Frame,2,,0.5
            Rim,Wheel,1,,
        """,
        bills_of_material="product,component,quantity\nBike,Wheel,2\nBike,Frame,1",
        warehouses="""
            warehouse,fixed_cost,holding_cost,handling_cost,group,min_delivered
            Hub,20,1,1,north,12
            Far,100,,,,
        """,
        warehouse_products="""
            product,warehouse,holding_cost,handling_cost
            Bike,,2,9
            Bike,Hub,,0.5
        """,
        demand="customer,product,period,quantity\nAmes,Bike,2,6\nAmes,Bike,3,3\nBend,Bike,3,3",
        initial_stock="warehouse,product,period,quantity\nHub,Bike,2,2",
        modes="mode,capacity,trip_cost,km_cost,weight_km_cost\ntruck,20,10,0.1,\nparcel,,,,0.02",
        lanes="""
            origin,destination,product,period,weight_cost,unit_cost,distance,lead_time
            Rim,Shop,,,,0.5,,1
            Shop,Hub,,,,,100,
            Hub,Ames,,,2,,50,
            Hub,Ames,Bike,,1,,,
            Hub,Ames,,3,5,4,,
            Hub,Bend,Bike,,,3,300,
            Hub,Far,,,1,,,
            Far,Bend,,,1,,10,
        """,
        flow_limits="origin,destination,period,min_weight,max_weight\nShop,,,,20\n,Bend,3,6,",
        service_rules="""
            product,period,distance,min_share,max_mean_distance
            ,,50,0.5,
            Bike,3,,,175
        """,
        open_limits="group,max_open\nnorth,2\n,1",
        fixed_contracts="plant,period,open\nShop,1,0",
    )
    tables.format_version = 2
    return tables


def plan():
    costs = {
        "production": 20 * 1 + 10 * 2 + 10 * 3,
        "freight": 20 * 0.5 + (10 + 0.1 * 100) + 12 * 1 + (6 * 1 + 3 * 4) + 3 * 3,
        "fixed": 2 * 8 + 7 + 2 * 20,
        "opening": 5,
        "closing": 3,
        "handling": 24 * 0.5,
        "holding": 12 * 2,
    }
    return fill(
        Plan(cost=sum(costs.values()), costs=costs),
        plants="""
            plant,period,open,size
            Shop,1,0,
            Shop,2,1,small
            Shop,3,1,small
            Rim,1,1,
            Rim,2,0,
            Rim,3,0,
        """,
        production="plant,product,period,quantity\nRim,Wheel,1,20\nShop,Frame,2,10\nShop,Bike,2,10",
        warehouses="warehouse,period,open\nHub,1,0\nHub,2,1\nHub,3,1\nFar,1,0\nFar,2,0\nFar,3,0",
        contracts="warehouse,first_period,last_period,peak_storage,peak_throughput\nHub,2,3,12,12",
        flows="""
            origin,destination,product,period,quantity,origin_type,destination_type
            Rim,Shop,Wheel,1,20,plant,plant
            Shop,Hub,Bike,2,10,plant,warehouse
            Hub,Ames,Bike,2,6,warehouse,customer
            Hub,Ames,Bike,3,3,warehouse,customer
            Hub,Bend,Bike,3,3,warehouse,customer
        """,
        vehicles="""
            origin,destination,mode,period,count,origin_type,destination_type
            Shop,Hub,truck,2,1,plant,warehouse
        """,
        stock="warehouse,product,period,stock\nHub,Bike,2,6",
    )
