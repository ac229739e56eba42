"""Rate cards as carriers print them, and as they are fitted to the bills."""

import numpy as np
import pytest
from tests.history.companies import BILLS, HEADER, company, priced_bills, read, refusal

MILE, POUND = 1.609344, 0.45359237
# The zone's end, the break's ends, the rate by the pound and the minimum charge.
ROWS = [
    (500, 0, 500, 0.3, 90),
    (500, 500, 1000, 0.2, 90),
    (500, 1000, 0, 0.12, 90),
    (4000, 0, 500, 0.5, 110),
    (4000, 500, 1000, 0.4, 110),
    (4000, 1000, 0, 0.25, 110),
]


def terms(problem):
    return np.array(
        [
            (
                row.max_distance / MILE,
                row.min_weight,
                row.max_weight,
                row.weight_cost,
                row.min_charge,
            )
            for row in problem.rate_cards
        ]
    )


@pytest.mark.parametrize(
    ("title", "card"),
    [
        (
            "LTL per cwt",
            "Miles,Min charge,0-499,500-999,1000+||0-500,90,30,20,12||501-4000,110,50,40,25",
        ),
        (
            "Acme",
            "Rates in $/cwt||Miles,MC,L5C,M5C,M1M||up to 500,$90,30,20,12||4000,$110,50,40,25",
        ),
        (
            "tariff",
            'Zone,From miles,To miles,<500 lb,500 lb,"1,000 lb",Minimum||A,0,500,30,20,12,90'
            "||B,501,4000,50,40,25,110||All rates are per 100 lb",
        ),
        ("rates per lb", ",Min,1,500,1000||0-500 mi,90,.3,.2,.12||501-4000 mi,110,.5,.4,.25"),
        (
            "LTL rates",
            "From miles,To miles,Weight break (lb),Max weight (lb),Rate per cwt,Minimum charge||"
            + "||".join(
                f"{500 if km > 500 else ''},{km},{low},{high or ''},{rate * 100:g},{least}"
                for km, low, high, rate, least in ROWS
            ),
        ),
    ],
)
def test_printed_cards_are_read(tmp_path, title, card):
    problem, _, _ = read(company(tmp_path, card=None, **{title: card}))

    assert terms(problem) == pytest.approx(np.array(ROWS))
    assert [round(row.min_distance / MILE) for row in problem.rate_cards] == [0] * 3 + [500] * 3


def test_a_card_by_the_tonne_is_brought_to_the_bills_unit(tmp_path):
    card = "km;Mindestfracht;bis 500 kg;501-1.000 kg;ab 1.001 kg||bis 9.000;45,50;300;200;120,5"
    company(tmp_path, card=None, **{"Tarif pro Tonne": card})
    in_pounds = terms(read(tmp_path)[0])[-1]

    company(tmp_path, card=None, header=HEADER.replace("lb", "kg"))

    assert terms(read(tmp_path)[0])[-1] == pytest.approx([9000 / MILE, 1000, 0, 0.1205, 45.5])
    assert in_pounds[[1, 3]] == pytest.approx([1000 / POUND, 0.1205 * POUND])


def test_a_card_by_the_shipment_charges_the_break_that_fits(tmp_path):
    card = "Miles,500,1000,5000||9000,50,80,200"

    _, history, _ = read(company(tmp_path, card=None, **{"prices per shipment": card}))

    assert history.bills.rated.tolist() == [50, 200, 80, 80, 80]


def test_zones_may_be_states(tmp_path):
    card = "State,Min,0-999,1000+||ID,1,10,10||CO,1,20,20||MA,1,30,30||Florida,1,40,40"

    problem, history, _ = read(company(tmp_path, card=card))

    assert [row.group for row in problem.customers] == ["ID", "CO", "MA", "Florida"]
    assert history.bills.rated.tolist() == pytest.approx([40, 200, 180, 180, 400])


@pytest.mark.parametrize(
    ("top", "said"), [("", "nothing says"), ("Per cwt less a discount of 50%||", "may change")]
)
def test_a_card_in_doubt_is_settled_by_the_mapping(tmp_path, top, said):
    company(tmp_path, card=None, rates=f"{top}Miles,0-999,1000+||0-9000,20,20")
    assert said in refusal(tmp_path)

    (tmp_path / "mapping.csv").write_text("source,heading,column,factor\nrates,*,weight_cost,0.005")

    assert read(tmp_path)[1].bills.rated.sum() == pytest.approx(490)


def test_a_heavy_shipment_goes_in_trucks_and_the_rest_by_the_card(tmp_path):
    modes = "mode,capacity,trip_cost||truck,1500,100"

    _, history, _ = read(
        company(tmp_path, BILLS[:2], card="Miles,0-999,1000+||9000,10,10", modes=modes)
    )

    assert history.bills.rated.tolist() == pytest.approx([40, 150])


def test_bills_need_some_price(tmp_path):
    assert "nothing prices the shipments" in refusal(company(tmp_path, card=None))


@pytest.mark.parametrize(
    "price",
    [
        lambda weight, km: 30 + weight * (0.02 + km / 9000),
        lambda weight, km: max(45, 0.06 * weight**0.7 * (km + 80) ** 0.6),
        lambda weight, km: min(200 + 1.3 * km, 25 + weight * 0.1 * (1 + km // 300)),
    ],
)
def test_a_fitted_card_prices_bills_that_it_has_not_seen(tmp_path, price):
    problem, history, warnings = read(company(tmp_path, **priced_bills(price)))

    bills, fit = history.bills, history.fit
    true = np.array(list(map(price, bills.weight, bills.distance)))
    assert (fit.bills, fit.held_out) == (600, 120)
    assert abs(fit.total_error) < 0.03
    assert 0.03 < fit.mean_error < 0.12  # The bills' own noise is 4%.
    assert bills.rated.sum() == pytest.approx(true.sum(), rel=0.02)
    assert f"{fit.total_error:+.1%}" in warnings["FITTED_CARD"]
    # No load and no lane is beyond the card, or free of charge.
    last = problem.rate_cards[-1]
    assert (last.max_weight, last.max_distance) == (0, 0)
    assert last.weight_km_cost > 0


def test_bills_that_are_all_alike_can_be_fitted(tmp_path):
    _, history, _ = read(company(tmp_path, BILLS[1:2] * 30, card=None))

    assert history.bills.rated == pytest.approx(300, rel=0.01)


def test_a_card_that_is_far_from_what_was_paid_is_warned_of(tmp_path):
    assert "RATED_NOT_AS_PAID" not in read(company(tmp_path))[2]

    _, _, warnings = read(company(tmp_path, card="Miles,0-999,1000+||9000,10,10"))

    assert "49% less than was paid" in warnings["RATED_NOT_AS_PAID"]
