"""Periods in other spellings, and across the columns."""

import pytest
from tests.files.samples import DEMAND, codes, errors, read, small

from entrepot.problem.periods import horizon

MONTHS = "period\n2027-01\n2027-02\n"


def forecast(problem):
    return [(row.period, row.quantity) for row in problem.demand]


def long(*labels):
    return DEMAND + "".join(f'Ames,Flour,"{label}",{n}\n' for n, label in enumerate(labels, 1))


@pytest.mark.parametrize(
    "labels",
    [
        ("Jan-27", "Feb-27"),
        ("January 2027", "févr. 2027"),
        ("jan", "FEB"),
        ("2027/1", "2027M02"),
        ("01.2027", "2/2027"),
        ("202701", "202702"),
        ("2027-01-01", "2027-02-01 00:00:00"),
        ("1/1/2027", "2/1/2027"),
        ("01.01.2027", "01.02.2027"),
        ("31/01/27", "28/02/27"),
        ("Jan 1, 2027", "1st February 2027"),
        ("46388", "46419"),
        ("2027年1月", "2027年2月"),
    ],
)
def test_other_spellings_mean_the_listed_months(tmp_path, labels):
    problem, warnings = read(small(tmp_path, periods=MONTHS, demand=long(*labels)))

    assert (forecast(problem), warnings) == ([("2027-01", 1), ("2027-02", 2)], [])


def test_the_periods_table_keeps_its_own_spelling(tmp_path):
    problem, _ = read(small(tmp_path, periods="period\nJan 2027\nFeb 2027"))

    assert forecast(problem) == [("Jan 2027", 10), ("Feb 2027", 20)]


def test_with_no_table_the_first_spelling_in_the_demand_stands(tmp_path):
    demand = long("Feb-27", "Jan-27") + "Ames,Oats,2027-01,3"
    warehouses = "warehouse,period,fixed_cost\nEast,,1\nEast,2027-02,2"

    problem, _ = read(small(tmp_path, demand=demand, warehouses=warehouses))

    assert horizon(problem) == ["Jan-27", "Feb-27"]
    assert problem.warehouses[1].period == "Feb-27"


@pytest.mark.parametrize(
    ("periods", "label"),
    [
        ("2027-03-04\n2027-04-03", "03/04/2027"),
        ("2027-01\n2028-01", "Jan"),
        ("2027-01", "2027-02-15"),
    ],
)
def test_a_label_that_is_not_surely_one_period_is_refused(tmp_path, periods, label):
    network = small(tmp_path, periods=f"period\n{periods}", demand=long(label))

    assert codes(errors(network)) == ["UNKNOWN_NAME"]


def test_periods_across_the_columns(tmp_path):
    demand = (
        "Customer,Product,Jan-27,Feb-27,Total 2027,Q1 note,shortage_cost\nAmes,Flour,10,-,10,ok,5"
    )

    problem, warnings = read(small(tmp_path, periods=MONTHS, demand=demand + "\nTotal,,10,0,10,,"))

    assert forecast(problem) == [("2027-01", 10), ("2027-02", 0)]
    assert [row.shortage_cost for row in problem.demand] == [5, 5]
    assert codes(warnings) == ["UNKNOWN_COLUMN", "UNKNOWN_COLUMN", "IGNORED_ROW"]


@pytest.mark.parametrize(
    ("headings", "cells", "periods"),
    [
        ("Nov,Dec,Jan", "1,2,3", ["Nov", "Dec", "Jan"]),
        ("1,2,3", "1,,3", ["1", "2", "3"]),
        ("2027-02,2027-01", "1,2", ["2027-01", "2027-02"]),
        ("W1,W2", ",", ["W1", "W2"]),
    ],
)
def test_the_columns_are_the_horizon(tmp_path, headings, cells, periods):
    demand = f"customer,product,{headings}\nAmes,Flour,{cells}"

    problem, warnings = read(small(tmp_path, demand=demand))

    assert (horizon(problem), warnings) == (periods, [])


def test_an_error_in_a_wide_table_names_the_users_own_column(tmp_path):
    demand = "customer,product,Jan,Feb,Mar\nAmes,Flour,1,x,-3"

    findings = errors(small(tmp_path, demand=demand))

    assert [(f.line, f.column) for f in findings] == [(2, "Feb"), (2, "Mar")]


@pytest.mark.parametrize("heading", ["Febuary", "2027-03"])
def test_a_column_of_demand_is_never_dropped_for_its_heading(tmp_path, heading):
    demand = f"customer,product,January,{heading}\nAmes,Flour,1,2"

    [finding] = errors(small(tmp_path, periods=MONTHS, demand=demand))

    assert heading in finding.message
