"""Each optional rule is named when it is what leaves no plan, and its remedy gives one."""

import pytest
from tests.diagnosis.squeezed import squeezed_network
from tests.diagnosis.test_causes import causes_of, has_plan, repaired
from tests.model.cases import exactly, line, twins
from tests.model.rule_cases import SLOW, near_and_far, ruled, sacked
from tests.random_rules import FIRST_RULED
from tests.support import fill, network

from entrepot.v1 import plan_pb2

CASES = {
    "plant_status": (
        ruled(line([10]), plants="plant,status\nMill,closed"),
        "set the status of Mill to candidate in period 1",
    ),
    "plant_wait": (
        ruled(line([10]), plants="plant,min_wait,closed_for\nMill,4,2"),
        "lower the min_wait of Mill from 4 to 2",
    ),
    "plant_size": (
        ruled(line([12]), plants="plant\nMill", plant_sizes="plant,size,capacity\nMill,small,10"),
        "raise the capacity of Mill in the size small by 2, from 10 to 12",
    ),
    "capacity_use": (
        ruled(line([10], mill={"capacity_use": 3}), plants="plant,capacity\nMill,25"),
        "raise the capacity of Mill by 5, from 25 to 30",
    ),
    "group": (
        ruled(
            twins([10], group="Coast"),
            plants="plant,group\nMill,Coast",
            open_limits="group,max_open\nCoast,1",
        ),
        "raise max_open of Coast from 1 to 2",
    ),
    "min_delivered": (
        ruled(line([10], min_delivered=14)),
        "lower the min_delivered of Depot by 4, from 14 to 10",
    ),
    "lead_time": (ruled(line([10, 10], inbound=SLOW)), "bring Oats to Shop in period 1, in time"),
    "max_flow": (
        ruled(line([10]), flow_limits="origin,max_weight\nMill,7"),
        "raise the max_weight of the flow from Mill by 3, from 7 to 10",
    ),
    "min_flow": (
        ruled(line([10]), flow_limits="destination,min_weight\nShop,12"),
        "lower the min_weight of the flow to Shop by 2, from 12 to 10",
    ),
    "min_share": (
        near_and_far([10], service_rules="distance,min_share\n5,0.5"),
        "No site that may be open is within 5 km of Shop (20 km), with 100% of the demand in "
        "period 1; lower the min_share within 5 km by 0.5, from 0.5 to 0",
    ),
    "max_mean_distance": (
        near_and_far([10], service_rules="max_mean_distance\n15"),
        "raise the max_mean_distance by 5 km, from 15 to 20",
    ),
    "too_few_components": (
        sacked([10], production="plant,product,period,capacity\nLoom,Sacks,1,14"),
        "raise the capacity of Loom for Sacks in period 1 by 6, from 14 to 20",
    ),
    "no_component": (
        sacked([10], bills_of_material="product,component,quantity\nOats,Twine,1"),
        "or the components to make it",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_rule_is_named_and_its_remedy_gives_a_plan(name):
    problem, expected = CASES[name]
    result = exactly(problem)
    assert result.outcome == plan_pb2.OUTCOME_INFEASIBLE
    assert expected in " ".join(cause.message for cause in result.causes)
    assert has_plan(repaired(problem, result.causes))


@pytest.mark.parametrize("seed", range(FIRST_RULED, FIRST_RULED + 20))
def test_remedies_give_a_plan_whatever_the_rules(seed):
    problem, sourcing = squeezed_network(seed)
    if not has_plan(problem, sourcing):
        problem = repaired(problem, causes_of(problem, sourcing))
    assert has_plan(problem, sourcing)


def regions(max_open):
    """Each of four customers is near to one site, but for Remote, which is near to none."""
    places = {"A": 0, "B": 1000, "C": 2000, "D": 3000}
    return network(
        warehouses=[{"warehouse": f"DC {name}"} for name in places],
        demand=[{"customer": name, "quantity": 19} for name in places]
        + [{"customer": "Remote", "quantity": 4}],
        lanes=[
            {"origin": f"DC {site}", "destination": name, "weight_cost": 1, "distance": abs(a - b)}
            for site, a in places.items()
            for name, b in (places | {"Remote": 3900}).items()
        ],
        open_limits=[{"max_open": max_open}],
    )


def test_only_the_customers_that_no_site_can_reach_are_named():
    [cause] = causes_of(fill(regions(4), service_rules="distance,min_share\n804.672,0.99"))
    assert cause.message.startswith(
        "No site that may be open is within 804.672 km of Remote (900 km), with 5% of the demand"
    )


@pytest.mark.parametrize(("max_open", "said"), [(3, "A plan needs 4 "), (1, "is enough; raise")])
def test_a_count_is_said_to_be_needed_only_if_one_less_is_known_to_fail(max_open, said):
    problem = regions(max_open)
    near = [lane for lane in problem.lanes if lane.distance < 950]
    problem.ClearField("lanes")
    problem.lanes.extend(near)
    [cause] = causes_of(problem)
    assert said in cause.message
    assert has_plan(repaired(problem, [cause]))
