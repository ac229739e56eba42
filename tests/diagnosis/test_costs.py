"""Each rule on costs that can leave no plan is named, and its remedy gives one."""

import pytest
from tests.diagnosis.squeezed import squeezed_network
from tests.diagnosis.test_causes import causes_of, has_plan, repaired
from tests.model.cases import line
from tests.model.cost_cases import costed, delivered, growing
from tests.model.rule_cases import near_and_far

SHRINK = "from_size,to_size\nlarge,small"
OVERTIME = {"capacity": 10, "overtime_premium": 1, "overtime_capacity": 3}
CASES = {
    "load_over_a_card": (
        delivered(
            [14], cards=[{"weight_cost": 2, "max_weight": 5}, {"min_charge": 9, "max_weight": 10}]
        ),
        "raise the max_weight of row 2 of rate_cards by 4, from 10 to 14",
    ),
    "shipment_over_a_card": (
        delivered([28], cards=[{"weight_cost": 1, "max_weight": 10}], shipment_sizes="weight\n14"),
        "No lane to Shop can carry its shipments of 14: the most that a rate card takes is 10; "
        "raise the max_weight of row 1 of rate_cards to 14",
    ),
    "overtime_runs_out": (costed(line([15], mill=OVERTIME)), "Mill for Oats by 2, from 10 to 12"),
    "size_for_all_sites": (growing([200], SHRINK), "throughput of Depot in the size large"),
    "site_must_grow": (
        growing([10, 20], SHRINK, open_for=1, initial_size="small"),
        "in size_changes, list small to large for Depot",
    ),
    "service_for_a_group_in_miles": (
        costed(
            near_and_far([10]),
            customers="customer,group\nShop,Rural",
            service_rules="distance,min_share,customer\n8.04672,0.5,Rural",
            labels="distance_unit\nmi",
        ),
        "is within 5 mi of Shop (12.4274 mi), with 100% of the demand of Rural in period 1; "
        "lower the min_share for Rural within 5 mi by 0.5",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_rule_is_named_and_its_remedy_gives_a_plan(name):
    problem, expected = CASES[name]
    causes = causes_of(problem)
    assert expected in " ".join(cause.message for cause in causes)
    assert has_plan(repaired(problem, causes))


def test_a_change_of_size_is_not_offered_where_no_size_is_enough():
    problem = growing([10, 200], SHRINK, open_for=1, initial_size="small")
    assert not any("size_changes" in cause.message for cause in causes_of(problem))


@pytest.mark.parametrize("seed", range(1000, 1022))
def test_remedies_give_a_plan_whatever_the_costs(seed):
    problem, sourcing = squeezed_network(seed)
    if not has_plan(problem, sourcing):
        problem = repaired(problem, causes_of(problem, sourcing))
    assert has_plan(problem, sourcing)
