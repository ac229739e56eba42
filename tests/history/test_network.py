"""A table of shipments is a network."""

import pytest
from tests.history.companies import (
    BILLS,
    BOISE,
    BOSTON,
    CARD,
    DALLAS,
    DENVER,
    HEADER,
    MIAMI,
    NEWARK,
    RENO,
    company,
    demand,
    read,
    refusal,
)

from entrepot.problem.expansion.distances import Distances
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_WAREHOUSE

DEMAND = {
    (BOISE, "2026-01"): 2400,
    (DENVER, "2026-02"): 900,
    (BOSTON, "2026-01"): 600,
    (MIAMI, "2026-02"): 1000,
}


def test_bills_give_the_demand_its_sizes_and_todays_network(tmp_path):
    problem, history, warnings = read(company(tmp_path))

    assert demand(problem) == DEMAND
    assert [(w.warehouse, w.open_for) for w in problem.warehouses] == [("Reno", 1), ("Newark", 1)]
    sizes = [(s.weight, s.count) for s in problem.shipment_sizes if "Boise" in s.customer]
    assert sizes == [(400, 1), (2000, 1)]
    flows = {(f.origin, f.destination, f.period): f.quantity for f in history.today.flows}
    assert len(flows) == 4
    assert flows["Reno", "Boise, ID 83702", "2026-01"] == 2400
    # 400 lb pay for 500 at the lower rate, and 900 and 600 lb for 1,000.
    assert history.bills.rated.tolist() == pytest.approx([100, 240, 250, 120, 250])
    assert history.bills.paid.tolist() == [100, 300, 200, 120, 250]
    assert (problem.labels[0].weight_unit, problem.labels[0].distance_unit) == ("lb", "mi")
    assert not history.has_rents
    assert "ignores rents" in warnings["NO_RENTS"]


@pytest.mark.parametrize(
    "header",
    [
        "Pickup Date,Shipper Zip,Consignee Zip,Actual Wt,Total Charges",
        "ship_date,o_zip,d_zip,weight_lbs,freight_cost",
        "ShipDate,ShipFromZip,ShipToZip,Pounds,NetCharge",
        "Date,ZIP from,ZIP,Gross weight,Paid ($)",
    ],
)
def test_usual_headings_are_read(tmp_path, header):
    problem, history, _ = read(company(tmp_path, header=header))

    assert demand(problem) == DEMAND
    assert history.bills.paid.sum() == 970


def test_the_likeliest_of_many_columns_are_read(tmp_path):
    header = f"Billed Weight,Invoice Date,Linehaul,Fuel,Class,Pieces,Hazmat,{HEADER},Order value"
    bills = [f"5000,3/30/2026,70,9,55,2,Y,{bill},9999" for bill in BILLS]

    problem, history, warnings = read(company(tmp_path, bills, header))

    assert demand(problem) == DEMAND
    assert history.bills.paid.sum() == 970
    assert warnings["UNKNOWN_COLUMN"].count("\n") == 1


def test_parts_of_the_amount_are_added_up_by_the_mapping(tmp_path):
    header = HEADER.replace("Amount Paid", "Linehaul,Fuel surcharge")
    company(tmp_path, [f"{bill},10" for bill in BILLS], header)
    assert "'Linehaul', 'Fuel surcharge' could each be" in refusal(tmp_path)

    (tmp_path / "mapping.csv").write_text("heading,column\nLinehaul | Fuel surcharge,paid")

    assert read(tmp_path)[1].bills.paid.sum() == 1020


def test_any_headings_can_be_mapped(tmp_path):
    mapping = (
        "source,table,heading,column,value||export,history,A,date||export,,B,origin_postcode||"
        "export,,C,destination_postcode||export,,D,weight||export,,,origin_country,US||"
        "export,,,destination_country,US"
    )
    export = "\n".join(["A,B,C,D,E", *BILLS])

    company(tmp_path, export=export, mapping=mapping, **{"freight bills": None})

    assert demand(read(tmp_path)[0]) == DEMAND


def test_zip_codes_may_have_four_more_digits_or_lose_their_zeros(tmp_path):
    codes = ["02108", "2108", "02108-1234", "021081234", "21081234"]

    problem, _, _ = read(company(tmp_path, [f"1/15/2026,7102,{code},10,9" for code in codes]))

    assert demand(problem) == {(BOSTON, "2026-01"): 50}


def test_several_files_in_other_units_are_one_history(tmp_path):
    more = f"Date,From zip,To zip,Kg||2026-03-31,{RENO},{BOISE},453.59237"

    problem, history, _ = read(company(tmp_path, march=more))

    assert demand(problem) == DEMAND | {(BOISE, "2026-03"): pytest.approx(1000)}
    assert history.periods == ("2026-01", "2026-02", "2026-03")


def test_shipments_beside_a_demand_are_ignored_as_before(tmp_path):
    tables = {
        "demand": "customer,quantity||Ames,5",
        "warehouses": "warehouse||East",
        "lanes": "origin,destination,weight_cost||East,Ames,1",
        "shipments": "\n".join([HEADER, *BILLS]),
    }

    problem, history, _ = read(company(tmp_path, card=None, **tables, **{"freight bills": None}))

    assert history is None
    assert len(problem.demand) == 1


def test_transfers_are_no_demand_and_a_sites_own_town_is(tmp_path):
    more = [f"1/9/2026,{RENO},{NEWARK},300,900", f"1/9/2026,{RENO},{RENO},70,90"]

    problem, history, warnings = read(company(tmp_path, BILLS + more))

    assert demand(problem) == DEMAND | {(RENO, "2026-01"): 70}
    assert history.bills.kind[-2:].tolist() == ["transfer", "delivery"]
    assert "which is no saving" in warnings["FREE_SUPPLY"]


def test_a_column_may_say_which_rows_are_transfers(tmp_path):
    bills = [f"{bill},Customer order" for bill in [*BILLS, f"1/9/2026,{RENO},{NEWARK},30,90"]]
    bills.append(f"1/9/2026,{RENO},{NEWARK},300,900,Stock transfer")

    problem, _, _ = read(company(tmp_path, bills, f"{HEADER},Move type"))

    assert demand(problem) == DEMAND | {(NEWARK, "2026-01"): 30}


def test_a_site_that_only_supplies_the_others_is_a_plant(tmp_path):
    inbound = [f"1/2/2026,{DALLAS},{RENO},3300,900", f"1/2/2026,{DALLAS},{NEWARK},1600,900"]

    problem, _, warnings = read(company(tmp_path, BILLS + inbound))

    assert [row.plant for row in problem.plants] == [row.plant for row in problem.production]
    assert [row.plant for row in problem.plants] == ["Dallas"]
    assert demand(problem) == DEMAND
    assert "FREE_SUPPLY" not in warnings


def test_a_warehouse_that_supplies_the_others_gets_a_plant_beside_it(tmp_path):
    problem, history, _ = read(company(tmp_path, [*BILLS, f"1/2/2026,{RENO},{NEWARK},1600,900"]))

    assert [row.plant for row in problem.plants] == ["Reno supply"]
    assert sum(f.quantity for f in history.today.flows if f.origin == "Reno supply") == 4900


@pytest.mark.parametrize(
    "sites",
    [
        f"DC,Zip,Rent||West,89502,7||East,{NEWARK},8||Middle,{DENVER},9",
        f"DC,Zip,Rent||Reno DC,,7||DC Newark,,8||Middle,{DENVER},9",
    ],
)
def test_listed_sites_that_ship_are_open_and_a_candidates_town_is_a_customer(tmp_path, sites):
    problem, history, warnings = read(company(tmp_path, sites=sites))

    assert [(w.fixed_cost, w.open_for) for w in problem.warehouses] == [(7, 1), (8, 1), (9, 0)]
    assert demand(problem) == DEMAND
    assert history.has_rents
    assert "NO_RENTS" not in warnings


def test_an_origin_that_is_not_listed_is_said_to_have_no_rent(tmp_path):
    _, _, warnings = read(company(tmp_path, sites=f"DC,Zip,Rent||West,{RENO},7"))

    assert "'Newark' ship today and are not among" in warnings["NO_RENTS"]


def test_ends_may_be_the_names_of_other_tables(tmp_path):
    bills = ["2026-01-31,west,A1,10,5", "2026-01-02,West,East,5,5", "2026-01-09,East,A2,20,5"]
    tables = {
        "warehouses": f"warehouse,zip||West,{RENO}||East,{NEWARK}",
        "customers": f"customer,zip||A1,{BOISE}||A2,{BOSTON}",
    }

    problem, history, _ = read(company(tmp_path, bills, "Date,DC,Customer,Weight,Paid", **tables))

    assert demand(problem) == {("A1", "2026-01"): 10, ("A2", "2026-01"): 20}
    assert history.bills.kind.tolist() == ["delivery", "transfer", "delivery"]


def test_a_chains_shops_are_told_apart_by_their_places(tmp_path):
    problem, _, _ = read(company(tmp_path, [f"{b},Acme" for b in BILLS], f"{HEADER},Consignee"))

    assert problem.customers[0].customer == "Acme, Boise, ID 83702"
    assert demand(problem) == DEMAND


def test_the_lines_of_one_bill_are_one_shipment(tmp_path):
    lines = [("1", "Nuts", 300, 150), ("1", "Bolts", 700, 150), ("2", "Nuts", 100, 90)]
    bills = [f"1/15/2026,{RENO},{BOISE},{w},{paid},{bol},{sku}" for bol, sku, w, paid in lines]
    products = "product,weight||Nuts,2||Bolts,1"

    problem, history, _ = read(company(tmp_path, bills, f"{HEADER},BOL,SKU", products=products))

    assert {row.product: row.quantity for row in problem.demand} == {"Nuts": 200, "Bolts": 700}
    sizes = {(row.product, row.weight): row.count for row in problem.shipment_sizes}
    assert sizes == {("Nuts", 100): 1, ("Nuts", 1000): 0.3, ("Bolts", 1000): 0.7}
    assert history.bills.paid.tolist() == pytest.approx([45, 105, 90])
    assert history.bills.rated.tolist() == pytest.approx([36, 84, 90])


def test_the_bills_detours_hold_for_new_lanes_too(tmp_path):
    usual, history, _ = read(company(tmp_path))
    bills = [f"{b},{km * 1.15:.1f}" for b, km in zip(BILLS, history.bills.distance, strict=True)]

    problem, _, warnings = read(company(tmp_path, bills, f"{HEADER},Km"))

    lane = (SITE_TYPE_WAREHOUSE, "Reno"), (SITE_TYPE_CUSTOMER, "Miami, FL 33130")
    longer = Distances(problem).between(*lane) / Distances(usual).between(*lane)
    assert longer == pytest.approx(1.15, rel=1e-3)
    assert "1.38 times" in warnings["ROAD_FACTOR"]


def test_miles_that_are_not_called_so_are_refused(tmp_path):
    distances = read(company(tmp_path))[1].bills.distance
    bills = [f"{b},{km / 1.609:.0f}" for b, km in zip(BILLS, distances, strict=True)]

    company(tmp_path, bills, f"{HEADER},Distance", card="Km,0-999,1000+||0-9000,9,8")

    assert "if they are in miles" in refusal(tmp_path)


def test_deliveries_that_no_road_reaches_are_warned_of(tmp_path):
    _, _, warnings = read(company(tmp_path, [*BILLS, f"1/9/2026,{RENO},96813,100,900"]))

    assert "2.00% of the weight, to or from 'Hawaii'" in warnings["NO_ROAD"]


def test_growth_adds_years_to_the_demand_and_todays_flows(tmp_path):
    bills = [f"2026-{month:02}-28,{RENO},{BOISE},{100 * month},9" for month in range(1, 13)]

    problem, history, _ = read(
        company(tmp_path, bills), period_length="quarter", growth=[0.1, -0.5]
    )

    assert [row.quantity for row in problem.demand[::4]] == [600, 660, 330]
    assert problem.periods[-1].period == "2028-Q4"
    assert [f.quantity for f in history.today.flows] == [row.quantity for row in problem.demand]
    assert len(history.periods) == 4


def test_growth_fills_a_short_year_with_its_average(tmp_path):
    problem, _, warnings = read(company(tmp_path), growth=[0.5])

    assert len(problem.periods) == 24
    assert [demand(problem)[BOISE, it] for it in ("2026-03", "2027-01")] == [1200, 3600]
    assert "is given its average" in warnings["GROWN_DEMAND"]


def test_a_period_that_is_only_partly_covered_is_warned_of(tmp_path):
    assert "PARTIAL_PERIOD" not in read(company(tmp_path))[2]
    assert "'2026' has only a part" in read(tmp_path, period_length="year")[2]["PARTIAL_PERIOD"]


def test_the_companys_own_name_tells_no_site_from_another(tmp_path):
    bills = [f"{bill},Acme,Shop" for bill in BILLS] + [f"1/9/2026,{RENO},{NEWARK},30,90,Acme,Acme"]

    problem, _, _ = read(company(tmp_path, bills, f"{HEADER},Shipper,Consignee"))

    assert [row.warehouse for row in problem.warehouses] == ["Reno", "Newark"]
    assert demand(problem) == DEMAND


def test_a_name_in_a_sites_town_is_a_customer_if_that_site_serves_it(tmp_path):
    more = [(RENO, "Ann"), (NEWARK, "Ann"), (RENO, "9000")]
    bills = [f"{bill},Shop" for bill in BILLS]
    bills += [f"1/9/2026,{origin},{NEWARK},30,90,{name}" for origin, name in more]

    _, history, _ = read(company(tmp_path, bills, f"{HEADER},Customer"))

    assert history.bills.kind[-3:].tolist() == ["delivery", "delivery", "transfer"]


def test_pounds_go_with_miles_unless_a_table_has_distances(tmp_path):
    def unit(card, header=HEADER):
        return read(company(tmp_path, header=header, card=card))[0].labels[0].distance_unit

    by_name = "Zone,Min charge,0-499,500+\nUS,90,30,20"
    assert unit(by_name) == "mi"
    assert unit(by_name, HEADER.replace("lb", "kg")) != "mi"
    assert unit("Km,Min charge,0-499,500+\n0-9000,90,30,20") != "mi"


def test_a_month_that_is_missing_from_a_busy_history_has_a_warning(tmp_path):
    def warnings(each, **settings):
        bills = [f"2026-{month:02}-01,{RENO},{BOISE},400,100" for month in (1, 3)] * each
        return read(company(tmp_path, bills), **settings)[2]

    assert "no shipments in '2026-02'" in warnings(10)["PARTIAL_PERIOD"]
    assert "PARTIAL_PERIOD" not in warnings(2)
    assert "PARTIAL_PERIOD" not in warnings(10, period_length="day")


def test_an_opening_cost_that_a_short_history_must_repay_has_a_warning(tmp_path):
    sites = f"DC,Zip,Rent,Opening cost,Life||West,{RENO},7,50,||East,{NEWARK},8,50,"
    company(tmp_path, sites=f"{sites}||Middle,{DENVER},9,50,||South,{DALLAS},9,50,60")

    assert "opening 'Middle' must be repaid" in read(tmp_path)[2]["SHORT_HORIZON"]
    assert "SHORT_HORIZON" not in read(tmp_path, growth=[0, 0])[2]


def test_each_line_of_a_shipment_has_the_size_of_the_whole(tmp_path):
    bills = [f"{number},{row}" for number, row in zip("1123", [BILLS[0], *BILLS], strict=False)]
    history = read(company(tmp_path, bills, f"PRO,{HEADER}"))[1]

    assert history.bills.weight.tolist() == [400, 400, 2000, 900]
    assert history.bills.size.tolist() == [800, 800, 2000, 900]


def test_a_shipment_beyond_the_card_has_a_warning_with_its_remedies(tmp_path):
    warning = read(company(tmp_path, card=CARD.replace("4000", "1100")))[2]["UNRATED"]

    assert "no tariff can carry 1 of the shipments" in warning
    assert "extend the card" in warning
