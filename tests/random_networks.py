"""Small seeded networks that between them use every feature of the model."""

from itertools import permutations, product
from random import Random

from tests.support import network

SOURCING = ("multi", "jkp", "multi", "jk", "jkpt", "multi", "jkt")


def random_network(seed):
    """A valid problem, feasible more often than not, and a sourcing rule such as "jk"."""
    return _Draw(seed).problem(), SOURCING[seed % len(SOURCING)]


class _Draw:
    def __init__(self, seed):
        self.random = Random(seed)
        self.periods = [str(t + 1) for t in range(self.random.choice([2, 3, 3, 4]))]
        self.plants = self.some(["Mill", "Forge"], 1)
        self.warehouses = self.some(["East", "West", "North"], 2)
        self.customers = self.some(["Ames", "Bend", "Cody"], 2)
        if len(self.periods) * len(self.warehouses) * len(self.customers) > 18:
            self.customers.pop()
        self.weights = {
            name: self.random.choice([1, 1, 0.5, 1.7, 2]) for name in self.some(["Oats", "Rye"], 1)
        }
        self.modes = dict(self.some([("van", self.random.choice([4, 4.3, 7])), ("truck", 12)], 1))
        self.demand = [
            {"customer": k, "product": p, "period": t, "quantity": self.between(1, 12)}
            for k, p, t in product(self.customers, self.weights, self.periods)
            if self.chance(0.85) or t == self.periods[0]
        ]
        total = sum(row["quantity"] * self.weights[row["product"]] for row in self.demand)
        self.load = total / len(self.periods)

    def chance(self, probability):
        return self.random.random() < probability

    def between(self, low, high):
        return round(self.random.uniform(low, high), 1)

    def maybe(self, probability, low, high):
        return self.between(low, high) if self.chance(probability) else None

    def some(self, names, least):
        return names[: self.random.randint(least, len(names))]

    def a_period(self):
        return self.random.choice(self.periods)

    def problem(self):
        if self.chance(0.3):
            for row in self.demand:
                row["shortage_cost"] = self.maybe(0.6, 4, 25)
        sizes = self.sizes()
        return network(
            periods=[{"period": t} for t in self.periods],
            products=[{"product": p, "weight": w} for p, w in self.weights.items()],
            plants=self.plant_rows(),
            production=self.production(),
            warehouses=[row for j in self.warehouses for row in self.warehouse(j, sizes)],
            warehouse_sizes=sizes,
            demand=self.demand,
            modes=[{"mode": m, "capacity": c} for m, c in self.modes.items()],
            lanes=self.lanes(),
            safety_stock=self.curves(),
            initial_stock=self.initial_stock(),
            open_limits=self.open_limits(),
            fixed_contracts=self.fixed_contracts(sizes),
        )

    def plant_rows(self):
        rows = [
            {"plant": i, "capacity": self.maybe(0.3, 1.1 * self.load, 1.6 * self.load)}
            for i in self.plants
        ]
        if self.chance(0.15):
            rows.append({"plant": "Mill", "period": self.periods[-1], "capacity": self.load / 2})
        return rows

    def production(self):
        rows, usual = [], 7 * len(self.customers)
        for i, p in product(self.plants, self.weights):
            row = {"plant": i, "product": p, "unit_cost": self.between(0, 4)}
            if i == "Mill" or self.chance(0.7):
                rows.append(row | {"capacity": self.maybe(0.35, usual, 1.6 * usual)})
            if self.chance(0.25):  # an override, or the only period in which it is made
                rows.append(row | {"period": self.a_period(), "unit_cost": self.between(0, 8)})
        return rows

    def sizes(self):
        return [
            {
                "warehouse": j,
                "size": size,
                "fixed_cost": self.maybe(0.8, 10 * scale, 25 * scale),
                "opening_cost": self.maybe(0.5, 0, 20 * scale),
                "storage_capacity": self.maybe(0.6, 3 * scale, 8 * scale),
                "throughput_capacity": self.maybe(
                    0.8, 0.5 * scale * self.load, 0.9 * scale * self.load
                ),
            }
            for j in self.warehouses
            if self.chance(0.2)
            for size, scale in (("small", 1), ("large", 2))
        ]

    def warehouse(self, name, sizes):
        row = {
            "warehouse": name,
            "fixed_cost": self.between(5, 45),
            "opening_cost": self.maybe(0.5, 0, 40),
            "closing_cost": self.maybe(0.35, 0, 25),
            "holding_cost": self.maybe(0.85, 0.1, 2),
            "handling_cost": self.maybe(0.4, 0, 1.5),
            "storage_capacity": self.maybe(0.35, 0.2 * self.load, self.load),
            "throughput_capacity": self.maybe(0.35, 0.6 * self.load, 1.4 * self.load),
            "min_contract": self.random.choice([None, None, 2, 3]),
            "min_wait": self.random.choice([None, None, 2, 3]),
        }
        if self.chance(0.2):
            row["open_for"] = self.random.randint(1, 3)
            if any(size["warehouse"] == name for size in sizes):
                row["initial_size"] = self.random.choice(["small", "large"])
        elif name != "East" and self.chance(0.15):
            row["closed_for"] = self.random.randint(1, 2)
        if name != "East" and self.chance(0.1):
            row["status"] = self.random.choice(["open", "closed"])
        if not self.chance(0.35):
            return [row]
        override = {
            "warehouse": name,
            "period": self.a_period(),
            "fixed_cost": self.maybe(0.6, 0, 120),
            "opening_cost": self.maybe(0.3, 0, 40),
            "closing_cost": self.maybe(0.3, 0, 40),
            "holding_cost": self.maybe(0.3, 0, 4),
            "handling_cost": self.maybe(0.3, 0, 4),
            "storage_capacity": self.maybe(0.2, 0, self.load),
            "throughput_capacity": self.maybe(0.2, 0, self.load),
            "min_contract": self.random.choice([None, None, 1, 2]),
            "min_wait": self.random.choice([None, None, 1, 2]),
        }
        if name != "East" and self.chance(0.3):
            override["status"] = self.random.choice(["open", "closed", "candidate"])
        return [row, override]

    def lanes(self):
        pairs = [(i, j) for i in self.plants for j in self.warehouses if self.chance(0.85)]
        pairs += [(j, k) for j in self.warehouses for k in self.customers if self.chance(0.85)]
        pairs += [("Mill", "East"), *(("East", k) for k in self.customers)]
        pairs += [pair for pair in permutations(self.warehouses, 2) if self.chance(0.2)]
        rows = [row for pair in dict.fromkeys(pairs) for row in self.prices(*pair, 1)]
        for i, k in product(self.plants, self.customers):
            rows += self.prices(i, k, 3) if self.chance(0.15) else []
        return rows

    def prices(self, origin, destination, markup):
        rate = markup * self.between(0.4, 3)
        offered = [mode for mode in self.modes if self.chance(0.7)]
        rows = [
            {
                "mode": m,
                "vehicle_cost": round(rate * self.modes[m] ** 0.8 * self.between(1.3, 2), 1),
            }
            for m in offered
        ]
        if not offered or self.chance(0.25):
            rows.append({"weight_cost": round(rate * self.between(1, 2.5), 2)})
        if self.chance(0.15):
            row = self.random.choice(rows)
            column = "vehicle_cost" if "mode" in row else "weight_cost"
            rows.append(row | {"period": self.a_period(), column: row[column] * 0.5})
            if "East" not in (origin, destination) and self.chance(0.5):
                rows.remove(row)  # on offer in that period only
        return [{"origin": origin, "destination": destination, **row} for row in rows]

    def curves(self):
        rows = []
        for p, j in product(self.weights, [None, "West"]):
            if self.chance(0.15 if j else 0.4):
                slopes = [self.between(0, 0.7) for _ in range(self.random.randint(1, 3))]
                if self.chance(0.7):
                    slopes.sort(reverse=True)
                x = y = 0
                for slope in slopes:
                    step = self.between(2, 8)
                    x, y = x + step, y + slope * step
                    rows.append({"product": p, "warehouse": j, "throughput": x, "safety_stock": y})
        return rows

    def initial_stock(self):
        return [
            {"warehouse": j, "product": p, "quantity": self.between(1, 14)}
            for j, p in product(self.warehouses[:2], self.weights)
            if self.chance(0.08)
        ]

    def open_limits(self):
        rows = []
        if self.chance(0.15):
            rows.append({"max_open": len(self.warehouses) - 1})
        elif self.chance(0.15):
            rows.append({"min_open": 2, "period": self.random.choice([None, self.a_period()])})
        return rows

    def fixed_contracts(self, sizes):
        if not self.chance(0.15):
            return []
        is_open = self.chance(0.6)
        has_sizes = any(size["warehouse"] == "East" for size in sizes)
        size = self.random.choice([None, "large"]) if is_open and has_sizes else None
        return [{"warehouse": "East", "period": self.a_period(), "open": is_open, "size": size}]
