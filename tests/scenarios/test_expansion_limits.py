"""What a few bytes stand for is judged before it is made."""

import pytest

from entrepot.analysis.scenarios.sweeps import expand_sweep, expanded_bytes
from entrepot.errors import InvalidInputError
from entrepot.io.scenario_files.reader import read_scenarios
from entrepot.v1.batch_pb2 import Sweep


def repeated(name, times):
    return ", ".join([f"*{name}"] * times)


NESTED = f"""
scenarios:
  - &s
    name: a
    edits:
      - &e {{table: demand, set: {{quantity: 1}}, where: {{period: [&v x, {repeated("v", 999)}]}}}}
      - {repeated("e", 999).replace(", ", chr(10) + "      - ")}
  - {repeated("s", 999).replace(", ", chr(10) + "  - ")}
"""
COLUMNS = ", ".join(f"c{number}: 1" for number in range(1000))


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        (NESTED, "aliases"),
        ("scenarios: &self [*self]", "aliases"),
        (f"scenarios: {{name: a, edits: {{table: demand, set: {{{COLUMNS}}}}}}}", "more columns"),
        (f"scenarios: {{sweep: {{table: demand, set: {{{COLUMNS}}}}}}}", "more columns"),
    ],
    ids=["nested", "circular", "edit", "sweep"],
)
def test_a_file_that_stands_for_too_much_is_refused(tmp_path, text, saying):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(InvalidInputError, match=saying):
        read_scenarios(tmp_path / "s.yaml")


def test_ordinary_aliases_are_read(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "scenarios:\n- {name: a, edits: &e {table: demand, scale: {quantity: 2}}}\n"
        "- {name: b, edits: *e}"
    )
    first, second = read_scenarios(tmp_path / "s.yaml").scenarios
    assert first.edits == second.edits != []


@pytest.mark.parametrize("long", ["name", "label", "column", "value", "filter"])
def test_a_sweeps_size_is_known_whichever_part_is_long(long):
    def part(name):
        return name * 2000 if name == long else name

    edit = {
        "table": "t",
        "set": {"column": part("column")},
        "filters": [{"column": part("filter")}],
    }
    label = part("label") if long == "label" else ""
    axes = [
        {"option": "threads", "values": list("12345")},
        {"name": label, "edit": edit, "values": [part("value"), "other"]},
    ]
    sweep = Sweep(scenario={"name": part("name")}, axes=axes)
    made = sum(scenario.ByteSize() for scenario in expand_sweep(sweep))
    assert expanded_bytes(sweep) == pytest.approx(made, rel=0.02)
