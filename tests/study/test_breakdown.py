"""Where the money goes, and how well a plan serves."""

import csv

import pytest
from tests.audit import bakery, bicycles
from tests.generator.simple_plan import simple_plan
from tests.support import fill, network

import entrepot
from entrepot.analysis.study.accounts import Accounts
from entrepot.analysis.study.breakdown import break_down
from entrepot.analysis.study.service import deliveries_of
from entrepot.audit.ledger import COST_KINDS
from entrepot.generator import generate
from entrepot.v1.plan_pb2 import Plan, Result


def tables(example, **settings):
    return break_down(Accounts(example.problem(), example.plan()), **settings)


def kinds(row):
    return [getattr(row, kind) for kind in COST_KINDS]


def generated():
    problem = generate("thin-C5P3T12")
    return problem, simple_plan(problem)


@pytest.mark.parametrize(
    "make", [generated, *(lambda it=it: (it.problem(), it.plan()) for it in (bakery, bicycles))]
)
def test_each_table_adds_up_to_the_plan_kind_by_kind(make):
    problem, plan = make()
    frames = entrepot.plan_tables(plan, problem=problem)
    assert frames["cost_by_lane"]["cost"].sum() == pytest.approx(plan.costs.freight)
    for name in ("cost_by_site", "cost_by_customer", "cost_by_product"):
        assert frames[name]["cost"].sum() == pytest.approx(plan.cost)
        assert list(frames[name][list(COST_KINDS)].sum()) == pytest.approx(kinds(plan.costs))


def test_cost_to_serve_follows_the_goods():
    bend, ames = tables(bakery).cost_by_customer
    assert (ames.source, ames.weight, bend.source, bend.weight) == ("East", 44, "West", 26)
    assert kinds(ames) == pytest.approx([64, 80 + 56, 210, 50, 7, 22, 28, 0, 0, 0, 0])
    assert kinds(bend) == pytest.approx([49, 45 + 34, 120, 30, 0, 5, 4, 40, 0, 0, 0])


def test_components_and_plants_are_charged_to_the_product_that_is_sold():
    found = tables(bicycles)
    assert [(row.product, row.quantity) for row in found.cost_by_product] == [("Bike", 12)]
    # Ames gets 9 of the 12 bikes, and its own lane costs 30.
    shared = 246 - 30 - 9
    assert {r.customer: r.cost for r in found.cost_by_customer}["Ames"] == pytest.approx(
        0.75 * shared + 30
    )


def test_goods_that_go_round_are_costed_and_what_stands_idle_falls_on_no_one():
    legs = [("M", "A", 1), ("A", "B", 2), ("B", "A", 1), ("B", "C", 1)]
    problem = network(
        production="plant,product\nM,P",
        warehouses="warehouse,fixed_cost\nA,0\nB,0\nIdle,7",
        demand="customer,product,period,quantity\nC,P,1,1",
        modes="mode,capacity\nvan,5",
        lanes=[{"origin": a, "destination": b, "weight_cost": 1} for a, b, _ in legs]
        + [{"origin": "M", "destination": "Idle", "mode": "van", "vehicle_cost": 3}],
    )
    plan = fill(
        Plan(),
        warehouses="warehouse,period,open\nA,1,1\nB,1,1\nIdle,1,1",
        flows=[
            {"origin": a, "destination": b, "product": "P", "period": 1, "quantity": units}
            for a, b, units in legs
        ],
        vehicles="origin,destination,mode,period,count\nM,Idle,van,1,1",
    )
    found = break_down(Accounts(problem, plan))
    assert {r.customer: r.cost for r in found.cost_by_customer} == pytest.approx({"C": 5, "": 10})
    assert sum(row.cost for row in found.cost_by_lane) == 8


def test_a_lane_has_its_distance_if_it_has_one():
    lanes = {row.destination: row for row in tables(bicycles).cost_by_lane}
    assert not lanes.pop("Shop").HasField("distance")
    assert {name: row.distance for name, row in lanes.items()} == {
        "Hub": 100,
        "Ames": 50,
        "Bend": 300,
    }


def test_service_by_period_and_within_any_distance():
    found = tables(bicycles)
    assert [(r.period, r.wanted, r.mean_distance) for r in found.service_by_period] == [
        *[("", 24, 112.5), ("1", 0, 0)],
        *[("2", 12, 50), ("3", 12, 175)],
    ]
    assert [(r.period, r.distance, r.share) for r in found.service_by_distance] == [
        *[("", 50, 0.75), ("", 300, 1), ("2", 50, 1)],
        *[("3", 50, 0.5), ("3", 300, 1)],
    ]
    asked = tables(bicycles, within=[299.9, 49]).service_by_distance
    assert [row.share for row in asked] == [0, 0.75, 0, 1, 0, 0.5]
    served = deliveries_of(bicycles.problem(), bicycles.plan())
    assert (served.units, served.mean_distance, served.distance_90) == (12, 112.5, 300)
    with pytest.raises(entrepot.InvalidInputError, match="-1 is not a distance"):
        tables(bicycles, within=[-1])


def test_a_delivery_counts_in_the_period_of_its_demand_and_a_shortage_is_within_no_distance():
    problem = network(
        periods="period\n1\n2",
        warehouses="warehouse\nHub",
        demand="customer,product,period,quantity,shortage_cost\nAmes,P,2,10,5",
        lanes="origin,destination,unit_cost,distance,lead_time\nHub,Ames,1,80,1",
    )
    plan = fill(
        Plan(),
        warehouses="warehouse,period,open\nHub,1,1\nHub,2,0",
        flows="origin,destination,product,period,quantity\nHub,Ames,P,1,6",
    )
    shares = break_down(Accounts(problem, plan)).service_by_distance
    assert [(row.period, row.share) for row in shares] == [("", 0.6), ("2", 0.6)]


def test_the_tables_are_files_of_the_plan_and_go_with_it(tmp_path):
    result = Result(plan=bicycles.plan())
    entrepot.write_result(result, tmp_path, problem=bicycles.problem())
    with (tmp_path / "cost_by_site.csv").open() as file:
        assert sum(float(row["cost"]) for row in csv.DictReader(file)) == 246
    assert entrepot.read_plan(tmp_path) == result.plan

    entrepot.write_result(result, tmp_path)
    assert list(tmp_path.glob("cost_by_*")) == []
