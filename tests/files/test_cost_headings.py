"""The tables of costs under their usual other names, and units that would change the answer."""

import pytest
from tests.files.samples import errors, facts, read, written

BASE = {
    "warehouses": "warehouse,fixed_cost|East,100|West,120",
    "demand": "customer,period,quantity|Ames,2027-01,10|Ames,2027-02,20",
    "lanes": "origin,destination,weight_cost,distance|East,Ames,2,10|West,Ames,4,20",
}
SIZES = {"warehouse_sizes": "size,fixed_cost|S,1|L,2"}
PLANTS = {"lanes": BASE["lanes"] + "|Mill,East,1,5", "production": "plant,product|Mill,A"}
PLANTS["demand"] = "customer,product,quantity|Ames,A,10"


def sites(header, east, west):
    return {"warehouses": f"warehouse,fixed_cost,{header}|East,100,{east}|West,120,{west}"}


def lanes(header, east, west):
    return {
        "lanes": f"origin,destination,weight_cost,{header}|East,Ames,2,{east}|West,Ames,4,{west}"
    }


def name(tables):
    return list(tables.values())[-1][:50]


@pytest.mark.parametrize(
    ("saved", "clean"),
    [
        (sites("Useful life (years)", 10, 5), sites("life", 120, 60)),
        (
            sites("storage_capacity,Overflow storage cost", "5,3", "5,4"),
            sites("storage_capacity,storage_overflow_cost", "5,3", "5,4"),
        ),
        (
            {"customers": "Customer,Drops per quarter|Ames,6"},
            {"customers": "customer,deliveries|Ames,2"},
        ),
        (
            {"periods": "period,PV factor|2027-01,1|2027-02,0.9"},
            {"periods": "period,discount_factor|2027-01,1|2027-02,0.9"},
        ),
        ({"Assumptions": "Name,Value|WACC,8%"}, {"settings": "discount_rate|0.08"}),
        (
            {"Order profile": "Customer,Order size,Number of orders|Ames,2,7|Ames,5,1"},
            {"shipment_sizes": "customer,weight,count|Ames,2,7|Ames,5,1"},
        ),
        (
            SIZES | {"Expansions": "From,To,Capex|S,L,50"},
            SIZES | {"size_changes": "from_size,to_size,cost|S,L,50"},
        ),
        (
            {
                "Rate card": "Haulier,From,Min km,Max km,Flat fee,Rate per kg,Minimum"
                "|Acme,East,5,50,3,1,9"
            },
            {
                "rate_cards": "carrier,origin,min_distance,max_distance,shipment_cost,weight_cost,"
                "min_charge|Acme,East,5,50,3,1,9"
            },
        ),
        (
            PLANTS | {"products": "SKU,Selling price|A,9"},
            PLANTS | {"products": "product,price|A,9"},
        ),
        (
            PLANTS | {"plants": "Plant,Capacity,OT premium,Max overtime|Mill,5,2,9"},
            PLANTS | {"plants": "plant,capacity,overtime_premium,overtime_capacity|Mill,5,2,9"},
        ),
        (
            {
                "Inputs": "Name,Value|Carbon price (EUR/t),80",
                "modes": "mode,Payload (t),CO2 (kg/km)|van,2,0.3",
            },
            {"settings": "co2_price|0.08", "modes": "mode,capacity,km_co2|van,2,0.3"},
        ),
        (
            {"demand": "Order no,customer,Qty,Price|1,Ames,10,3|2,Ames,30,7"},
            {"demand": "customer,quantity,price|Ames,40,6"},
        ),
        (sites("Model", "Included", "Not included"), sites("status", "candidate", "closed")),
        ({"Overview": "Name,Value|Maximum number of warehouses,1"}, {"open_limits": "max_open|1"}),
        (lanes("Transit days", 2, 9), lanes("Notes", "", "")),
        (sites("Currency", "EUR", "eur"), {}),
        ({"warehouses": "Thousand Oaks region|warehouse,fixed_cost|East,100|West,120"}, {}),
        (
            {
                "warehouses": "In thousands|warehouse,fixed_cost|East,0.1|West,0.12",
                "mapping": "heading,column,factor|fixed_cost,fixed_cost,1000",
            },
            {},
        ),
        (
            {
                "warehouses": "In thousands|" + BASE["warehouses"],
                "mapping": "source,cell,column|warehouses,In thousands,ignore",
            },
            {},
        ),
    ],
    ids=lambda tables: name(tables) if tables else "",
)
def test_other_names_and_units_are_read(tmp_path, saved, clean):
    problem, _ = read(written(tmp_path / "saved", BASE | saved))

    assert facts(problem) == facts(read(written(tmp_path / "clean", BASE | clean))[0])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"warehouses": "In thousands|" + BASE["warehouses"]}, "which columns it multiplies"),
        (lanes("Transit days", 2, 35), "could be lead_time"),
        (sites("Currency", "EUR", "PLN"), "'eur', 'pln'"),
        (lanes("Basis", "per kg", "per truck"), "'per kg', 'per truck'"),
        (sites("Currency", "EUR", "EUR") | lanes("Currency", "GBP", "GBP"), "bring them to one"),
        (
            {
                "warehouses": "DC,Rent (EUR)|East,100|West,120",
                "lanes": "From,To,Freight ($)|East,Ames,2",
            },
            "bring them to one",
        ),
        (sites("Lifecycle", "Live", "Retired"), "which sites are open"),
        (lanes("Valid to", "2020-01-01", "2030-01-01"), "which rows count"),
        (lanes("Index", 1.2, 0.8), "'Index' holds numbers"),
        ({"demand": "customer,quantity,Type|Ames,1,Optional"}, "may be a rule"),
        ({"Output capacity": "DC,Capacity|East,5"}, "'Capacity'"),
        ({"Setup": "Entrepôts au plus,1"}, "as '1'"),
        ({"General": "Name,Value|Demand units,1000"}, "as '1000'"),
        (sites("Space", "max 500 pallets", ""), "a limit in words"),
        (sites("Throughput class limit", "Small", "Unlimited"), "a limit in words"),
        ({"customers": "customer,Bedient von|Ames,East; West"}, "tie each row to that warehouse"),
        (
            sites("Temperature", "Frozen", "Ambient")
            | {
                "products": "product,Regime|Peas,Frozen|Rice,Ambient",
                "demand": "customer,product,quantity|Ames,Peas,1",
            },
            "may have to match",
        ),
    ],
    ids=lambda it: name(it) if isinstance(it, dict) else "",
)
def test_what_may_change_the_answer_is_no_mere_warning(tmp_path, tables, words):
    [finding] = errors(written(tmp_path, BASE | tables))

    assert words in finding.message
    assert "mapping" in finding.message


@pytest.mark.parametrize(("heading", "labels"), [("Miles", ["mi"]), ("Km", [])])
def test_the_headings_give_the_unit_of_distance(tmp_path, heading, labels):
    problem, _ = read(written(tmp_path, BASE | lanes(heading, 10, 20)))

    assert [row.distance_unit for row in problem.labels] == labels
