"""A few bad rows are counted and listed, and many stop the reading."""

import csv

import pytest
from tests.history.companies import BILLS, BOISE, HEADER, RENO, company, read, refusal
from typer.testing import CliRunner

from entrepot.cli.app import app

MANY = BILLS * 40


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (f"1/2/2026,{RENO},00000,400,100", "cannot be placed"),
        (f"1/2/2026,{RENO},,400,100", "the destination is not given"),
        (f"1/2/2026,,{BOISE},400,100", "the origin is not given"),
        (f"1/2/2026,{RENO},{BOISE},heavy,100", "'heavy' is not a number"),
        (f"1/2/2026,{RENO},{BOISE},,100", "no weight"),
        (f"1/2/2026,{RENO},{BOISE},0,100", "not above 0"),
        (f"1/2/2026,{RENO},{BOISE},99999999,100", "absurd"),
        (f"1/2/2026,{RENO},{BOISE},400,(100)", "credit note"),
        (f"2/30/2026,{RENO},{BOISE},400,100", "is not a date"),
        (f"1/2/2062,{RENO},{BOISE},400,100", "over a year"),
        (f"1/2/2026,{RENO},{BOISE},1,400,100", "6 cells"),
        (f"1/2/2026,{BOISE},{RENO},400,100", "a return from"),
        (f"1/2/2026,10001,{BOISE},400,100", "too little to be a site"),
    ],
)
def test_a_bad_row_is_left_out_with_its_reason(tmp_path, row, reason):
    problem, history, warnings = read(company(tmp_path, [*MANY[:7], row, *MANY[7:]]))

    [(source, line, said, *_)] = history.rejected.rows
    assert (source, line) == ("freight bills.csv", "9")
    assert reason in said
    assert "1 of 201 rows" in warnings["REJECTED_ROWS"]
    assert sum(row.quantity for row in problem.demand) == 40 * 4900
    assert len(problem.warehouses) == 2


def test_the_shares_are_of_the_weight_and_of_the_spend(tmp_path):
    _, history, _ = read(company(tmp_path, [*MANY, f"1/2/2026,{RENO},00000,4000,200"]))

    assert history.rejected.weight_share == pytest.approx(4000 / 200_000)
    assert history.rejected.spend_share == pytest.approx(200 / 39_000)


@pytest.mark.parametrize("cells", ["4100,1", "1,900"])
def test_over_two_per_cent_of_either_stops_the_reading(tmp_path, cells):
    company(tmp_path, [*MANY, f"1/2/2026,{RENO},00000,{cells}"])

    assert "more than 2%" in refusal(tmp_path, draft_mapping=True)
    assert (tmp_path / "rejected_rows.csv").exists()


@pytest.mark.parametrize("row", ["Total,,,196000,38800", ",,,196000,38800"])
def test_a_row_of_totals_is_no_bad_row(tmp_path, row):
    _, history, _ = read(company(tmp_path, [*MANY, row]))

    assert (history.rejected.count, len(history.bills.weight)) == (0, 200)


def test_a_shipment_with_no_amount_is_still_demand(tmp_path):
    problem, _, warnings = read(company(tmp_path, [*BILLS, f"1/2/2026,{RENO},{BOISE},100,tbd"]))

    assert sum(row.quantity for row in problem.demand) == 5000
    assert "paid is unknown in 1 of" in warnings["INVALID_VALUE"]


@pytest.mark.parametrize(
    ("heading", "usual", "odd", "said"),
    [
        ("Direction", "Outbound", "Return", "CANNOT_MODEL"),
        ("Audit result", "Passed to finance", "Void", "UNREAD_DATA"),
        ("Currency", "USD", "CAD", "MIXED_UNITS"),
        ("Weight UoM", "LB", "KG", "MIXED_UNITS"),
    ],
)
def test_a_column_that_changes_what_rows_mean_stops_the_reading(
    tmp_path, heading, usual, odd, said
):
    bills = [f"{bill},{usual}" for bill in BILLS] + [f"{BILLS[0]},{odd}"]

    assert refusal(company(tmp_path, bills, f"{HEADER},{heading}")).startswith(said)


def test_dates_that_could_be_either_way_round_are_refused(tmp_path):
    bills = [f"1/2/2026,{RENO},{BOISE},4,1", f"3/4/2026,{RENO},{BOISE},4,1"]

    assert "day or its month first" in refusal(company(tmp_path, bills))


def test_a_missing_column_is_one_error(tmp_path):
    company(tmp_path, header=HEADER.replace("Weight (lb)", "Heft"))

    assert refusal(tmp_path).startswith("MISSING_COLUMN")


def test_the_command_lists_the_rows_as_text_and_removes_a_stale_list(tmp_path):
    company(tmp_path, [*MANY, f"1/2/2026,{RENO},=1+1,400,100"])
    listing = tmp_path / "rejected_rows.csv"

    result = CliRunner().invoke(app, ["validate", str(tmp_path)])

    assert result.exit_code == 0
    [row] = csv.DictReader(listing.read_text(encoding="utf-8-sig").splitlines())
    assert (row["row"], row["Dest Zip"], row["Ship Date"]) == ("202", "'=1+1", "1/2/2026")
    assert CliRunner().invoke(app, ["validate", str(company(tmp_path))]).exit_code == 0
    assert not listing.exists()


def test_a_thousand_similar_warnings_print_as_one(tmp_path):
    (tmp_path / "warehouses.csv").write_text("warehouse\nEast")
    (tmp_path / "lanes.csv").write_text("origin,destination,weight_cost\nEast,C0,1")
    rows = (f"C{number},1,5" for number in range(1001))
    (tmp_path / "demand.csv").write_text("\n".join(["customer,quantity,shortage_cost", *rows]))

    result = CliRunner().invoke(app, ["validate", str(tmp_path)])

    assert result.stderr.lower().count("warning") == 1
    assert "999 more" in " ".join(result.stderr.split())
