"""The order of periods that no table lists."""

import random

import pytest

from entrepot.problem.periods import first_gap, in_order


@pytest.mark.parametrize(
    "labels",
    [
        ["1", "2", "10"],
        ["-1", "0", "1"],
        ["P1", "P2", "P10"],
        ["week 9", "Week 10"],
        ["2027-9", "2027-10", "2028-1"],
        ["Nov-27", "Dec-27", "Jan-28"],
        ["Jan", "Feb", "Mar", "Apr"],
        ["März 2027", "Mai 2027", "Okt 2027"],
        ["12/2027", "01/2028"],
        ["Q4 2027", "Q1 2028"],
        ["4Q27", "1Q28"],
        ["2027-W52", "2028-W01"],
        ["12/1/2027", "1/1/2028", "2/1/2028"],
        ["28/01/2027", "04/02/2027", "11/02/2027"],
        ["15-Jan", "22-Jan", "29-Jan", "05-Feb"],
        ["whenever"],
    ],
)
def test_calendar_or_numeric_order(labels):
    assert in_order(reversed(labels)) == labels
    assert in_order(random.Random(0).sample(labels * 2, 2 * len(labels))) == labels


@pytest.mark.parametrize(
    "labels",
    [
        ["spring", "autumn"],
        ["Jan", "2027-02"],
        ["1", "01"],
        ["03/04/2027", "04/03/2027"],
        ["1", "P2"],
    ],
)
def test_labels_with_no_sure_order_are_refused(labels):
    with pytest.raises(ValueError, match=r"nothing says|two spellings"):
        in_order(labels)


@pytest.mark.parametrize(
    ("labels", "gap"),
    [
        (["2027-11", "2027-12", "2028-01"], None),
        (["2027-01", "2027-04", "2027-07"], None),
        (["2027-01-15", "2027-02-15", "2027-03-15"], None),
        (["2027-11", "2027-12", "2028-02"], ("2027-12", "2028-02")),
        (["1", "3", "4"], ("1", "3")),
    ],
)
def test_a_skipped_period_is_noticed(labels, gap):
    assert first_gap(labels) == gap
