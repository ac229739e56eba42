"""Whole companies, as they are saved."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from tests.history.companies import read
from tests.support import SHARED
from typer.testing import CliRunner

import entrepot
from entrepot.audit import Auditor
from entrepot.cli.app import app
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER

EXAMPLE = Path(__file__).parents[2] / "examples" / "history"
TRIALS = SHARED / "trials" / "history"


def modelled_deliveries(problem, history):
    """Today's deliveries, priced by their customers' mixes of sizes as a plan's are."""
    shipments = Auditor(problem).check(history.today).details.shipments
    return sum(row.cost for row in shipments if row.destination_type == SITE_TYPE_CUSTOMER)


@pytest.mark.skipif(not TRIALS.exists(), reason="the trial companies are not here")
@pytest.mark.parametrize(
    ("name", "against", "within"), [("us_bills", "rated", 0.002), ("eu_bills", "paid", 0.01)]
)
def test_the_trial_companies_have_their_totals(name, against, within):
    with (TRIALS / "expected.csv").open() as file:
        expected = next(row for row in csv.DictReader(file) if row["network"] == name)

    problem, history, _ = read(TRIALS / name)

    bills = history.bills
    for kind, column in ("delivery", "deliveries"), ("transfer", "transfers"):
        own = bills.kind == kind
        assert own.sum() == int(expected[column])
        assert bills.weight[own].sum() == int(expected[f"{column}_weight"])
        assert bills.paid[own].sum() == pytest.approx(float(expected[f"{column}_paid"]))
        total = float(expected[f"{column}_{against}"])
        assert bills.rated[own].sum() == pytest.approx(total, rel=within)
    assert sum(row.quantity for row in problem.demand) == int(expected["deliveries_weight"])
    total = float(expected[f"deliveries_{against}"])
    assert modelled_deliveries(problem, history) == pytest.approx(total, rel=0.01)


def test_the_example_is_rated_as_it_was_paid_and_its_sizes_keep_its_totals():
    problem, history, _ = read(EXAMPLE)

    bills, sizes = history.bills, defaultdict(float)
    assert bills.rated.sum() == pytest.approx(bills.paid.sum(), rel=0.005)
    assert np.abs(bills.rated / bills.paid - 1).mean() < 0.04
    assert [row.open_for for row in problem.warehouses] == [1, 1, 1, 1, 0, 0, 0]
    delivered = bills.paid[bills.kind == "delivery"].sum()
    assert modelled_deliveries(problem, history) == pytest.approx(delivered, rel=0.01)
    for row in problem.shipment_sizes:
        sizes[row.customer] += row.count * row.weight
    for customer, weight in sizes.items():
        assert weight == pytest.approx(bills.weight[bills.destination == customer].sum())


def test_convert_writes_clean_tables_that_read_back_the_same(tmp_path):
    target = tmp_path / "network"

    result = CliRunner().invoke(app, ["convert", str(EXAMPLE), str(target), "--growth", "5%,3"])

    assert result.exit_code == 0, result.output
    problem, history, _ = read(EXAMPLE, growth=[0.05, 0.03])
    assert read(target, period_length=None)[:2] == (problem, None)
    assert len(problem.periods) == 36
    with (target / "today" / "flows.csv").open() as file:
        assert len(list(csv.DictReader(file))) == len(history.today.flows)


def test_growth_needs_a_history_and_percentages():
    network = str(EXAMPLE.with_name("bicycles"))

    for growth, said in ("5", "history"), ("fast", "percentages"), ("-100", "above"):
        result = CliRunner().invoke(app, ["validate", network, f"--growth={growth}"])
        assert (result.exit_code, said in result.stderr) == (2, True)


def test_read_problem_takes_a_history_as_a_data_frame():
    pandas = pytest.importorskip("pandas")
    days = pandas.to_datetime(["2026-01-01 08:30", "2026-01-31 17:00"] * 10)
    cells = {"Date": days, "From zip": 7102, "To zip": 2108, "Weight": 10.5, "Paid": 99.0}

    problem = entrepot.read_problem({"bills": pandas.DataFrame(cells)}, on_warning=lambda _: None)

    assert [(row.period, row.quantity) for row in problem.demand] == [("2026-01", 210)]
