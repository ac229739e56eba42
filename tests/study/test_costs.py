"""The rules on costs in a study: today's price, the breakdowns, the cash and proposed sites."""

import pytest
from tests.model.cases import exactly, lane, line
from tests.model.cost_cases import BREAKS, COST_CASES, GROW, costed, delivered, growing, mapped
from tests.random_rules import any_network
from tests.study.asking import ask, price, study
from tests.support import fill, network

import entrepot
from entrepot.analysis.scenarios.offers import plan_for_base
from entrepot.analysis.study.accounts import Accounts
from entrepot.analysis.study.cash import appraise, holds_free_stock, paid_by_year
from entrepot.analysis.study.proposals import propose, with_proposal
from entrepot.audit.ledger import COST_KINDS
from entrepot.problem.validation import check
from entrepot.v1.plan_pb2 import Plan, SolveOptions
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER
from entrepot.v1.question_pb2 import Question


def check_study_of(problem, sourcing=None):
    result = exactly(problem, sourcing=sourcing)
    if not result.HasField("plan"):
        return
    plan, close = result.plan, {"rel": 1e-6, "abs": 1e-6}
    frames = entrepot.plan_tables(plan, problem=problem)
    assert frames["cost_by_lane"]["cost"].sum() == pytest.approx(plan.costs.freight, **close)
    for name in ("cost_by_site", "cost_by_customer", "cost_by_product"):
        sums = list(frames[name][list(COST_KINDS)].sum())
        assert sums == pytest.approx([getattr(plan.costs, kind) for kind in COST_KINDS], **close)

    # Given only its design and its flows, the optimum is priced at what it costs.
    tables = "warehouses", "plants", "flows", "production", "stock"
    stated = Plan(**{name: getattr(plan, name) for name in tables})
    today = price(problem, stated, sourcing)
    assert (today.plan.cost, today.broken_rules) == (pytest.approx(plan.cost, **close), [])
    assert today.plan.profit == pytest.approx(plan.profit, **close)
    assert len(today.plan.emissions) == len(plan.emissions)

    deliveries = [row for row in plan.flows if row.destination_type == SITE_TYPE_CUSTOMER]
    if deliveries:
        stated = Plan(warehouses=plan.warehouses, plants=plan.plants, flows=deliveries)
        supplied = price(problem, stated, sourcing)
        assert supplied.broken_rules or supplied.plan.cost >= plan.cost * (1 - 1e-6)


@pytest.mark.parametrize("name", COST_CASES)
def test_each_rule_adds_up_and_prices_today(name):
    check_study_of(COST_CASES[name].problem)


@pytest.mark.parametrize("seed", range(1000, 1022))
def test_so_do_rules_drawn_at_random(seed):
    check_study_of(*any_network(seed))


def test_todays_deliveries_are_supplied_under_cards_and_sizes_for_a_group():
    problem = costed(
        network(
            production="plant,product\nMill,Oats",
            warehouses="warehouse\nDepot",
            customers="customer,group\nShop,Rural",
            demand="customer,quantity\nShop,24",
        ),
        rate_cards=[{"origin": "Depot", "destination": "Rural"} | row for row in BREAKS]
        + [{"origin": "Mill", "destination": "Depot", "min_charge": 7}],
        shipment_sizes="weight,count,customer\n2,2,Rural\n8,1,Rural",
    )
    today = price(problem, flows="origin,destination,quantity\nDepot,Shop,24")
    assert (today.plan.cost, today.broken_rules) == (pytest.approx(80 + 7), [])
    assert sum(row.cost for row in today.plan.shipments) == pytest.approx(87)


def test_a_lane_that_the_network_lacks_is_priced_by_the_card_that_matches_it():
    problem = mapped(rate_cards=[{"min_charge": 7}])
    today = price(problem, flows="origin,destination,quantity\nMill,Shop,10")
    assert today.plan.cost == 7
    assert today.broken_rules == [
        "The network has no lane from Mill to Shop; the rate cards price it."
    ]


def test_loads_that_no_card_takes_are_one_rule():
    problem = delivered([12, 15], cards=[{"weight_cost": 1, "max_weight": 10}])
    flows = "origin,destination,period,quantity\nDepot,Shop,1,12\nDepot,Shop,2,15"
    [rule] = price(problem, flows=flows).broken_rules
    assert rule.startswith("Loads are too heavy for their rate cards in 2 cases")


def test_to_grow_is_a_change_of_design_and_no_way_to_run_today():
    problem = growing([10, 20], GROW, open_for=1, initial_size="small", shortage_cost=100)
    today = fill(Plan(), warehouses="warehouse\nDepot")
    best = ask(problem, Question(today=today, at_best=True))
    assert {row.size for row in best.plan.warehouses} == {"small"}
    found, _ = study(problem, today=today)
    assert found.saving.design_saving > 900


def test_a_size_that_is_not_stated_counts_the_price_of_overflow():
    problem = growing([11], GROW, throughput_overflow_cost=2)
    flows = "origin,destination,quantity\nMill,Depot,11\nDepot,Shop,11"
    today = price(problem, flows=flows)
    assert (today.plan.warehouses[0].size, today.plan.costs.overflow) == ("small", pytest.approx(2))


def test_a_plan_that_the_base_takes_has_the_bases_revenue():
    base = COST_CASES["profit"].problem
    costlier = type(base).FromString(base.SerializeToString())
    costlier.products[0].price = 30
    offer = plan_for_base(base, SolveOptions(), exactly(costlier).plan, 1000)
    assert (offer.revenue, offer.profit) == pytest.approx((30, 10))


def two_sites(**new):
    """New costs 150 to open and saves 100 a year, of three."""
    years = "".join(f"\nShop,{year},10" for year in (2027, 2028, 2029))
    problem = network(
        warehouses=[
            {"warehouse": "Old", "open_for": 1},
            {"warehouse": "New", "opening_cost": 150} | new,
        ],
        demand=f"customer,period,quantity{years}",
        lanes=[lane("Old", "Shop", 12), lane("New", "Shop", 2)],
    )
    return costed(problem, settings="discount_rate\n0.25")


@pytest.mark.parametrize(("life", "residual"), [(None, 0), (6, 75)])
def test_the_investment_its_value_and_its_payback(life, residual):
    problem = two_sites(life=life)
    plan = Accounts(problem, exactly(problem).plan)
    today = Accounts(problem, price(problem, warehouses="warehouse\nOld").plan)
    cash = [(row.year, row.paid, row.investment) for row in paid_by_year(plan)]
    assert cash == [("2027", 170, 150), ("2028", 20, 0), ("2029", 20, 0)]
    it = appraise(today, plan)
    assert (it.amount, it.payback_periods) == (150, 2)
    assert it.residual_value == pytest.approx(residual)
    assert it.net_present_value == pytest.approx(100 + 80 + 64 - 150 + residual)


@pytest.mark.parametrize(("holding_cost", "is_free"), [(0, True), (0.1, False)])
def test_stock_that_is_held_for_nothing_is_noticed(holding_cost, is_free):
    problem = line([0, 20], mill={"capacity": 10}, holding_cost=holding_cost)
    assert holds_free_stock(Accounts(problem, exactly(problem).plan)) == is_free


def test_an_investment_that_outlives_the_horizon_may_not_pay_back_in_it():
    problem = two_sites(opening_cost=400, life=30)
    today = Accounts(problem, price(problem, warehouses="warehouse\nOld").plan)
    assert appraise(today, Accounts(problem, exactly(problem).plan)).payback_periods is None


@pytest.mark.parametrize("origin", ["", "Depot", "Hubs"])
def test_proposed_sites_get_the_cards_and_the_sizes(origin):
    problem = costed(
        network(
            warehouses="warehouse,latitude,longitude,group\nDepot,47.6,-122.3,Hubs",
            customers="customer,latitude,longitude\nShop,32.78,-96.8",
            demand="customer,quantity\nShop,10",
        ),
        rate_cards=[{"origin": origin, "destination": "", "weight_km_cost": 1}],
        warehouse_sizes="size,fixed_cost\nsmall,1\nlarge,2",
        size_changes="from_size,to_size,warehouse\nsmall,large,Depot",
    )
    wider = with_proposal(problem, proposal := propose(problem, 1))
    check(wider)
    [contract] = exactly(wider).plan.contracts
    assert (contract.warehouse, contract.size) == (proposal.warehouses[0].warehouse, "small")
    assert len(wider.size_changes) == 2
