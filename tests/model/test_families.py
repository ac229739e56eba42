"""Every family of constraints has a test that would miss it, and a place in the docs."""

import ast
from pathlib import Path

import pytest
from tests.model.building import build, leave_out, optimum
from tests.model.cases import CASES
from tests.model.cost_cases import COST_CASES
from tests.model.rule_cases import RULE_CASES

ROOT = Path(__file__).resolve().parents[2]

# For each family: a case, and a formulation in which that case is too cheap without the family.
WITNESSES = {
    "demand": ("part_load", "integer"),
    "plant_capacity": ("plant_capacity", "integer"),
    "balance": ("fill_and_hold", "integer"),
    "idle_when_closed": ("part_load", "integer"),
    "storage_capacity": ("storage_capacity", "integer"),
    "throughput_capacity": ("throughput_capacity", "integer"),
    "one_size": ("part_load", "integer"),
    "contract_changes": ("wait_allows_gap", "integer"),
    "min_contract": ("contract_from_first_period", "integer"),
    "min_wait": ("wait_forbids_gap", "integer"),
    "min_open": ("min_open", "integer"),
    "max_open": ("max_open", "integer"),
    "line_when_making": ("production_line", "integer"),
    "min_delivered": ("min_delivered", "integer"),
    "min_flow": ("min_flow", "integer"),
    "max_flow": ("max_flow", "integer"),
    "min_share": ("min_share", "integer"),
    "max_mean_distance": ("max_mean_distance", "integer"),
    "single_source": ("single_source_with_shortage", "integer"),
    "assigned_only": ("single_source_with_shortage", "integer"),
    "curve_weights": ("pooling_forbidden", "integer"),
    "curve_delivered": ("risk_pooling", "integer"),
    "curve_stock": ("risk_pooling", "integer"),
    "curve_segment": ("pooling_forbidden", "integer"),
    "curve_neighbours": ("pooling_forbidden", "integer"),
    "vehicle_capacity": ("part_load", "integer"),
    "card_max_weight": ("card_breaks", "integer"),
    "card_floor": ("card_breaks", "hull"),
    "one_way": ("card_or_rate", "integer"),
    "one_change": ("one_change_at_a_time", "integer"),
    "vehicle_load": ("part_load", "hull"),
    "corner_weights": ("step_in_the_middle", "sos2"),
    "corner_load": ("step_in_the_middle", "sos2"),
    "corner_segment": ("step_in_the_middle", "sos2"),
    "low_corner_neighbours": ("step_in_the_middle", "sos2"),
    "high_corner_neighbours": ("step_in_the_middle", "sos2"),
    "one_step": ("step_in_the_middle", "bigm"),
    "step_ceiling": ("step_in_the_middle", "bigm"),
    "hull_load": ("step_in_the_middle", "hull"),
    "hull_ceiling": ("step_in_the_middle", "hull"),
}


@pytest.mark.parametrize("family", WITNESSES)
def test_a_case_is_too_cheap_without_the_family(family, monkeypatch):
    name, freight = WITNESSES[family]
    problem, expected, sourcing = (CASES | RULE_CASES | COST_CASES)[name]
    assert optimum(build(problem, sourcing=sourcing, freight=freight)) == pytest.approx(expected)
    leave_out(monkeypatch, family)
    assert optimum(build(problem, sourcing=sourcing, freight=freight)) < expected - 0.1


def parse(folder):
    return [ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / folder).rglob("*.py")]


def first_arguments(tree, functions):
    for node in ast.walk(tree):
        called = getattr(node, "func", None)
        if getattr(called, "attr", getattr(called, "id", None)) in functions and node.args:
            yield node.args[0]


def families_in(trees):
    """The names given to `require`, and those of the limits, which `require` is handed."""
    names = [name for tree in trees for name in first_arguments(tree, {"require", "Limit"})]
    assert all(isinstance(n, ast.Constant) or ast.unparse(n) == "limit.name" for n in names)
    return {name.value for name in names if isinstance(name, ast.Constant)}


def without_a_test(families, trees):
    """A family is tested if a table of WITNESSES lists it, or a test is named `test_<family>`."""
    nodes = [node for tree in trees for node in tree.body]
    tests = [f"{node.name}_" for node in nodes if isinstance(node, ast.FunctionDef)]
    witnessed = {
        key.value
        for node in nodes
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "WITNESSES"
        for key in node.value.keys
    }
    return {f for f in families - witnessed if not any(t.startswith(f"test_{f}_") for t in tests)}


@pytest.fixture(scope="module")
def families():
    found = families_in(parse("worker/entrepot_solver"))
    assert found >= set(WITNESSES)
    return found


def test_every_family_has_a_test(families):
    tests = parse("tests/model") + parse("tests/solver") + parse("tests/diagnosis")
    assert without_a_test(families, tests) == set()


def test_a_new_family_would_be_missed():
    source = "Limit('novel', members)\nm.require('demand', rows)"
    assert without_a_test(families_in([ast.parse(source)]), parse("tests/model")) == {"novel"}


def test_constraints_reach_linopy_through_require_alone():
    trees = parse("worker/entrepot_solver")
    assert sum(len(list(first_arguments(tree, {"add_constraints"}))) for tree in trees) == 1


def test_the_docs_name_every_family(families):
    pages = (ROOT / "docs" / f"{page}.md" for page in ("model", "solver", "infeasibility"))
    docs = "".join(page.read_text(encoding="utf-8") for page in pages if page.exists())
    assert {family for family in families if f"`{family}`" not in docs} == set()
