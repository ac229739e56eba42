"""Mistakes in the tables of costs, and the warning that orders are merged."""

import pytest
from tests.model.cost_cases import COST_CASES
from tests.support import fill, network, tiny_problem

from entrepot.problem.expansion import expand
from entrepot.problem.periods import years_from_start
from entrepot.problem.validation import validate
from entrepot.problem.versions import needed_version

SIZES = "size\nsmall\nlarge"
MISTAKES = [
    ({"rate_cards": "origin,weight_cost\nEats,1"}, "UNKNOWN_NAME", "did you mean 'East'"),
    ({"rate_cards": "origin,weight_cost\nAmes,1"}, "CONTRADICTION", "ships nothing"),
    ({"rate_cards": "carrier\nFox"}, "MISSING_VALUE", "min_charge"),
    ({"rate_cards": "weight_km_cost\n1"}, "MISSING_VALUE", "needs the distance"),
    ({"rate_cards": "min_weight,max_weight,weight_cost\n9,5,1"}, "CONTRADICTION", "max_weight"),
    (
        {
            "customers": "customer,group\nAmes,Bend\nBend,",
            "shipment_sizes": "weight,customer\n1,Bend",
        },
        "AMBIGUOUS_NAME",
        "both a site and a group",
    ),
    ({"shipment_sizes": "weight,customer\n1,East"}, "UNKNOWN_NAME", "no customer or group"),
    ({"shipment_sizes": "weight\n0"}, "OUT_OF_RANGE", "above 0"),
    ({"settings": "discount_rate\n0.1"}, "CONTRADICTION", "not all dates"),
    ({"settings": "discount_rate\n8"}, "OUT_OF_RANGE", "0.95"),
    (
        {"settings": "discount_rate\n0.1", "periods": "period,discount_factor\n1,1\n2,0.9"},
        "CONTRADICTION",
        "not both",
    ),
    ({"settings": "weight_km_co2\n1"}, "MISSING_VALUE", "need the distance"),
    (
        {"warehouse_sizes": SIZES, "size_changes": "from_size,to_size\nsmall,larg"},
        "UNKNOWN_NAME",
        "did you mean 'large'",
    ),
    ({"plants": "plant,overtime_capacity\nMill,5"}, "MISSING_VALUE", "overtime_premium"),
    ({"labels": "distance_unit\nleagues"}, "INVALID_VALUE", "km or mi"),
    (
        {
            "rate_cards": "weight_cost\n1",
            "lanes": "origin,destination,product,weight_cost\nMill,Ames,Flour,2",
        },
        "CONTRADICTION",
        "rate card",
    ),
]


@pytest.mark.parametrize(("tables", "code", "words"), MISTAKES)
def test_a_mistake_is_named(tables, code, words):
    errors = [f for f in validate(fill(tiny_problem(), **tables)) if not f.is_warning]
    assert {error.code for error in errors} == {code}
    assert words in errors[0].message


@pytest.mark.parametrize("name", COST_CASES)
def test_each_rule_needs_the_third_format_and_expands_once(name):
    problem = COST_CASES[name].problem
    assert needed_version(problem) == 3
    assert expand(expand(problem)) == expand(problem)
    assert [finding for finding in validate(expand(problem)) if not finding.is_warning] == []


def test_a_limit_on_a_group_of_warehouses_needs_the_third_format():
    problem = tiny_problem()
    problem.warehouses[0].group = "Coast"
    assert needed_version(fill(problem, flow_limits="origin,max_weight\nEast,9")) == 2
    assert needed_version(fill(problem, flow_limits="origin,max_weight\nCoast,9")) == 3


@pytest.mark.parametrize(
    ("labels", "years"),
    [
        (["2027-11", "2028-02"], [0, 0.25]),
        (["Q4 2027", "Q2 2028"], [0, 0.5]),
        (["2027", "2030"], [0, 3]),
        (["FY27", "FY 2029"], [0, 2]),
        (["P2027", "P2028"], None),
        (["2027-01-04", "2027-07-05"], [0, 182 / 365.25]),
        (["2027-W01", "2027-W27"], [0, 182 / 365.25]),
        (["1", "2"], None),
        (["Jan", "Feb"], None),
    ],
)
def test_years_count_from_the_start_of_the_horizon(labels, years):
    assert years_from_start(labels) == years


@pytest.mark.parametrize(
    "sizes", [{"shipment_sizes": "weight\n0.5"}, {"customers": "customer,deliveries\nTown 0,2"}]
)
def test_many_small_orders_are_said_to_be_merged_unless_they_have_sizes(sizes):
    towns = [f"Town {n}" for n in range(30)]
    problem = network(
        warehouses="warehouse\nEast",
        modes="mode,capacity\ntruck,20",
        demand=[{"customer": t, "product": "Oats", "period": "1", "quantity": 1} for t in towns],
        lanes=[
            {"origin": "East", "destination": t, "mode": "truck", "vehicle_cost": 9} for t in towns
        ],
    )
    assert [finding.code for finding in validate(problem)] == ["ORDERS_MERGED"]
    fill(problem, customers=[{"customer": town} for town in towns[1:] if "customers" in sizes])
    assert validate(fill(problem, **sizes)) == []
