import math
import subprocess
import sys

import pytest
from tests.audit import bakery
from tests.support import SHARED, fill, needs_shared, network

from entrepot.audit import Auditor
from entrepot.io.problems import write_problem
from entrepot.problem.validation import check
from entrepot.report.results import write_result
from entrepot.v1.plan_pb2 import Costs, Plan, Result, SolveOptions
from entrepot.v1.problem_pb2 import WAREHOUSE_STATUS_CLOSED, WAREHOUSE_STATUS_OPEN


def put(table, index, **cells):
    def change(message):
        for column, value in cells.items():
            setattr(getattr(message, table)[index], column, value)

    return change


def add(**tables):
    return lambda message: fill(message, **tables)


def drop(table, index):
    return lambda message: getattr(message, table).pop(index)


def audit(change_problem=None, change_plan=None):
    problem, plan = bakery.problem(), bakery.plan()
    for change, message in ((change_problem, problem), (change_plan, plan)):
        if change:
            change(message)
    return Auditor(problem).check(plan)


def test_a_sound_plan_passes_at_the_cost_worked_out_on_paper():
    check(bakery.problem())
    found = audit()
    assert found.faults == []
    assert (found.cost, found.costs) == (bakery.plan().cost, bakery.plan().costs)


FIXED = "warehouse,period,open,size\n"
# Each makes the sound plan break one rule, and nothing else.
STRICTER_PROBLEMS = {
    "Ames gets 10 of Flour in 1 but wants 10.0001": put("demand", 0, quantity=10.0001),
    "Ames gets 10 of Flour in 1 but wants 9.9999": put("demand", 0, quantity=9.9999),
    "Ames gets 4 of Salt in 1 but wants 0": drop("demand", 1),
    "gets 0 of Flour in 1 but wants 1e-07": add(
        demand="customer,product,period,quantity\nBend,Flour,1,1e-7"
    ),
    "makes 20 of Flour in 1, over": put("production", 0, capacity=19.999),
    "makes 10 of Flour in 3, over": put("production", 1, capacity=9),
    "Mill needs 44 in 1, over": put("plants", 0, capacity=43.99),
    "Mill needs 20 in 3, over": put("plants", 1, capacity=19),
    "is 44, but its vehicles carry 43.98": put("modes", 1, capacity=21.99),
    "East needs 24 in 1, over its storage": put("warehouses", 0, storage_capacity=23.99),
    "East needs 24 in 1, over its throughput": put("warehouses", 0, throughput_capacity=23),
    "East needs 20 in 2, over its throughput": put("warehouses", 1, throughput_capacity=0),
    "West needs 2 in 3, over its storage": put("warehouse_sizes", 0, storage_capacity=1.5),
    "West needs 20 in 3, over its throughput": put("warehouse_sizes", 0, throughput_capacity=19),
    "contract of East in 1 lasts 2 periods of at least 3": put("warehouses", 0, min_contract=3),
    "East goes against its status in 2": put("warehouses", 1, status=WAREHOUSE_STATUS_CLOSED),
    "West goes against its status in 1": add(
        warehouses=[{"warehouse": "West", "period": 1, "status": WAREHOUSE_STATUS_OPEN}]
    ),
    "wait of West in 1 lasts 3 periods": put("warehouses", 2, closed_for=1, min_wait=4),
    "1 are open in 2, below min_open": add(open_limits="period,min_open\n,1\n2,2"),
    "1 are open in 4, above max_open": add(open_limits="period,max_open\n,1\n4,0"),
    "East breaks its fixed contract in 2": add(fixed_contracts=FIXED + "East,2,0,\nWest,3,1,"),
    "East breaks its fixed contract in 3": add(fixed_contracts=FIXED + "East,3,1,"),
    "West breaks its fixed contract in 3": add(fixed_contracts=FIXED + "West,3,1,large"),
}


@pytest.mark.parametrize("fault", STRICTER_PROBLEMS)
def test_each_limit_of_the_problem_is_enforced(fault):
    (found,) = audit(STRICTER_PROBLEMS[fault]).faults
    assert fault in found


FLOW = "origin,destination,product,period,quantity\n"
BROKEN_PLANS = {
    "no lane for the flow from West to Ames in 3": add(flows=FLOW + "West,Ames,Flour,3,1"),
    "no price for Flour from Mill to Bend in 3": put("flows", 7, period="3"),
    "no lane for the flow from Mill to East in 9": put("flows", 0, period="9"),
    "no lane for the flow from Mill to East in 1": put("flows", 0, origin_type=2),
    "flow of -1.0 Flour": put("flows", 7, quantity=-1),
    "flow of nan Flour": put("flows", 7, quantity=math.nan),
    "flow of 3.0 Sugar": put("flows", 7, product="Sugar"),
    "Bend gets 6 of Flour in 4 but wants 5": put("flows", 7, quantity=6),
    "Mill does not make Salt in 3": add(flows=FLOW + "Mill,West,Salt,3,1"),
    "East ships 10 of Flour in 2 but has only 9": put("flows", 0, quantity=19),
    "East is used while closed in 3": add(flows=FLOW + "Mill,East,Flour,2,1"),
    "West is used while closed in 2": add(flows=FLOW + "East,West,Flour,2,0.00001"),
    "East is used while closed in 2": put("warehouses", 1, open=False),
    "is 20, but its vehicles carry 10": put("vehicles", 4, count=1),
    "No van is offered from Mill to East": put("vehicles", 0, mode="van"),
    "count of truck from Mill to East in 1 is negative": put("vehicles", 0, count=-2),
    "wait of East in 3 lasts 1 periods": put("warehouses", 3, open=True),
    "West changes size": put("warehouses", 7, size="large"),
    "West cannot have the size '' in 3": put("warehouses", 6, size=""),
    "West cannot have the size 'small' in 1": put("warehouses", 4, size="small"),
    "East cannot have the size 'small'": put("warehouses", 0, size="small"),
    "state of East in 4 is missing": drop("warehouses", 3),
    "state of East in 3 is unknown or repeated": put("warehouses", 3, period="3"),
    "are (9.99, 2.0), not (10.0": put("stock", 0, stock=9.99),
    "are (10.0, 1.0), not (10.0": put("stock", 0, safety_stock=1),
    "stock of Flour at West in 3 are (0.0, 0.0)": drop("stock", 2),
    "stock has repeated rows": lambda plan: plan.stock.append(plan.stock[0]),
    "shortage of Flour at Bend in 4 is 0, not 2": drop("shortages", 0),
    "shortages have repeated rows": lambda plan: plan.shortages.append(plan.shortages[0]),
    "contracts are not the runs": put("contracts", 0, last_period="3"),
    "peak_storage of East": put("contracts", 0, peak_storage=20),
    "peak_throughput of West": put("contracts", 1, peak_throughput=10),
    "total cost is nan": lambda plan: setattr(plan, "cost", math.nan),
    "total cost is 844.002": lambda plan: setattr(plan, "cost", 844.002),
}


@pytest.mark.parametrize("fault", BROKEN_PLANS)
def test_each_flaw_of_a_plan_is_found(fault):
    assert fault in "\n".join(audit(None, BROKEN_PLANS[fault]).faults)


@pytest.mark.parametrize("kind", Costs.DESCRIPTOR.fields_by_name)
def test_each_kind_of_cost_is_checked(kind):
    (fault,) = audit(None, lambda plan: setattr(plan.costs, kind, 1)).faults
    assert f"stated {kind} cost is 1," in fault


def test_initial_stock_is_used_and_needs_an_open_warehouse():
    stock = "warehouse,product,quantity\n"
    assert not audit(add(initial_stock=stock + "West,Salt,0")).faults
    assert (
        "West is used while closed in 1." in audit(add(initial_stock=stock + "West,Salt,1")).faults
    )
    found = audit(add(initial_stock=stock + "East,Flour,5"), put("flows", 0, quantity=15))
    assert all("stated" in fault and "cost" in fault for fault in found.faults)
    assert found.cost == bakery.plan().cost - 5 * 3


@pytest.mark.parametrize(
    ("state", "pattern", "allowed", "opening", "closing"),
    [
        ({}, "01110", True, 1, 1),
        ({}, "00001", True, 1, 0),
        ({}, "11000", False, 1, 1),
        ({}, "11101", False, 2, 1),
        ({"open_for": 1}, "11001", True, 1, 1),
        ({"open_for": 1}, "10000", False, 0, 1),
        ({"open_for": 2}, "00000", False, 0, 1),
        ({"open_for": 3}, "00111", True, 1, 1),
        ({"open_for": 3}, "01111", False, 1, 1),
        ({"open_for": 1, "min_contract": 9}, "11111", True, 0, 0),
        ({"closed_for": 1}, "11111", False, 1, 0),
        ({"closed_for": 1}, "01111", True, 1, 0),
        ({"closed_for": 2}, "11111", True, 1, 0),
    ],
)
def test_contracts_continue_from_the_initial_state(state, pattern, allowed, opening, closing):
    terms = {"opening_cost": 1, "closing_cost": 1, "min_contract": 3, "min_wait": 2}
    problem = network(
        periods=[{"period": t} for t in range(5)], warehouses=[{"warehouse": "W"} | terms | state]
    )
    states = [{"warehouse": "W", "period": t, "open": on} for t, on in enumerate(pattern)]
    found = Auditor(problem).check(fill(Plan(), warehouses=states))
    assert any("lasts" in fault for fault in found.faults) != allowed
    assert (found.costs.opening, found.costs.closing) == (opening, closing)


def test_a_contract_takes_its_length_from_its_first_period():
    assert not audit(put("warehouses", 1, min_contract=9)).faults
    assert audit(add(warehouses="warehouse,period,min_contract\nEast,1,3")).faults


def test_a_running_contract_keeps_its_size():
    problem = network(
        periods="period\n1",
        warehouses="warehouse,open_for,initial_size\nW,1,small",
        warehouse_sizes="warehouse,size\nW,small\nW,large",
    )
    for size, changes in (("small", False), ("large", True)):
        plan = fill(Plan(), warehouses=FIXED + f"W,1,1,{size}")
        assert any("changes size" in f for f in Auditor(problem).check(plan).faults) == changes


@pytest.mark.parametrize(
    ("sources", "allowed"),
    [
        ("AAAA", {"MULTI", "JKPT", "JKT", "JKP", "JK"}),
        ("AABB", {"MULTI", "JKPT", "JKP"}),
        ("ABAB", {"MULTI", "JKPT", "JKT"}),
        ("ABBA", {"MULTI", "JKPT"}),
        (["AB", "A", "A", "A"], {"MULTI"}),
    ],
)
def test_sourcing_rules(sources, allowed):
    orders = [{"product": p, "period": t, "quantity": 2} for p in "PQ" for t in "12"]
    problem = network(
        production="plant,product\nA,P\nA,Q\nB,P\nB,Q",
        demand=[order | {"customer": "C"} for order in orders],
        lanes="origin,destination,weight_cost\nA,C,0\nB,C,0",
    )
    flows = [
        order | {"origin": origin, "destination": "C", "quantity": 2 / len(origins)}
        for order, origins in zip(orders, sources, strict=True)
        for origin in origins
    ]
    plan = fill(Plan(), flows=flows)
    assert allowed == {
        rule
        for rule in ("MULTI", "JKPT", "JKT", "JKP", "JK")
        if not Auditor(problem, SolveOptions(sourcing=f"SOURCING_{rule}")).check(plan).faults
    }


def test_sites_of_one_name_are_told_apart():
    ends = [("plant", "warehouse", 2), ("warehouse", "customer", 2), ("plant", "customer", 1)]
    lanes = [
        {"origin": "X", "destination": "X", "origin_type": a, "destination_type": b}
        for a, b, _ in ends
    ]
    problem = network(
        production="plant,product,unit_cost\nX,P,1",
        warehouses="warehouse,handling_cost\nX,10",
        demand="customer,product,period,quantity\nX,P,1,3",
        lanes=[lane | {"weight_cost": 0} for lane in lanes],
    )
    plan = fill(
        Plan(cost=23, costs={"production": 3, "handling": 20}),
        warehouses="warehouse,period,open\nX,1,1",
        contracts="warehouse,first_period,last_period,peak_throughput\nX,1,1,2",
        flows=[
            lane | {"product": "P", "period": 1, "quantity": end[2]}
            for lane, end in zip(lanes, ends, strict=True)
        ],
    )
    assert Auditor(problem).check(plan).faults == []
    single = Auditor(problem, SolveOptions(sourcing="SOURCING_JK"))
    assert single.check(plan).faults == ["X has 2 sources."]


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1, 1e6, 1e12])
@pytest.mark.parametrize(("error", "passes"), [(5e-9, True), (1e-6, False)])
@pytest.mark.parametrize("strained", ["demand", "vehicle", "plant"])
def test_tolerances_do_not_depend_on_the_unit(unit, error, passes, strained):
    limit = dict.fromkeys(["demand", "vehicle", "plant"], unit) | {strained: unit * (1 - error)}
    problem = network(
        production=[{"plant": "M", "product": "P", "capacity": limit["plant"]}],
        demand=[{"customer": "C", "product": "P", "period": 1, "quantity": limit["demand"]}],
        modes=[{"mode": "van", "capacity": limit["vehicle"]}],
        lanes="origin,destination,mode,vehicle_cost\nM,C,van,0",
    )
    plan = fill(
        Plan(),
        flows=FLOW + f"M,C,P,1,{unit}",
        vehicles="origin,destination,mode,period,count\nM,C,van,1,1",
    )
    assert (not Auditor(problem).check(plan).faults) == passes


@needs_shared
def test_the_independent_checker_agrees(tmp_path):
    problem = bakery.problem()
    # That checker does not assume that a curve starts at the origin.
    fill(
        problem,
        safety_stock="product,warehouse,throughput,safety_stock\nFlour,,0,0\nFlour,West,0,0",
    )
    write_problem(problem, tmp_path / "network")
    write_result(Result(plan=bakery.plan()), tmp_path / "plan")
    command = [sys.executable, SHARED / "tools/check_plan.py", "network", "plan"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.strip() == f"cost {Auditor(problem).check(bakery.plan()).cost:.6f}, 0 faults"
