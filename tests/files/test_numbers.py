"""Numbers as people write them."""

import pytest
from tests.files.samples import codes, errors, read, small


def costs(tmp_path, *cells, delimiter=",", column="fixed_cost", **others):
    """A network whose warehouse has these cells in a column, the first of them for all periods."""
    periods = ["", "2027-01", "2027-02"]
    rows = [["warehouse", "period", column]]
    rows += [["East", period, f'"{cell}"'] for period, cell in zip(periods, cells, strict=False)]
    return small(tmp_path, warehouses="\n".join(map(delimiter.join, rows)), **others)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1234.5", 1234.5),
        ("1.234", 1.234),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("12,34,567", 1234567),
        ("1\u202f234,5", 1234.5),
        ("1'234.50", 1234.5),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("$1,234.50", 1234.5),
        ("1.234,50 €", 1234.5),
        ("CHF 12.-", 12),
        (" $-   ", 0),
        ("1.2E+03", 1200),
        ("1,2E+03", 1200),
        ("1e-06", 1e-6),
        (".5", 0.5),
        ("+7", 7),
        ("\uff11\uff12", 12),
    ],
)
def test_a_number_with_one_meaning(tmp_path, text, value):
    problem, warnings = read(costs(tmp_path, text))

    assert (problem.warehouses[0].fixed_cost, warnings) == (value, [])


@pytest.mark.parametrize(
    "text", ["12 kg", "5k", "1-2", "1.2.3", "12,34,5", "1 2", "n/a", "-", "5%", "10²", "$", "#####"]
)
def test_what_is_not_an_amount_is_refused(tmp_path, text):
    [finding] = errors(costs(tmp_path, text))

    assert (finding.code, finding.line, finding.column) == ("INVALID_VALUE", 2, "fixed_cost")


@pytest.mark.parametrize("text", ["(5)", "5-", "\u22125", "-$5", "($5.00)"])
def test_a_negative_number_is_seen_however_it_is_written(tmp_path, text):
    assert errors(costs(tmp_path, text))[0].message == "-5 is negative"


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("cells", "value"),
    [
        (("1,234", "2.5"), 1234),
        (("1,234", "2,5"), 1.234),
        (("1.234", "2,5"), 1234),
        (("1.234", "2.5"), 1.234),
    ],
)
def test_the_rest_of_the_column_settles_a_number(tmp_path, delimiter, cells, value):
    problem, warnings = read(costs(tmp_path, *cells, delimiter=delimiter))

    assert (problem.warehouses[0].fixed_cost, warnings) == (value, [])


def test_only_a_file_that_was_saved_alike_settles_a_number(tmp_path):
    alike = "plant;product;unit_cost\nMill;Flour;0,5"
    unlike = "plant,product,unit_cost\nMill,Flour,0.5"

    problem, _ = read(costs(tmp_path, "1.234", delimiter=";", production=alike))

    assert problem.warehouses[0].fixed_cost == 1234
    assert "ambiguous" in str(errors(costs(tmp_path, "1.234", delimiter=";", production=unlike))[0])


def test_pasted_coordinates_settle_nothing(tmp_path):
    warehouses = "warehouse;latitude;longitude;fixed_cost\nEast;47.56;7.589;9.400"

    [finding] = errors(small(tmp_path, warehouses=warehouses))

    assert (finding.column, "9.4 or 9400" in finding.message) == ("fixed_cost", True)


@pytest.mark.parametrize(("delimiter", "value"), [(",", 1234), (";", 1.234)])
def test_a_guess_from_the_delimiter_is_said(tmp_path, delimiter, value):
    problem, [warning] = read(costs(tmp_path, "1,234", delimiter=delimiter))

    assert problem.warehouses[0].fixed_cost == value
    assert f"'1,234' is read as {value}" in warning.message


def test_a_column_with_both_marks_leaves_a_number_ambiguous_until_told(tmp_path):
    network = costs(tmp_path, "1,234", "2.5", "3,5")

    assert "could be 1.234 or 1234" in errors(network)[0].message
    problem, warnings = read(network, decimal=",")
    assert [row.fixed_cost for row in problem.warehouses] == [1.234, 2.5, 3.5]
    assert codes(warnings) == ["MIXED_DECIMALS"]


def test_two_currencies_are_not_added_up(tmp_path):
    [finding] = errors(costs(tmp_path, "$5", "5 USD", "€5"))

    assert (finding.line, finding.message) == (4, "'€5' is not in $, as other costs are")


def test_money_where_a_weight_belongs_is_pointed_out(tmp_path):
    assert codes(read(costs(tmp_path, "$5", column="storage_capacity"))[1]) == ["IGNORED_UNIT"]


def test_a_service_level_may_be_a_percentage(tmp_path):
    products = "product,service_level,demand_cv,lead_time\nFlour,97.5%,30 %,1"

    [product] = read(small(tmp_path, products=products))[0].products

    assert (product.service_level, product.demand_cv) == (0.975, 0.3)


@pytest.mark.parametrize("text", ["2.5", "1e30", "inf"])
def test_a_count_is_never_rounded(tmp_path, text):
    assert codes(errors(costs(tmp_path, text, column="min_contract"))) == ["INVALID_VALUE"]
