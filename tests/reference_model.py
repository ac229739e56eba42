"""An independent model of a small network, which shares no code with the product.

It is written from the manual, for plainness rather than speed: it reads the problem's rows as they
are, tries every sequence of contracts at each site, and uses one loose big M. Sites of different
kinds must have different names, and every lane must be listed, with its distance if it needs one.
"""

from collections import defaultdict
from itertools import groupby, pairwise, product
from math import ceil, inf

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


def least_price(load, vehicles, ways, carbon):
    """Try every mix of vehicles, with every way to send the rest."""
    prices = []
    for counts in product(*(range(ceil(load / capacity) + 1) for capacity, _ in vehicles)):
        room, paid = (
            sum(n * v[at] for n, v in zip(counts, vehicles, strict=True)) for at in (0, 1)
        )
        if (rest := load - room) <= 1e-9:
            prices.append(paid)
        prices += [
            paid + carbon * rest + max(min_charge, fixed + rate * max(rest, min_weight))
            for min_charge, fixed, rate, min_weight, max_weight in ways
            if 0 < rest <= max_weight + 1e-9
        ]
    return min(prices, default=inf)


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
        factor = cell(self.problem.periods, "discount_factor", 1, period=period)
        self.costs.append(factor * amount)

    def setting(self, column):
        return cell(self.problem.settings, column, 0)

    def is_named(self, site, name):
        """Whether a cell that may be empty, a site or a group matches a site."""
        if site in self.customers:
            return name in ("", site, cell(self.problem.customers, "group", customer=site))
        return name in ("", site, self.term(site, "group", ""))

    def slack(self, price, period, upper=BIG_M):
        """By how much a limit is passed, if it has a price."""
        self.pay((price or 0) * (amount := self.amount(0 if price is None else upper)), period)
        return amount

    def kind(self, site):
        return "plant" if site in self.plants else "warehouse"

    def sizes(self, site):
        rows = getattr(self.problem, f"{self.kind(site)}_sizes")
        own, general = ([r for r in rows if getattr(r, self.kind(site)) == s] for s in (site, ""))
        return {row.size: [row] for row in own or general} or {"": []}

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
            left = len(self.periods) - self.periods.index(period)
            share = min(1, left / self.term(site, "life", period, left))
            if old is CLOSED and new is not CLOSED:
                cost += share * self.term(site, "opening_cost", period, size=new)
            elif old is not CLOSED and new is CLOSED:
                cost += self.term(site, "closing_cost", period)
            elif old != new:
                changes = self.problem.size_changes
                listed = [row for row in changes if (row.from_size, row.to_size) == (old, new)]
                own, general = (
                    [r for r in listed if r.warehouse + r.plant == s] for s in (site, "")
                )
                if not (own or general):
                    return None
                cost += share * (own or general)[0].cost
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
        km, co2_price = cell(rows, "distance", 0), self.setting("co2_price")
        vehicles = [
            (row.capacity, price + co2_price * row.km_co2 * km)
            for row in self.problem.modes
            if (price := cell(rows, "vehicle_cost", mode=row.mode, period=period)) is not None
        ]
        cards, load = self.cards(lane, km), []
        carbon = co2_price * self.setting("weight_km_co2") * km
        for name, weight in self.weight.items():
            rate = cell(rows, "weight_cost", product=name, period=period)
            unit_cost = cell(rows, "unit_cost", product=name, period=period)
            if not (vehicles or cards):
                if rate is None and unit_cost is None:
                    continue
                rate = rate or 0
            ways = cards + [(0, 0, rate, 0, inf)] * (rate is not None)
            by_weight = (rate + carbon) if not (vehicles or cards) else 0
            if mix := self.mix(destination, name, self.periods[arrival]):
                paid = sum(n * least_price(size, vehicles, ways, carbon) for size, n in mix)
                by_weight = paid / sum(n * size for size, n in mix)
            if by_weight < inf:
                self.flows[origin, destination, name, period] = flow = self.amount()
                self.left[origin, name, period].append(flow)
                self.arrived[destination, name, self.periods[arrival]].append(flow)
                by_weight += co2_price * cell(rows, "co2", 0)
                self.pay(((unit_cost or 0) + by_weight * weight) * flow, period)
                load += [] if mix else [weight * flow]
        if vehicles or cards:
            self.carry(self.sum(load), vehicles, ways, carbon, period)

    def carry(self, load, vehicles, ways, carbon, period):
        """A load goes in whole vehicles, and the rest in one of the other ways."""
        room, chosen = [], []
        for capacity, price in vehicles:
            count = self.highs.addIntegral(0, BIG_M)
            room.append(capacity * count)
            self.pay(price * count, period)
        for min_charge, fixed, rate, min_weight, max_weight in ways:
            chosen.append(is_on := self.highs.addBinary())
            room.append(weight := self.amount())
            cost = self.amount(inf)
            self.require(weight <= min(max_weight, BIG_M) * is_on, cost >= min_charge * is_on)
            self.require(cost >= (fixed + rate * min_weight) * is_on)
            self.require(cost >= fixed * is_on + rate * weight)
            self.pay(cost + carbon * weight, period)
        self.require(load <= self.sum(room), self.sum(chosen) <= 1)

    def cards(self, lane, km):
        types = [
            getattr(
                problem_pb2,
                f"SITE_TYPE_{'customer' if s in self.customers else self.kind(s)}".upper(),
            )
            for s in lane
        ]
        return [
            (
                r.min_charge,
                r.shipment_cost,
                r.weight_cost + r.weight_km_cost * km,
                r.min_weight,
                r.max_weight or inf,
            )
            for r in self.problem.rate_cards
            if self.is_named(lane[0], r.origin) and self.is_named(lane[1], r.destination)
            if r.origin_type in (0, types[0]) and r.destination_type in (0, types[1])
            if cell([r], "min_distance", -1) < km <= cell([r], "max_distance", inf)
        ]

    def mix(self, customer, name, period):
        """The weight and the count of each size of shipment that a site takes a product in."""
        if customer not in self.customers:
            return []
        if count := cell(self.problem.customers, "deliveries", customer=customer):
            rows = [r for r in self.problem.demand if (r.customer, r.period) == (customer, period)]
            return [(sum(r.quantity * self.weight[r.product] for r in rows) / count, count)] * bool(
                rows
            )
        group = cell(self.problem.customers, "group", customer=customer)
        for key in product((customer, group, ""), (name, "")):
            if rows := [r for r in self.problem.shipment_sizes if (r.customer, r.product) == key]:
                return [(row.weight, row.count or 1) for row in rows]
        return []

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
            made[name], premium = (
                self.amount(BIG_M * bool(rows)),
                cell(rows, "overtime_premium", period=period),
            )
            overtime = self.slack(
                premium, period, cell(rows, "overtime_capacity", BIG_M, period=period)
            )
            self.require(made[name] - overtime <= cell(rows, "capacity", BIG_M, period=period))
            self.pay(
                self.setting("co2_price") * cell(rows, "co2", 0, period=period) * made[name], period
            )
            runs = self.highs.addBinary()
            self.require(made[name] <= BIG_M * runs, runs <= self.is_open(plant, period))
            self.pay(cell(rows, "unit_cost", 0, period=period) * made[name], period)
            self.pay(cell(rows, "fixed_cost", 0, period=period) * runs, period)
            taken.append(cell(rows, "capacity_use", weight, period=period) * made[name])
            bill = [row for row in self.problem.bills_of_material if row.product == name]
            for row in [r for r in bill if r.plant == plant] or [r for r in bill if not r.plant]:
                used[row.component].append(row.quantity * made[name])
        premium = self.term(plant, "overtime_premium", period, None)
        overtime = self.slack(premium, period, self.term(plant, "overtime_capacity", period, BIG_M))
        self.limit_by_size(self.sum(taken) - overtime, plant, "capacity", period)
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
            for kind, use in ("storage", held), ("throughput", shipped):
                overflow = self.slack(
                    self.term(site, f"{kind}_overflow_cost", period, None), period
                )
                self.limit_by_size(self.sum(use) - overflow, site, f"{kind}_capacity", period)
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
            penalty = cell(self.problem.demand, "shortage_cost", **row)
            price = cell(self.problem.products, "price", 0, product=key[1])
            price = cell(self.problem.demand, "price", price, **row)
            short = self.slack(None if penalty is None else penalty + price, key[2])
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
                    if self.is_named(origin, row.origin)
                    and self.is_named(destination, row.destination)
                )
                missed = self.slack(cell([row], "penalty"), period)
                self.require(total + missed >= row.min_weight)
                self.require(total - missed <= cell([row], "max_weight", inf))

    def require_service(self, period):
        for row in self.problem.service_rules:
            if row.period in ("", period):
                sent = [
                    (cell(self.lanes[key[:2]], "distance"), self.weight[key[2]] * flow)
                    for key, flow in self.deliveries(period, row.product)
                    if self.is_named(key[1], row.customer)
                ]
                total = self.sum(weight for _, weight in sent)
                near = self.sum(weight for km, weight in sent if km <= row.distance)
                self.require(near >= row.min_share * total)
                if mean := cell([row], "max_mean_distance"):
                    self.require(self.sum(km * weight for km, weight in sent) <= mean * total)
