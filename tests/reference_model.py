"""An independent model of a small network, which shares no code with the product.

It is written from the manual, for plainness rather than speed: it reads the problem's rows as they
are, tries every sequence of contracts at each site, and uses one loose big M. Sites of different
kinds must have different names, and every lane must be listed.
"""

from collections import defaultdict
from itertools import groupby, pairwise, product
from math import inf

import highspy

from entrepot.v1 import problem_pb2

CLOSED = None
BIG_M = 500.0  # More than any flow in the networks that this is for.


def optimum(problem, sourcing="multi"):
    """The least cost, or None if there is no plan."""
    return ReferenceModel(problem, sourcing).solve()


def cell(rows, column, default=None, **key):
    """The value in the most specific row that fits the key. An earlier key counts for more."""
    fitting = [
        row
        for row in rows
        if all(getattr(row, name) in ("", value) for name, value in key.items())
        and column in (field.name for field, _ in row.ListFields())
    ]
    best = max(fitting, key=lambda row: [bool(getattr(row, name)) for name in key], default=None)
    return default if best is None else getattr(best, column)


def names(rows, column):
    return list(dict.fromkeys(getattr(row, column) for row in rows))


class ReferenceModel:
    def __init__(self, problem, sourcing):
        self.problem, self.highs, self.costs = problem, highspy.Highs(), []
        self.highs.silent()
        self.periods = names(problem.periods, "period")
        self.weight = {row.product: row.weight or 1.0 for row in problem.products}
        self.plants = names([*problem.plants, *problem.production], "plant")
        self.warehouses = names(problem.warehouses, "warehouse")
        self.customers = names(problem.demand, "customer")
        self.lanes = defaultdict(list)
        for row in problem.lanes:
            self.lanes[row.origin, row.destination].append(row)
        self.chosen, self.flows = defaultdict(list), {}
        self.left, self.arrived = defaultdict(list), defaultdict(list)
        for site in self.plants + self.warehouses:
            self.add_contracts(site)
        for lane, period in product(self.lanes, self.periods):
            self.add_lane(lane, period)
        for plant, period in product(self.plants, self.periods):
            self.add_plant(plant, period)
        for warehouse in self.warehouses:
            self.add_warehouse(warehouse)
        self.meet_demand()
        self.limit_sources(sourcing)
        for period in self.periods:
            self.limit_open_sites(period)
            self.limit_flows(period)
            self.require_service(period)

    def solve(self):
        for option, value in ("mip_rel_gap", 0.0), ("mip_feasibility_tolerance", 1e-8):
            self.highs.setOptionValue(option, value)
        self.highs.minimize(self.sum(self.costs))
        if self.highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.highs.getObjectiveValue()

    def sum(self, terms):
        return self.highs.qsum(terms)

    def amount(self, upper=BIG_M):
        return self.highs.addVariable(0, upper)

    def require(self, *rows):
        for row in rows:
            columns, values = row.unique_elements()  # HiGHS drops what cancels to 1e-16.
            self.highs.addRow(*row.bounds, len(columns), columns, values)

    def pay(self, amount, period):
        self.costs.append(amount)

    def kind(self, site):
        return "plant" if site in self.plants else "warehouse"

    def sizes(self, site):
        rows = getattr(self.problem, f"{self.kind(site)}_sizes")
        return {row.size: [row] for row in rows if getattr(row, self.kind(site)) == site} or {
            "": []
        }

    def term(self, site, column, period, default=0, size=""):
        rows = getattr(self.problem, f"{self.kind(site)}s")
        usual = cell(rows, column, default, **{self.kind(site): site}, period=period)
        return cell(self.sizes(site).get(size, []), column, usual)

    def is_open(self, site, period):
        return self.sum(x for size in self.sizes(site) for x in self.chosen[site, size, period])

    def add_contracts(self, site):
        """Choose one of the site's feasible sequences of states."""
        choices = []
        for states in product([CLOSED, *self.sizes(site)], repeat=len(self.periods)):
            if (costs := self.contract_costs(site, states)) is not None:
                choices.append(choice := self.highs.addBinary())
                for period, state, cost in zip(self.periods, states, costs, strict=True):
                    self.chosen[site, state, period].append(choice)
                    self.pay(cost * choice, period)
        self.require(self.sum(choices) == 1)

    def contract_costs(self, site, states):
        """What a sequence costs in each period, or None if it breaks a rule."""
        first = self.periods[0]
        open_for = self.term(site, "open_for", first, None)
        before = CLOSED if open_for is None else self.term(site, "initial_size", first, "")
        start, spent = (
            0,
            self.term(site, "closed_for", first, inf) if open_for is None else open_for,
        )
        for nth, (is_open, run) in enumerate(groupby(s is not CLOSED for s in (before, *states))):
            length = len(list(run)) - (nth == 0)
            if start + length < len(states):
                rule = "min_contract" if is_open else "min_wait"
                if length + (0 if nth else spent) < self.term(site, rule, self.periods[start], 1):
                    return None
            start += length
        costs = []
        for period, (old, new) in zip(self.periods, pairwise([before, *states]), strict=True):
            if not self.is_allowed(site, period, new):
                return None
            cost = 0 if new is CLOSED else self.term(site, "fixed_cost", period, size=new)
            if old is CLOSED and new is not CLOSED:
                cost += self.term(site, "opening_cost", period, size=new)
            elif old is not CLOSED and new is CLOSED:
                cost += self.term(site, "closing_cost", period)
            elif old != new:
                return None
            costs.append(cost)
        return costs

    def is_allowed(self, site, period, state):
        opposite = "WAREHOUSE_STATUS_OPEN" if state is CLOSED else "WAREHOUSE_STATUS_CLOSED"
        return self.term(site, "status", period) != getattr(problem_pb2, opposite) and all(
            row.open == (state is not CLOSED) and row.size in ("", state)
            for row in self.problem.fixed_contracts
            if (row.warehouse or row.plant, row.period) == (site, period)
        )

    def add_lane(self, lane, period):
        (origin, destination), rows = lane, self.lanes[lane]
        arrival = self.periods.index(period) + cell(rows, "lead_time", 0)
        if arrival >= len(self.periods):
            return
        prices = {m: cell(rows, "vehicle_cost", mode=m, period=period) for m in names(rows, "mode")}
        vehicles = {mode: price for mode, price in prices.items() if price is not None}
        load, rate = [], None
        for name, weight in self.weight.items():
            rate = cell(rows, "weight_cost", product=name, period=period)
            unit_cost = cell(rows, "unit_cost", product=name, period=period)
            if vehicles or rate is not None or unit_cost is not None:
                self.flows[origin, destination, name, period] = flow = self.amount()
                self.left[origin, name, period].append(flow)
                self.arrived[destination, name, self.periods[arrival]].append(flow)
                self.pay(
                    ((unit_cost or 0) + (0 if vehicles else rate or 0) * weight) * flow, period
                )
                load.append(weight * flow)
        if vehicles:
            room = [self.amount(0 if rate is None else BIG_M)]
            self.pay((rate or 0) * room[0], period)
            for mode, price in vehicles.items():
                count = self.highs.addIntegral(0, BIG_M)
                room.append(cell(self.problem.modes, "capacity", mode=mode) * count)
                self.pay(price * count, period)
            self.require(self.sum(load) <= self.sum(room))

    def limit_by_size(self, use, site, column, period):
        self.require(
            use
            <= self.sum(
                self.term(site, column, period, 4 * BIG_M, size) * choice
                for size in self.sizes(site)
                for choice in self.chosen[site, size, period]
            )
        )

    def add_plant(self, plant, period):
        made, used, taken = {}, defaultdict(list), []
        for name, weight in self.weight.items():
            rows = [
                row
                for row in self.problem.production
                if (row.plant, row.product) == (plant, name) and row.period in ("", period)
            ]
            made[name] = self.amount(cell(rows, "capacity", BIG_M, period=period) if rows else 0)
            runs = self.highs.addBinary()
            self.require(made[name] <= BIG_M * runs, runs <= self.is_open(plant, period))
            self.pay(cell(rows, "unit_cost", 0, period=period) * made[name], period)
            self.pay(cell(rows, "fixed_cost", 0, period=period) * runs, period)
            taken.append(cell(rows, "capacity_use", weight, period=period) * made[name])
            bill = [row for row in self.problem.bills_of_material if row.product == name]
            for row in [r for r in bill if r.plant == plant] or [r for r in bill if not r.plant]:
                used[row.component].append(row.quantity * made[name])
        self.limit_by_size(self.sum(taken), plant, "capacity", period)
        for name in self.weight:
            kept, key = self.amount(), (plant, name, period)
            self.require(
                made[name] == kept + self.sum(self.left[key]),
                kept + self.sum(self.arrived[key]) == self.sum(used[name]),
            )

    def add_warehouse(self, site):
        stock = dict.fromkeys(self.weight, 0)
        for period in self.periods:
            held, shipped, delivered, is_open = [], [], [], self.is_open(site, period)
            for name, weight in self.weight.items():
                key = site, name, period
                arrived = self.sum(self.arrived[key]) + self.amount(0 if self.plants else BIG_M)
                for row in self.problem.initial_stock:
                    if (row.warehouse, row.product, row.period or self.periods[0]) == key:
                        arrived += row.quantity
                before, stock[name], left = stock[name], self.amount(), self.sum(self.left[key])
                self.require(stock[name] + left == arrived + before)
                self.require(stock[name] + left <= BIG_M * is_open)
                to_customers = self.sum(flow for _, flow in self.deliveries(period, name, site))
                held.append(weight * (stock[name] + self.safety_stock(site, name, to_customers)))
                shipped.append(weight * left)
                delivered.append(weight * to_customers)
                for column, amount in ("holding_cost", held[-1]), ("handling_cost", shipped[-1]):
                    rows, usual = self.problem.warehouse_products, self.term(site, column, period)
                    self.pay(
                        cell(rows, column, usual, product=name, warehouse=site) * amount, period
                    )
            self.limit_by_size(self.sum(held), site, "storage_capacity", period)
            self.limit_by_size(self.sum(shipped), site, "throughput_capacity", period)
            self.require(self.sum(delivered) >= self.term(site, "min_delivered", period) * is_open)

    def safety_stock(self, site, name, delivered):
        rows = [row for row in self.problem.safety_stock if row.product == name]
        rows = [r for r in rows if r.warehouse == site] or [r for r in rows if not r.warehouse]
        points = sorted({(0, 0), *((row.throughput, row.safety_stock) for row in rows)})
        segments, parts, stock = [], [], []
        for (x, y), (next_x, next_y) in pairwise(points):
            segments.append(is_on := self.highs.addBinary())
            parts.append(part := self.amount())
            self.require(part >= x * is_on)
            self.require(part <= (BIG_M if next_x == points[-1][0] else next_x) * is_on)
            slope = (next_y - y) / (next_x - x)
            stock.append((y - slope * x) * is_on + slope * part)
        if segments:
            self.require(self.sum(segments) == 1, self.sum(parts) == delivered)
        return self.sum(stock)

    def deliveries(self, period, name="", origin=""):
        return [
            (key, flow)
            for key, flow in self.flows.items()
            if key[1] in self.customers and key[3] == period
            if name in ("", key[2]) and origin in ("", key[0])
        ]

    def meet_demand(self):
        for key in product(self.customers, self.weight, self.periods):
            row = dict(zip(("customer", "product", "period"), key, strict=True))
            price = cell(self.problem.demand, "shortage_cost", **row)
            short = self.amount(0 if price is None else BIG_M)
            self.pay((price or 0) * short, key[2])
            wanted = cell(self.problem.demand, "quantity", 0, **row)
            self.require(self.sum(self.arrived[key]) + short == wanted)

    def limit_sources(self, sourcing):
        if sourcing == "multi":
            return
        sources = defaultdict(lambda: defaultdict(self.highs.addBinary))
        for (origin, customer, name, period), flow in self.flows.items():
            if customer in self.customers:
                lead_time = cell(self.lanes[origin, customer], "lead_time", 0)
                arrival = self.periods.index(period) + lead_time
                group = customer, "p" in sourcing and name, "t" in sourcing and arrival
                self.require(flow <= BIG_M * sources[group][origin])
        self.require(*(self.sum(group.values()) <= 1 for group in sources.values()))

    def limit_open_sites(self, period):
        for group in names(self.problem.open_limits, "group"):
            rows = [row for row in self.problem.open_limits if row.group == group]
            sites = self.plants + self.warehouses
            members = [site for site in sites if self.term(site, "group", period, "") == group]
            count = self.sum(
                self.is_open(s, period) for s in (members if group else self.warehouses)
            )
            self.require(count >= cell(rows, "min_open", 0, period=period))
            self.require(count <= cell(rows, "max_open", len(sites), period=period))

    def limit_flows(self, period):
        for row in self.problem.flow_limits:
            if row.period in ("", period):
                total = self.sum(
                    self.weight[name] * flow
                    for (origin, destination, name, departure), flow in self.flows.items()
                    if departure == period and row.product in ("", name)
                    if row.origin in ("", origin) and row.destination in ("", destination)
                )
                self.require(total >= row.min_weight)
                self.require(total <= cell([row], "max_weight", inf))

    def require_service(self, period):
        for row in self.problem.service_rules:
            if row.period in ("", period):
                sent = [
                    (cell(self.lanes[key[:2]], "distance"), self.weight[key[2]] * flow)
                    for key, flow in self.deliveries(period, row.product)
                ]
                total = self.sum(weight for _, weight in sent)
                near = self.sum(weight for km, weight in sent if km <= row.distance)
                self.require(near >= row.min_share * total)
                if mean := cell([row], "max_mean_distance"):
                    self.require(self.sum(km * weight for km, weight in sent) <= mean * total)
