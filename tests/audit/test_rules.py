"""Plants, prices by product, lead times, limits, service and bills, each broken on its own."""

import subprocess
import sys

import pytest
from tests.audit import bicycles
from tests.audit.test_audit import FLOW, add, drop, put
from tests.support import SHARED, fill, needs_shared, network

from entrepot.audit import Auditor
from entrepot.io.problems import write_problem
from entrepot.problem.validation import validate
from entrepot.report.results import write_result
from entrepot.v1.plan_pb2 import Plan, Result, SolveOptions
from entrepot.v1.problem_pb2 import WAREHOUSE_STATUS_OPEN


def faults(change_problem=None, change_plan=None):
    problem, plan = bicycles.problem(), bicycles.plan()
    for change, message in ((change_problem, problem), (change_plan, plan)):
        if change:
            change(message)
    return Auditor(problem).check(plan).faults


def test_a_sound_plan_passes_at_the_cost_worked_out_on_paper():
    assert validate(bicycles.problem()) == []
    found = Auditor(bicycles.problem()).check(bicycles.plan())
    assert (found.faults, found.cost, found.costs) == ([], 246, bicycles.plan().costs)


STRICTER_PROBLEMS = {
    "Shop needs 25 in 2, over its capacity of 24.99": put("plant_sizes", 0, capacity=24.99),
    "Shop needs 25.1 in 2": put("production", 1, capacity_use=0.51),
    "contract of Rim in 1 lasts 1 periods of at least 2": put("plants", 1, min_contract=2),
    "wait of Shop in 1 lasts 2 periods": put("plants", 0, closed_for=1, min_wait=3),
    "Rim goes against its status in 3": add(
        plants=[{"plant": "Rim", "period": 3, "status": WAREHOUSE_STATUS_OPEN}]
    ),
    "Shop breaks its fixed contract in 1": put("fixed_contracts", 0, open=True),
    "Shop breaks its fixed contract in 2": add(
        fixed_contracts="plant,period,open,size\nShop,2,1,large"
    ),
    "2 of north are open in 3, above": add(open_limits="group,period,max_open\nnorth,3,1"),
    "0 of north are open in 1, below": put("open_limits", 0, min_open=2),
    "1 are open in 2, below": add(open_limits="period,min_open\n2,2"),
    "Hub delivers 12 in 3, below": add(warehouses="warehouse,period,min_delivered\nHub,3,12.01"),
    "flow from Shop in 2 is 20, over": put("flow_limits", 0, max_weight=19.999),
    "flow to Bend in 3 is 6, below": put("flow_limits", 1, min_weight=6.001),
    "flow of Wheel to Shop in 1 is 20, over": add(
        flow_limits="destination,product,max_weight\nShop,Wheel,19\nShop,Bike,0"
    ),
    "flow in 2 is 32, over": add(flow_limits="max_weight\n31"),
    "Only 0.5 of the weight delivered in 3": put("service_rules", 0, min_share=0.5001),
    "Only 0 of the weight of Bike delivered in 2": add(
        service_rules="product,period,distance,min_share\nBike,2,49.9,0.1\nWheel,,1,1"
    ),
    "distance of the weight of Bike delivered in 3 is 175": put(
        "service_rules", 1, max_mean_distance=174.99
    ),
    "Shop has 20 of Wheel in 2 but uses and ships 21": put("bills_of_material", 0, quantity=2.1),
    "Shop has 10 of Frame in 2 but uses and ships 0": add(
        bills_of_material="product,component,quantity,plant\nBike,Wheel,2,Shop"
    ),
    "Far is used while closed in 3": add(
        initial_stock="warehouse,product,period,quantity\nFar,Wheel,3,1"
    ),
}


@pytest.mark.parametrize("fault", STRICTER_PROBLEMS)
def test_each_rule_is_enforced(fault):
    (found,) = (f for f in faults(STRICTER_PROBLEMS[fault]) if "stated stock" not in f)
    assert fault in found


BROKEN_PLANS = {
    "Rim makes Wheel while closed in 1": put("plants", 3, open=False),
    "Shop changes size": put("plants", 2, size="large"),
    "state of Rim in 3 is missing": drop("plants", 5),
    "does not say which sizes": lambda plan: plan.ClearField("plants"),
    "Shop has 0 of Frame in 2 but uses and ships 10": lambda plan: plan.ClearField("production"),
    "Shop has 20 of Wheel in 3 but uses and ships 0": put("flows", 0, period="2"),
    "flow from Rim to Shop in 3 arrives after the horizon": put("flows", 0, period="3"),
    "Shop ships 1 of Wheel in 2 but makes only 0": add(flows=FLOW + "Shop,Hub,Wheel,2,1"),
    "no price for Wheel from Hub to Bend in 3": add(flows=FLOW + "Hub,Bend,Wheel,3,1"),
    "output of -1.0 Wheel": put("production", 0, quantity=-1),
    "Rim does not make Frame in 1": put("production", 0, product="Frame"),
}


@pytest.mark.parametrize("fault", BROKEN_PLANS)
def test_each_flaw_of_a_plan_is_found(fault):
    assert fault in "\n".join(faults(None, BROKEN_PLANS[fault]))


def test_a_free_source_holds_what_the_plan_says_and_must_be_open():
    problem = network(
        periods="period\n1\n2",
        warehouses="warehouse,holding_cost\nW,1",
        demand="customer,period,quantity\nC,2,5",
        lanes="origin,destination,unit_cost\nW,C,2",
    )
    plan = fill(
        Plan(cost=13, costs={"freight": 10, "holding": 3}),
        warehouses="warehouse,period,open\nW,1,1\nW,2,1",
        contracts="warehouse,first_period,last_period,peak_storage,peak_throughput\nW,1,2,3,5",
        flows=FLOW + "W,C,product,2,5",
        stock="warehouse,product,period,stock\nW,product,1,3",
    )
    assert Auditor(problem).check(plan).faults == []
    plan.warehouses[1].open = False
    assert "W is used while closed in 2." in Auditor(problem).check(plan).faults


@pytest.mark.parametrize(("version", "is_free"), [(0, False), (1, False), (2, True)])
def test_in_version_1_initial_stock_without_plants_is_all_there_is(version, is_free):
    problem = network(
        warehouses="warehouse\nW",
        initial_stock="warehouse,product,quantity\nW,P,2",
        demand="customer,product,period,quantity\nC,P,1,5",
        lanes="origin,destination,weight_cost\nW,C,0",
    )
    problem.format_version = version
    plan = fill(Plan(), warehouses="warehouse,period,open\nW,1,1", flows=FLOW + "W,C,P,1,5")
    lacks = "W ships 5 of P in 1 but has only 2." in Auditor(problem).check(plan).faults
    assert lacks != is_free


def test_sources_by_period_go_by_the_arrival():
    problem = network(
        periods="period\n1\n2",
        production="plant,product\nNear,P\nFar,P",
        demand="customer,product,period,quantity\nC,P,1,1\nC,P,2,2",
        lanes="origin,destination,weight_cost,lead_time\nNear,C,0,\nFar,C,0,1",
    )
    auditor = Auditor(problem, SolveOptions(sourcing="SOURCING_JKT"))
    first = FLOW + "Near,C,P,1,1\n"
    assert auditor.check(fill(Plan(), flows=first + "Far,C,P,1,2")).faults == []
    mixed = fill(Plan(), flows=first + "Far,C,P,1,1\nNear,C,P,2,1")
    assert auditor.check(mixed).faults == ["C has 2 sources in 2."]


@pytest.mark.parametrize("huge", [0, 1e9, 1e12])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e3])
@pytest.mark.parametrize(("load", "passes"), [(20.00000002, True), (20.00002, False)])
def test_a_load_just_over_needs_another_vehicle_whoever_else_orders(huge, unit, load, passes):
    orders = {"Small": load * unit, "Huge": huge * unit}
    problem = network(
        production="plant,product\nM,P",
        demand=[{"customer": name, "quantity": units} for name, units in orders.items()],
        modes=[{"mode": "van", "capacity": 20 * unit}],
        lanes="origin,destination,mode,vehicle_cost,weight_cost\nM,Small,van,0,\nM,Huge,,,0",
    )
    plan = fill(
        Plan(),
        flows=FLOW + "\n".join(f"M,{name},P,1,{units}" for name, units in orders.items()),
        vehicles="origin,destination,mode,period,count\nM,Small,van,1,1",
    )
    assert (not Auditor(problem).check(plan).faults) == passes


def test_a_huge_order_gone_by_leaves_no_goods_for_a_small_one():
    problem = network(
        production="plant,product\nM,P",
        warehouses="warehouse\nW",
        demand="customer,period,quantity\nHuge,1,1e9\nSmall,2,3",
        lanes="origin,destination,weight_cost\nM,W,0\nW,Huge,0\nW,Small,0",
    )
    plan = fill(
        Plan(),
        warehouses="warehouse,period,open\nW,1,1\nW,2,1",
        flows=FLOW + "M,W,P,1,1e9\nW,Huge,P,1,1e9\nM,W,P,2,2.99\nW,Small,P,2,3",
    )
    assert "W ships 3 of P in 2 but has only 2.99." in Auditor(problem).check(plan).faults


@needs_shared
def test_the_independent_checker_agrees(tmp_path):
    write_problem(bicycles.problem(), tmp_path / "network")
    write_result(Result(plan=bicycles.plan()), tmp_path / "plan")
    command = [sys.executable, SHARED / "tools/check_plan.py", "network", "plan"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.strip() == "cost 246.000000, 0 faults"
