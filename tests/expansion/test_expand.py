import math
from statistics import NormalDist

import numpy as np
import pytest
from tests.support import fill, network, tiny_problem

from entrepot.errors import InvalidInputError
from entrepot.problem.expansion import expand
from entrepot.problem.validation import check
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER as CUSTOMER
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT as PLANT
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE as WAREHOUSE

DEGREE = 111.195  # kilometres along the equator


def equator(**tables):
    """Sites one, two and four degrees from the plant, and a customer that is not on the map."""
    defaults = {
        "plants": "plant,latitude,longitude\nMill,0,0",
        "production": "plant,product\nMill,Flour",
        "warehouses": "warehouse,latitude,longitude\nNear,0,1\nFar,0,2",
        "customers": "customer,latitude,longitude\nShop,0,4\nLost,,",
        "demand": "customer,product,period,quantity\nShop,Flour,1,5\nShop,Flour,2,5",
        "modes": "mode,capacity,trip_cost,km_cost,road_factor\ntruck,10,50,2,1",
    }
    return network(**defaults | tables)


def prices(problem):
    return {(r.origin, r.destination, r.mode, r.period): r.vehicle_cost for r in problem.lanes}


def pooled(customers, **tables):
    """Equal customers, who each want 100."""
    return network(
        products="product,service_level,demand_cv,lead_time\nFlour,0.95,0.3,4",
        production="plant,product\nMill,Flour",
        warehouses="warehouse\nEast\nWest",
        demand=[
            {"customer": f"c{n}", "product": "Flour", "period": 1, "quantity": 100}
            for n in range(customers)
        ],
        lanes="origin,destination,weight_cost\nMill,c0,1",
        **tables,
    )


def test_names_are_listed_and_the_original_is_untouched():
    problem = tiny_problem()
    full = expand(problem)
    assert [row.period for row in full.periods] == ["1", "2"]
    assert [row.product for row in full.products] == ["Flour"]
    assert [row.plant for row in full.plants] == ["Mill"]
    assert [row.customer for row in full.customers] == ["Ames", "Bend"]
    assert problem == tiny_problem()


def test_periods_are_in_calendar_order_unless_listed():
    demand = "customer,product,period,quantity\nA,P,Jan 2028,1\nA,P,Dec 2027,1"
    assert expand(network(demand=demand)).periods[0].period == "Dec 2027"
    listed = network(demand=demand, periods="period\nJan 2028\nDec 2027")
    assert expand(listed).periods == listed.periods


@pytest.mark.parametrize("problem", [tiny_problem(), equator(), pooled(9)])
def test_an_expanded_problem_is_valid_and_expands_to_itself(problem):
    full = expand(problem)
    check(full)
    assert expand(full) == full


def test_a_shared_name_is_resolved_by_the_end_of_the_lane_or_by_its_type():
    problem = network(
        production="plant,product\nReno,Flour",
        warehouses="warehouse\nReno",
        demand="customer,product,period,quantity\nShop,Flour,1,5",
        lanes="origin,destination,weight_cost,origin_type\nReno,Reno,1,\nReno,Shop,1,warehouse",
    )
    types = [(lane.origin_type, lane.destination_type) for lane in expand(problem).lanes]
    assert types == [(PLANT, WAREHOUSE), (WAREHOUSE, CUSTOMER)]
    problem.lanes[1].ClearField("origin_type")
    with pytest.raises(InvalidInputError, match="lanes, row 2"):
        expand(problem)


def test_lanes_are_generated_down_the_chain_and_between_warehouses():
    degrees = {
        ("Mill", "Near"): 1,
        ("Mill", "Far"): 2,
        ("Near", "Far"): 1,
        ("Far", "Near"): 1,
        ("Near", "Shop"): 3,
        ("Far", "Shop"): 2,
    }
    expected = {(*lane, "truck", ""): 50 + 2 * DEGREE * n for lane, n in degrees.items()}
    assert prices(expand(equator())) == pytest.approx(expected, rel=1e-5)


def test_the_default_road_factor_counts_towards_the_maximum_distance():
    modes = "mode,capacity,km_cost,max_distance\nvan,1,1,250\nship,99,,"
    found = prices(expand(equator(modes=modes)))
    assert {key[:3] for key in found} == {
        ("Mill", "Near", "van"),
        ("Near", "Far", "van"),
        ("Far", "Near", "van"),
    }
    assert found["Mill", "Near", "van", ""] == pytest.approx(1.2 * DEGREE, rel=1e-5)


def test_distance_is_the_short_way_round_and_shrinks_towards_the_pole():
    problem = equator(
        plants="plant,latitude,longitude\nMill,60,179.5",
        warehouses="warehouse,latitude,longitude\nNear,60,-179.5",
    )
    cost = prices(expand(problem))["Mill", "Near", "truck", ""]
    assert cost == pytest.approx(50 + 2 * DEGREE / 2, rel=1e-4)


def test_listed_lanes_win():
    lanes = """
        origin,destination,mode,period,vehicle_cost,weight_cost
        Mill,Near,truck,,9999,
        Mill,Far,,,,7
        Far,Shop,truck,2,1,
    """
    found = prices(expand(equator(lanes=lanes)))
    assert found["Mill", "Near", "truck", ""] == 9999
    assert ("Mill", "Far", "truck", "") not in found
    assert found["Far", "Shop", "truck", "2"] == 1
    assert found["Far", "Shop", "truck", ""] == pytest.approx(50 + 4 * DEGREE, rel=1e-5)


@pytest.mark.parametrize(
    ("customers", "segments"), [(1, 1), (2, 2), (6, 2), (7, 3), (36, 3), (105, 4), (1000, 5)]
)
def test_a_derived_curve_is_within_five_percent_of_the_square_root_law(customers, segments):
    points = expand(pooled(customers)).safety_stock
    x, y = np.array([(point.throughput, point.safety_stock) for point in points]).T
    one_customer = NormalDist().inv_cdf(0.95) * (0.3 * 100) * math.sqrt(4)
    served = np.linspace(0.01, customers, 5000)
    law = one_customer * np.minimum(served, np.sqrt(served))
    assert np.abs(np.interp(100 * served, x, y) / law - 1).max() <= 0.05
    assert (x[0], y[0], x[-1], len(x) - 1) == (0, 0, 100 * customers, segments)
    assert (np.diff(np.diff(y) / np.diff(x)) < 0).all()


def test_a_listed_curve_wins():
    general = pooled(9, safety_stock="product,throughput,safety_stock\nFlour,10,1")
    assert expand(general).safety_stock == general.safety_stock

    own = pooled(9, safety_stock="product,warehouse,throughput,safety_stock\nFlour,East,10,1")
    first, *derived = expand(own).safety_stock
    assert first == own.safety_stock[0]
    assert derived == list(expand(pooled(9)).safety_stock)


def test_no_curve_is_derived_without_risk_or_without_demand():
    problem = pooled(3)
    problem.products[0].service_level = 0.5
    fill(problem, products="product,service_level,demand_cv,lead_time\nUnsold,0.9,1,1")
    assert not expand(problem).safety_stock
