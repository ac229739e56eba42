"""Seeded location problems of one period, product and rate by weight, as in the literature."""

from random import Random

from tests.support import network


def location_problem(seed, sites=7, customers=14):
    """By seed: with or without capacities, sizes, a limit on the count, and a tier of hubs."""
    random = Random(seed)
    houses, hubs = [f"W{j}" for j in range(sites)], ["H0", "H1", "H2"] * (seed % 3 == 2)
    demand = {f"C{k}": random.randint(3, 20) for k in range(customers)}
    total, is_limited = sum(demand.values()), seed % 4 > 0

    def site(name, share):
        capacity = round(total * share * random.uniform(0.7, 1.4)) if is_limited else None
        rent = random.randint(60, 200)
        return {"warehouse": name, "fixed_cost": rent, "throughput_capacity": capacity}

    pairs = [(origin, name) for origin in hubs or ["Mill"] for name in houses]
    pairs += [("Mill", name) for name in hubs] + [(j, k) for j in houses for k in demand]
    sizes = [
        {"warehouse": "W0", "size": name, "fixed_cost": cost, "throughput_capacity": total * share}
        for name, cost, share in [("small", 50, 0.1), ("large", 190, 0.5)] * (seed % 4 == 3)
    ]
    return network(
        production="plant,product\nMill,Oats",
        warehouses=[site(name, 0.3) for name in houses] + [site(name, 0.7) for name in hubs],
        warehouse_sizes=sizes,
        demand=[
            {"customer": name, "product": "Oats", "period": 1, "quantity": quantity}
            for name, quantity in demand.items()
        ],
        lanes=[
            {"origin": a, "destination": b, "weight_cost": random.randint(5, 60) / 10}
            for a, b in pairs
        ],
        open_limits=[{"min_open": 5, "max_open": 6 + len(hubs)}] * (seed % 5 == 0),
    )
