import re
from pathlib import Path

from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.analysis.scenarios.sweeps import expand_sweep
from entrepot.io.problems import read_problem
from entrepot.io.scenario_files.reader import read_scenarios
from entrepot.problem.validation import validate
from entrepot.v1.plan_pb2 import OUTCOME_OPTIMAL, SolveOptions
from entrepot_solver import solve

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_example_has_seasonal_contracts_and_a_mix_of_vehicles():
    result = solve(read_problem(EXAMPLES / "seasonal"), SolveOptions(threads=1))
    assert result.outcome == OUTCOME_OPTIMAL
    spans = [(row.first_period, row.last_period) for row in result.plan.contracts]
    assert sum(first > "2027-01" and last < "2027-12" for first, last in spans) >= 2
    assert len({row.mode for row in result.plan.vehicles}) >= 3


def fitting_scenarios(problem, path):
    batch = read_scenarios(path)
    scenarios = [*batch.scenarios, *(s for sweep in batch.sweeps for s in expand_sweep(sweep))]
    for scenario in scenarios:
        assert validate(apply_edits(problem, scenario.edits), scenario.options) == []
    return [scenario.name for scenario in scenarios]


def test_the_example_scenarios_fit_the_example():
    problem = read_problem(EXAMPLES / "seasonal")
    assert len(fitting_scenarios(problem, EXAMPLES / "seasonal-scenarios.yaml")) == 7


def test_the_documented_scenarios_fit_the_example(tmp_path):
    problem = read_problem(EXAMPLES / "seasonal")
    manual = (EXAMPLES.parent / "docs/scenarios.md").read_text("utf-8")
    names = []
    for block in re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL):
        (tmp_path / "s.yaml").write_text(block, "utf-8")
        names += fitting_scenarios(problem, tmp_path / "s.yaml")
    assert len(names) == 2 + 12
    assert f"`{names[2]}`" in manual
