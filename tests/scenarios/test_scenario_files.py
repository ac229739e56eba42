import textwrap

import pytest
from tests.audit import bakery
from tests.support import tiny_problem

from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.analysis.scenarios.sweeps import expand_sweep
from entrepot.errors import InvalidInputError
from entrepot.io.scenario_files.reader import read_scenarios
from entrepot.report.results import write_result
from entrepot.v1.batch_pb2 import Sweep
from entrepot.v1.plan_pb2 import SOURCING_JK, SOURCING_MULTI, Result, SolveOptions


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_text(textwrap.dedent(text).lstrip("\n"), encoding=encoding)
        return read_scenarios(tmp_path / "s.yaml")

    return read


def test_every_action_and_option(read):
    batch = read("""
        options: {gap: 1e-2, time-limit: 60}
        scenarios:
          - name: All change
            options: {sourcing: JK, tighten: false}
            fix_contracts: base
            edits:
              - table: warehouses
                where: {warehouse: [East], fixed_cost: 100}
                scale: {fixed_cost: 2}
                set: {holding_cost: null}
                add: {opening_cost: 5}
              - {table: lanes, where: {origin: West}, remove_rows: true}
              - table: open_limits
                add_rows: [{max_open: 1}]
    """)
    (scenario,) = batch.scenarios
    assert batch.options == SolveOptions(gap=0.01, time_limit=60)
    assert scenario.options == SolveOptions(sourcing=SOURCING_JK, tighten=False)
    assert scenario.fix_base_contracts
    problem = apply_edits(tiny_problem(), scenario.edits)
    east = problem.warehouses[0]
    assert (east.fixed_cost, east.opening_cost, east.HasField("holding_cost")) == (200, 5, False)
    assert (len(problem.lanes), problem.open_limits[0].max_open) == (4, 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_stay_as_written(read, encoding):
    names = "007, NO, 2027-01-01, 1.10, Zürich, 'null'"
    edit = f"{{table: demand, where: {{customer: [{names}]}}, remove_rows: yes}}"
    (scenario,) = read(f"scenarios: [{{name: 010, edits: [{edit}]}}]", encoding).scenarios
    assert scenario.name == "010"
    assert scenario.edits[0].filters[0].values == names.replace("'", "").split(", ")


def test_a_sweep_gives_every_combination(read):
    (sweep,) = read("""
        scenarios:
          - name: Outlook
            options: {gap: 0}
            edits: [{table: demand, add: {quantity: 10}}]
            sweep:
              - {name: demand, table: demand, scale: {quantity: [0.5, 2]}}
              - options: {sourcing: [multi, jk]}
    """).sweeps
    found = [
        (s.name, apply_edits(tiny_problem(), s.edits).demand[0].quantity, s.options)
        for s in expand_sweep(sweep)
    ]
    multi, jk = (SolveOptions(gap=0, sourcing=rule) for rule in (SOURCING_MULTI, SOURCING_JK))
    assert found == [
        ("Outlook: demand x0.5, sourcing=multi", 10, multi),
        ("Outlook: demand x0.5, sourcing=jk", 10, jk),
        ("Outlook: demand x2, sourcing=multi", 40, multi),
        ("Outlook: demand x2, sourcing=jk", 40, jk),
    ]


def test_a_sweep_needs_no_name(read):
    (sweep,) = read("""
        scenarios:
          - sweep: {table: warehouses, add: {fixed_cost: [-5, 5]}, set: {min_wait: 2}}
    """).sweeps
    names = [scenario.name for scenario in expand_sweep(sweep)]
    assert names == ["fixed_cost -5, min_wait=2", "fixed_cost +5, min_wait=2"]


@pytest.mark.parametrize(
    "axes",
    [
        [],
        [{"option": "gap"}],
        [{"option": "gap", "values": ["0", "0"]}],
        [{"option": "speed", "values": ["1"]}],
        [{"edit": {"table": "demand", "remove_rows": {}}, "values": ["1"]}],
    ],
)
def test_a_malformed_sweep_is_refused(axes):
    with pytest.raises(InvalidInputError, match=r"^axes"):
        expand_sweep(Sweep(axes=axes))


def test_an_earlier_plans_contracts_can_be_fixed(read, tmp_path):
    write_result(Result(plan=bakery.plan()), tmp_path / "today")
    (scenario,) = read("scenarios: [{name: As now, fix_contracts: today}]").scenarios
    problem = apply_edits(bakery.problem(), scenario.edits)
    assert problem.fixed_contracts == bakery.plan().warehouses


def test_all_mistakes_are_reported_with_their_lines(read):
    with pytest.raises(InvalidInputError) as caught:
        read("""
            options: {gapp: 0.1}
            scenarios:
              - name: base
              - name: A
                edit: []
              - name: B
                fix_contracts: nowhere
                options: {sourcing: single}
                edits:
                  - {table: demand, scale: {quantity: 10%}}
                  - {table: demand, scale: {quantity: [1, 2]}}
                  - {scale: {quantity: 2}}
                  - {table: demand}
                  - {table: demand, remove_rows: false}
                  - {table: demand, table: lanes}
              - name: B
              - edits: []
              - sweep: {table: demand, scale: {quantity: [1, two]}}
              - just text
        """)
    expected = {
        1: "did you mean 'gap'",
        3: "already taken",
        5: "did you mean 'edits'",
        7: "neither 'base' nor a plan",
        8: "'single' is not multi",
        10: "'10%' is not a number",
        11: "belong in a sweep",
        12: "needs a 'table'",
        13: "needs set, scale or add",
        14: "remove_rows: true",
        15: "given twice",
        16: "already taken",
        17: "needs a 'name'",
        18: "'two' is not a number",
        19: "key: value",
    }
    found = {finding.line: finding.message for finding in caught.value.findings}
    assert found.keys() == expected.keys()
    for line, message in expected.items():
        assert message in found[line]


@pytest.mark.parametrize(
    ("text", "encoding", "message"),
    [
        ("", "utf-8", "empty"),
        ("options: {gap: 0}", "utf-8", "needs a list of 'scenarios'"),
        ("scenarios:\n\t- name: A", "utf-8", "2: this is not valid YAML"),
        ("scenarios: [{name: Zürich}]", "cp1252", "not UTF-8"),
        pytest.param("- " * 1500, "utf-8", "nested too deeply", id="deep"),
    ],
)
def test_an_unusable_file_is_named(read, text, encoding, message):
    with pytest.raises(InvalidInputError, match=f"^s.yaml.*{message}"):
        read(text, encoding)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InvalidInputError, match=r"none\.yaml: the file cannot be read"):
        read_scenarios(tmp_path / "none.yaml")


@pytest.mark.parametrize("name", ["scenarios.yaml", "scenarios.csv"])
def test_a_scenario_takes_a_seed_and_the_limits_on_work(tmp_path, name):
    options = {"seed": 3_000_000_000, "work_limit": 500, "stop_on_stall": "no"}
    rows = "".join(f"It,{option},option,{value}\n" for option, value in options.items())
    as_yaml, as_csv = (
        f"scenarios: [{{name: It, options: {options}}}]",
        "scenario,column,action,value\n",
    )
    (tmp_path / name).write_text(as_yaml if name.endswith("yaml") else as_csv + rows)
    read = read_scenarios(tmp_path / name).scenarios[0].options
    assert [value for _, value in read.ListFields()] == [3_000_000_000, 500, False]
