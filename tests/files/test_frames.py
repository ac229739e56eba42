"""Plans as pandas and xarray."""

import pytest
from tests.files.samples import GOLDEN

from entrepot.io.frames import plan_dataset, plan_tables
from entrepot.io.plans import read_plan
from entrepot.v1.plan_pb2 import Plan

PLAN = read_plan(GOLDEN / "plan")


def test_tables_keep_names_as_text_and_have_their_types_even_when_empty():
    tables, empty = plan_tables(PLAN), plan_tables(Plan())

    assert set(tables["flows"]["product"]) == {"007", "NA"}
    assert tables["flows"].query("destination_type == 'customer'")["quantity"].sum() == 3885.75
    assert tables["warehouses"]["open"].tolist() == [True, True, True, False, False, True]
    assert all(empty[name].dtypes.equals(table.dtypes) for name, table in tables.items())


def test_the_dataset_has_every_row_in_its_place():
    data = plan_dataset(PLAN)

    to_zurich = data.flow.where(data.destination == "Zürich", drop=True).sum("lane")
    assert to_zurich.sel(product="007").values.tolist() == [1200, 1350.5, 980]
    assert data.period.values.tolist() == ["2027-01", "2027-02", "2027-03"]
    assert data.is_open.sel(warehouse="<script>").values.tolist() == [False, False, True]
    assert data.size_taken.sel(warehouse="DC Basel", period="2027-01") == "small"
    assert data.vehicles.sel(mode="semi").sum() == 2
    assert data.stock.sel(warehouse="DC Basel", product="007", period="2027-01") == 50
    assert data.shortage.sum() == 40
    assert float(data.cost.sum()) == pytest.approx(PLAN.cost)


def test_a_plan_that_ships_nothing_is_still_a_dataset():
    data = plan_dataset(Plan(warehouses=[{"warehouse": "A", "period": "1", "open": False}]))

    assert (data.flow.size, data.is_open.shape) == (0, (1, 1))
