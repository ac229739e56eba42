"""Each feature of the model gives the optimum worked out by hand, under both methods."""

import pytest
from tests.model.cases import CASES, exactly
from tests.model.cost_cases import COST_CASES
from tests.model.rule_cases import RULE_CASES
from tests.random_networks import random_network

from entrepot.v1 import plan_pb2

METHODS = pytest.mark.parametrize("method", ["auto", "direct"])


@METHODS
@pytest.mark.parametrize("name", CASES | RULE_CASES | COST_CASES)
def test_optimum(name, method):
    problem, optimum, sourcing = (CASES | RULE_CASES | COST_CASES)[name]
    result = exactly(problem, sourcing=sourcing, method=method)
    assert result.outcome == plan_pb2.OUTCOME_OPTIMAL
    assert result.plan.cost == pytest.approx(optimum)
    assert result.bound == pytest.approx(optimum, abs=1e-6, rel=1e-6)


@METHODS
def test_contracts_report_their_sizes_and_peaks(method):
    plan = exactly(CASES["new_contract_new_size"].problem, method=method).plan
    found = [(c.first_period, c.last_period, c.size, c.peak_throughput) for c in plan.contracts]
    assert found == [("1", "1", "small", pytest.approx(10)), ("3", "3", "large", pytest.approx(20))]


@METHODS
def test_what_is_short_is_named(method):
    [short] = exactly(CASES["shortage"].problem, method=method).plan.shortages
    assert (short.customer, short.period, short.quantity) == ("Shop", "1", pytest.approx(2))


def in_grams(problem):
    scaled = type(problem)()
    scaled.CopyFrom(problem)
    factors = {
        "products": {"weight": 1e6},
        "plants": {"capacity": 1e6},
        "modes": {"capacity": 1e6},
        "lanes": {"weight_cost": 1e-6},
        "warehouse_sizes": (room := {"storage_capacity": 1e6, "throughput_capacity": 1e6}),
        "warehouses": room | {"holding_cost": 1e-6, "handling_cost": 1e-6},
    }
    for table, columns in factors.items():
        for row in getattr(scaled, table):
            for column in filter(row.HasField, columns):
                setattr(row, column, getattr(row, column) * columns[column])
    return scaled


@METHODS
@pytest.mark.parametrize("seed", [2, 3, 9])
def test_tonnes_and_grams_give_the_same_design(seed, method):
    problem, sourcing = random_network(seed)
    tonnes, grams = (
        exactly(each, sourcing=sourcing, method=method).plan
        for each in (problem, in_grams(problem))
    )
    assert tonnes.cost > 0
    assert grams.cost == pytest.approx(tonnes.cost)
    assert grams.warehouses == tonnes.warehouses
