"""The pages about tables and plans keep up with the code."""

import re
from pathlib import Path

from tests.files.samples import GOLDEN

import entrepot
from entrepot.files.summary import summarise
from entrepot.schema import PLAN_TABLES, TABLES
from entrepot.v1.plan_pb2 import Result

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def test_every_column_is_listed_under_its_table_and_bold_if_required():
    listed, table = {}, None
    for first, columns in re.findall(r"^\|(?: `(\w+)`)? \| (.+?) \|.*\|$", page("tables.md"), re.M):
        table = first or table
        for bold, name in re.findall(r"(?:^|, )(\*\*)?(\w+)", columns):
            listed.setdefault(table, {})[name] = bool(bold)

    for table in TABLES.values():
        assert listed[table.name] == {name: c.required for name, c in table.columns.items()}


def test_every_plan_column_and_summary_key_is_listed():
    text = page("plans.md")

    for table in PLAN_TABLES.values():
        columns = ", ".join(name for name in table.columns if not name.endswith("_type"))
        assert f"| `{table.name}` | {columns} |" in text
    assert all(f"| `{key}` |" in text for key in summarise(Result()))


def test_the_example_of_reading_a_plan_runs(monkeypatch):
    [code] = re.findall(r"```python\n(.*?)```", page("plans.md"), re.S)
    monkeypatch.chdir(GOLDEN)
    names = {}

    exec(code, names)

    assert names["plan"] == entrepot.read_plan("plan.xlsx")
