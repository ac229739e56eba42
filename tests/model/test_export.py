"""Exported models, read back."""

import re

import highspy
import pytest
from tests.model.building import build, optimum
from tests.model.cases import CASES, TRUCK, exactly, lane, line, orders
from tests.random_rules import any_network
from tests.support import network

from entrepot.errors import InvalidInputError
from entrepot.options import solve_options
from entrepot_solver.export import export

SUFFIXES = pytest.mark.parametrize("suffix", [".lp", ".mps"])


def read_back(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@SUFFIXES
@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (9, {}),
        (3, {"tighten": True}),
        (6, {"freight": "sos2"}),
        (2, {"freight": "bigm"}),
        (11, {"freight": "hull"}),
        (1, {"freight": "continuous"}),
        *((seed, {}) for seed in (101, 114, 116, 119, 127, 138)),
    ],
    ids=str,
)
def test_the_file_has_the_optimum_of_the_plan(tmp_path, suffix, seed, options):
    problem, sourcing = any_network(seed)
    path = tmp_path / f"model{suffix}"
    export(problem, solve_options(sourcing=sourcing, **options), path)
    result = exactly(problem, sourcing=sourcing, method="direct", **options)
    expected = result.approximation.cost or result.plan.cost
    assert expected > 0
    assert read_back(path).getObjectiveValue() == pytest.approx(expected, rel=1e-6)
    assert list(tmp_path.iterdir()) == [path]


@SUFFIXES
def test_names_say_what_they_stand_for_and_the_header_gives_the_unit(tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    export(line([2500], inbound=[TRUCK]), None, path)
    highs = read_back(path)
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    unit = float(re.search(r"1 here is (\S+) of the problem's unit", path.read_text())[1])
    assert values["flow(Depot,Shop,Oats,1)"] * unit == pytest.approx(2500)
    assert values["vehicles(Mill,Depot,1,truck)"] == pytest.approx(250)
    assert {"demand(Shop,Oats,1)", "vehicle_capacity(Mill,Depot,1)"} < set(highs.getLp().row_names_)


@SUFFIXES
def test_awkward_names_come_out_safe_and_distinct(tmp_path, suffix):
    shops = ["Zürich", "Zurich", "a b", "a-b", "東京", "大阪", "x: <= 1 \\ end", "y" * 99, "y" * 98]
    problem = network(
        production="plant,product\nZurich,Oats",
        warehouses="warehouse,fixed_cost\nReno,5",
        demand=[row for shop in shops for row in orders([1], shop)],
        lanes=[lane("Zurich", "Reno"), *(lane("Reno", shop, 1) for shop in shops)],
    )
    path = tmp_path / f"model{suffix}"
    export(problem, None, path)
    highs = read_back(path)
    names = highs.getLp().col_names_ + highs.getLp().row_names_
    assert highs.getObjectiveValue() == pytest.approx(5 + len(shops))
    assert highs.getNumCol() == build(problem).columns
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z_]+\([A-Za-z0-9_.,]{1,200}\)", name) for name in names)
    assert 'Zurich.2 is the customer "Z\\u00fcrich"' in path.read_text(encoding="ascii")


@SUFFIXES
def test_unreachable_demand_stays_in_the_file(tmp_path, suffix):
    problem = line([10])
    problem.demand.add(customer="Far", product="Oats", period="1", quantity=1)
    export(problem, None, tmp_path / f"model{suffix}")
    assert optimum(build(problem)) is None
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(tmp_path / f"model{suffix}")) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InvalidInputError, match=r"'model.txt' must end in \.lp or \.mps"):
        export(CASES["part_load"].problem, None, tmp_path / "model.txt")


def test_an_invalid_problem_leaves_an_earlier_file_alone(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text("earlier")
    with pytest.raises(InvalidInputError, match="quantity"):
        export(line([-1]), None, path)
    assert path.read_text() == "earlier"
