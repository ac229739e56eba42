"""A network that uses every feature, and a plan for it that was worked out on paper."""

from tests.support import fill, network

from entrepot.v1.plan_pb2 import Plan


def problem():
    return network(
        periods="period\n1\n2\n3\n4",
        products="product,weight\nFlour,2\nSalt,1",
        plants="plant,period,capacity\nMill,,44\nMill,3,20",
        production="""
            plant,product,period,unit_cost,capacity
            Mill,Flour,,3,20
            Mill,Flour,3,4,
            Mill,Salt,1,1,
        """,
        warehouses="""
            warehouse,period,fixed_cost,opening_cost,closing_cost,holding_cost,handling_cost,storage_capacity,throughput_capacity,min_contract,min_wait
            East,,100,50,7,1,0.5,24,24,2,2
            East,2,110,,,,,,,,
            West,,900,900,9,2,0.25,1,,2,2
        """,
        warehouse_sizes="""
            warehouse,size,fixed_cost,opening_cost,storage_capacity
            West,small,60,30,10
            West,large,80,,
        """,
        demand="""
            customer,product,period,quantity,shortage_cost
            Ames,Flour,1,10,
            Ames,Salt,1,4,
            Ames,Flour,2,10,
            Bend,Flour,3,10,
            Bend,Flour,4,5,20
        """,
        modes="mode,capacity\nvan,10\ntruck,25",
        lanes="""
            origin,destination,mode,period,vehicle_cost,weight_cost
            Mill,East,truck,,40,
            Mill,West,truck,,45,
            Mill,Bend,,4,,2
            East,West,van,,5,
            East,Ames,van,,10,
            East,Ames,van,2,12,
            East,Ames,,,,3
            West,Bend,van,,11,
        """,
        safety_stock="""
            product,warehouse,throughput,safety_stock
            Flour,,4,1
            Flour,,7,1.5
            Flour,West,20,2
        """,
    )


def plan():
    costs = {
        "production": 20 * 3 + 4 * 1 + 10 * 4 + 3 * 3,
        "freight": 2 * 40 + (2 * 10 + 4 * 3) + 2 * 12 + 45 + 2 * 11 + 6 * 2,
        "fixed": 100 + 110 + 2 * 60,
        "opening": 50 + 30,
        "closing": 7,
        "handling": (24 + 20) * 0.5 + 20 * 0.25,
        "holding": (24 + 4) * 1 + 2 * 2,
        "shortage": 2 * 20,
    }
    return fill(
        Plan(cost=sum(costs.values()), costs=costs),
        warehouses="""
            warehouse,period,open,size
            East,1,1,
            East,2,1,
            East,3,0,
            East,4,0,
            West,1,0,
            West,2,0,
            West,3,1,small
            West,4,1,small
        """,
        contracts="""
            warehouse,first_period,last_period,size,peak_storage,peak_throughput
            East,1,2,,24,24
            West,3,4,small,2,20
        """,
        flows="""
            origin,destination,product,period,quantity
            Mill,East,Flour,1,20
            Mill,East,Salt,1,4
            East,Ames,Flour,1,10
            East,Ames,Salt,1,4
            East,Ames,Flour,2,10
            Mill,West,Flour,3,10
            West,Bend,Flour,3,10
            Mill,Bend,Flour,4,3
        """,
        vehicles="""
            origin,destination,mode,period,count
            Mill,East,truck,1,2
            East,Ames,van,1,2
            East,Ames,van,2,2
            Mill,West,truck,3,1
            West,Bend,van,3,2
        """,
        stock="""
            warehouse,product,period,stock,safety_stock
            East,Flour,1,10,2
            East,Flour,2,0,2
            West,Flour,3,0,1
        """,
        shortages="customer,product,period,quantity\nBend,Flour,4,2",
    )
