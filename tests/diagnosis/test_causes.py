"""An infeasible problem comes back with its causes, and their remedies give a plan."""

import threading

import pytest
from tests.diagnosis.squeezed import squeezed_network
from tests.model.building import arrays, build, leave_out, optimum
from tests.model.cases import SIZES, curve, exactly, lane, line, orders, twins
from tests.support import fill, network

from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.options import solve_options, with_defaults
from entrepot.v1 import plan_pb2
from entrepot_solver import diagnosis
from entrepot_solver.diagnosis.elastic import Elastic, loosen
from entrepot_solver.search.runtime.state import Search

STOCK = "warehouse,product,quantity\nDepot,Oats,15"
WAIVE = "or let this demand fall short by giving it a shortage_cost."
LATE_LANES = network(
    production="plant,product\nMill,Oats",
    warehouses="warehouse\nEast\nWest",
    demand=orders([10, 4]),
    lanes=[
        *(lane("Mill", name) for name in ("East", "West")),
        lane("East", "Shop", period=1),
        lane("West", "Shop", period=2),
    ],
)

# By name: the problem, its sourcing, and all that the planner is told.
CASES = {
    "customer_without_lane": (
        fill(line([10]), demand=orders([5], "Yuma")),
        "multi",
        f"No lane reaches Yuma, which wants Oats; add one, {WAIVE}",
    ),
    "product_not_made": (
        fill(line([10]), demand=orders([5], product="Rye")),
        "multi",
        "No plant makes Rye, so nothing can bring Rye to Shop in period 1; "
        f"add it to production, {WAIVE}",
    ),
    "made_too_late": (
        line([10, 10], mill={"period": 2}),
        "multi",
        "No chain of lanes from a source can bring Oats to Shop in period 1; "
        f"add the lane or the production that is missing, {WAIVE}",
    ),
    "initial_stock_runs_out": (
        fill(line([10, 10, 10], mill={"period": 3}, holding_cost=1), initial_stock=STOCK),
        "multi",
        "Too little initial stock is in reach to bring Oats to Shop in period",
    ),
    "production": (
        fill(line([200, 300, 520], mill={"capacity": 300}), products="product,weight\nOats,0.25"),
        "multi",
        "Oats is 120 units short by period 3: its plants can make 900 and demand is 1,020; "
        "raise the capacity of Mill for Oats by 40, from 300 to 340.",
    ),
    "production_stopped": (
        fill(line([10, 10]), production="plant,product,period,capacity\nMill,Oats,1,0"),
        "multi",
        "As things stand, nothing can bring Oats to Shop in period 1. Mill cannot make enough Oats "
        "in period 1; raise the capacity of Mill for Oats in period 1 by 10, from 0 to 10.",
    ),
    "plant": (
        fill(line([10, 20]), plants="plant,capacity\nMill,25", products="product,weight\nOats,2"),
        "multi",
        "The plants are a weight of 10 short by period 2: together they can make 50 and must make "
        "60; raise the capacity of Mill by 5, from 25 to 30.",
    ),
    "storage": (
        line([0, 0, 30], mill={"period": 1}, storage_capacity=22),
        "multi",
        "Depot cannot hold enough in periods 1 and 2; "
        "raise the storage of Depot by 8, from 22 to 30.",
    ),
    "safety_stock": (
        fill(line([20], storage_capacity=4), safety_stock=curve((10, 5), (30, 7))),
        "multi",
        "Depot cannot hold enough in period 1; raise the storage of Depot by 2, from 4 to 6.",
    ),
    "initial_stock_does_not_fit": (
        fill(line([10], storage_capacity=2), initial_stock=STOCK),
        "multi",
        "Depot cannot hold enough in period 1; raise the storage of Depot by 3, from 2 to 5.",
    ),
    "throughput": (
        line([70, 100], throughput_capacity=80),
        "multi",
        "Throughput is 20 short in period 2: the warehouses that may be open can ship 80 and must "
        "ship 100; raise the throughput of Depot by 20, from 80 to 100.",
    ),
    "size": (
        fill(line([34]), warehouse_sizes=SIZES),
        "multi",
        "Throughput is 4 short in period 1: the warehouses that may be open can ship 30 and must "
        "ship 34; raise the throughput of Depot in the size large by 4, from 30 to 34.",
    ),
    "single_source_does_not_fit": (
        twins([20], east={"throughput_capacity": 15}, west={"throughput_capacity": 12}),
        "jk",
        "East cannot ship enough in period 1; raise the throughput of East by 5, from 15 to 20. "
        "Single sourcing, with one source for each customer, is to blame: "
        "multi sourcing needs no such change.",
    ),
    "single_source_lacks_a_lane": (
        LATE_LANES,
        "jkp",
        "Single sourcing asks for one source for each customer and product, and the site that can "
        "bring the rest cannot bring Oats to Shop in period 2; "
        f"add the lanes that it lacks, use multi sourcing, {WAIVE}",
    ),
    "contract_too_long": (
        fill(
            line([10, 0, 0], min_contract=3), warehouses="warehouse,period,status\nDepot,3,closed"
        ),
        "multi",
        "Depot must be closed in period 3, after a contract of only 2 periods; lower the "
        "min_contract of Depot from 3 to 2. Or set the status of Depot to candidate in period 3.",
    ),
    "wait_too_long": (
        fill(line([9, 0, 9], min_wait=2), fixed_contracts="warehouse,period,open\nDepot,2,0"),
        "multi",
        "Depot could take a new contract in period 3, after a wait of only 1 period; lower the "
        "min_wait of Depot from 2 to 1. Or remove the fixed contracts of Depot for period 2.",
    ),
    "still_waiting": (
        line([0, 10], min_wait=6, closed_for=2),
        "multi",
        "As things stand, nothing can bring Oats to Shop in period 2. Depot could take a new "
        "contract in period 2, after a wait of only 3 periods; "
        "lower the min_wait of Depot from 6 to 3.",
    ),
    "running_contract": (
        line([0, 0, 0], min_contract=5, open_for=4, status="closed"),
        "multi",
        "Depot must be closed in period 1, after a contract of only 4 periods; lower the "
        "min_contract of Depot from 5 to 4. Or set the status of Depot to candidate in period 1.",
    ),
    "status": (
        line([0, 10], status="closed"),
        "multi",
        "As things stand, nothing can bring Oats to Shop in period 2. Depot could be open in "
        "period 2 to serve Shop, but its status is closed; "
        "set the status of Depot to candidate in period 2.",
    ),
    "closed_with_stock": (
        fill(line([0], status="closed"), initial_stock=STOCK),
        "multi",
        "Depot has to be open in period 1 for its initial stock, but its status is closed; "
        "set the status of Depot to candidate in period 1.",
    ),
    "fixed_size": (
        fill(
            line([20]),
            warehouse_sizes=SIZES,
            fixed_contracts="warehouse,period,open,size\nDepot,1,1,small",
        ),
        "multi",
        "Throughput is 10 short in period 1: the warehouses that may be open can ship 10 and must "
        "ship 20; raise the throughput of Depot in the size small by 10, from 10 to 20. "
        "Or remove the fixed contracts of Depot for period 1.",
    ),
    "max_open_or_capacity": (
        fill(
            twins([10], [10], east={"throughput_capacity": 14}, west={"throughput_capacity": 12}),
            open_limits="max_open\n1",
        ),
        "multi",
        "East cannot ship enough in period 1; raise the throughput of East by 6, from 14 to 20. "
        "Or raise max_open from 1 to 2.",
    ),
    "max_open_or_status": (
        fill(twins([10], status="open"), open_limits="max_open\n1"),
        "multi",
        "A plan needs 2 warehouses open in period 1, such as East and West; "
        "raise max_open from 1 to 2. Or set the status of",
    ),
    "min_open": (
        fill(line([10]), open_limits="min_open\n3"),
        "multi",
        "At most 1 warehouse can be open in period 1; lower min_open from 3 to 1.",
    ),
    "min_open_or_status": (
        fill(twins([10], west={"status": "closed"}), open_limits="min_open\n2"),
        "multi",
        "At most 1 warehouse can be open in period 1; lower min_open from 2 to 1. "
        "Or set the status of West to candidate in period 1.",
    ),
    "no_warehouse": (
        network(
            production="plant,product,capacity\nMill,Oats,9",
            demand=orders([10]),
            lanes=[lane("Mill", "Shop")],
            open_limits="min_open\n1",
        ),
        "multi",
        "At most 0 warehouses can be open in period 1; lower min_open from 1 to 0. "
        "Oats is 1 unit short by period 1: its plants can make 9 and demand is 10; "
        "raise the capacity of Mill for Oats by 1, from 9 to 10.",
    ),
}

# Where two changes are equally small, the text stops before the choice between them.
CUT_SHORT = {"initial_stock_runs_out", "max_open_or_status"}

# For each family of the elastic model, a case that needs no change without it.
WITNESSES = {
    "production_capacity": "production",
    "plant_capacity": "plant",
    "storage_capacity": "storage",
    "throughput_capacity": "single_source_does_not_fit",
    "elastic_open": "max_open_or_status",
    "elastic_closed": "status",
    "elastic_contract": "contract_too_long",
    "elastic_wait": "wait_too_long",
    "min_open": "min_open_or_status",
    "max_open": "max_open_or_capacity",
}


def search_for(sourcing="multi", stop=None, **options):
    return Search(with_defaults(solve_options(sourcing=sourcing, threads=1, **options)), stop)


def causes_of(problem, sourcing="multi", **options):
    net = arrays(problem, sourcing=sourcing)
    return diagnosis.diagnose(net, search_for(sourcing, **options))


def repaired(problem, causes):
    return apply_edits(problem, [edit for cause in causes for edit in cause.remedy])


def has_plan(problem, sourcing="multi"):
    return exactly(problem, sourcing=sourcing, freight="continuous", gap=0.9).HasField("plan")


@pytest.mark.parametrize("name", CASES)
def test_the_cause_is_named_and_its_remedy_gives_a_plan(name):
    problem, sourcing, expected = CASES[name]
    result = exactly(problem, sourcing=sourcing)
    assert result.outcome == plan_pb2.OUTCOME_INFEASIBLE
    told = " ".join(cause.message for cause in result.causes)
    assert (told[: len(expected)] if name in CUT_SHORT else told) == expected
    assert has_plan(repaired(problem, result.causes), sourcing)


@pytest.mark.parametrize("name", ["production", "storage", "single_source_does_not_fit"])
def test_the_direct_method_is_told_the_same(name):
    problem, sourcing, expected = CASES[name]
    [cause] = exactly(problem, sourcing=sourcing, method="direct").causes
    assert cause.message == expected


@pytest.mark.parametrize("family", WITNESSES)
def test_stretching_a_limit_is_free_without_its_family(family, monkeypatch):
    problem, sourcing, _ = CASES[WITNESSES[family]]
    net = arrays(problem, sourcing=sourcing)
    loose = loosen(net, net.demand)
    assert optimum(Elastic(net, loose).m) > 0.1
    leave_out(monkeypatch, family)
    assert optimum(Elastic(net, loose).m) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", range(16, 30))
def test_remedies_give_a_plan_and_no_raise_is_larger_than_it_must_be(seed):
    problem, sourcing = squeezed_network(seed)

    def is_feasible(problem):
        return optimum(build(problem, sourcing=sourcing, freight="continuous")) is not None

    if is_feasible(problem):
        assert not diagnosis.is_plainly_infeasible(arrays(problem, sourcing=sourcing))
        return
    causes = causes_of(problem, sourcing)
    assert all(cause.remedy for cause in causes)
    assert has_plan(repaired(problem, causes), sourcing)
    last = causes[-1].remedy[-1].set
    if last.column.endswith("capacity"):
        last.value = str(max(float(last.value) - 0.05, 0))
        assert not is_feasible(repaired(problem, causes))


@pytest.mark.parametrize(
    "name", ["customer_without_lane", "production", "plant", "throughput", "size", "min_open"]
)
def test_common_causes_need_no_model_of_the_flows(name, monkeypatch):
    problem, _, expected = CASES[name]
    assert diagnosis.is_plainly_infeasible(arrays(problem))
    monkeypatch.setattr(diagnosis, "MAX_ARCS_TO_CONFIRM", 0)
    causes = causes_of(problem)
    assert [cause.message for cause in causes] == [expected + diagnosis.UNCONFIRMED]
    assert has_plan(repaired(problem, causes))


def test_waiving_demand_leaves_other_rows_as_they_are():
    problem = fill(
        line([10, 10]),
        demand=orders([5, 0], "Yuma") + orders([0, 3], "Yuma", "Rye"),
        production="plant,product\nMill,Rye",
    )
    problem.demand[3].shortage_cost = 8
    after = repaired(problem, causes_of(problem))
    costs = [row.shortage_cost if row.HasField("shortage_cost") else None for row in after.demand]
    assert costs == [None, None, 0, 8, None, 0]


def test_a_stopped_search_gets_what_is_known_so_far():
    stop = threading.Event()
    stop.set()
    [plain] = causes_of(CASES["production"][0], stop=stop)
    assert plain.message == CASES["production"][2] + diagnosis.UNCONFIRMED


def test_a_search_with_no_time_left_says_so():
    [cause] = causes_of(CASES["storage"][0], time_limit=1e-9)
    assert (cause.message, list(cause.remedy)) == (diagnosis.UNKNOWN, [])
