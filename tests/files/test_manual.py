"""The pages about tables and plans keep up with the code."""

import re
from pathlib import Path

from tests.files.samples import GOLDEN

import entrepot
from entrepot.analysis.stochastic.outcomes import hedge_tables
from entrepot.io.derived import DERIVED_TABLES, study_tables, tables_of
from entrepot.io.summary import COST_KINDS, summarise
from entrepot.problem.schema import PLAN_TABLES, TABLES
from entrepot.v1.breakdown_pb2 import Breakdown
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.study_pb2 import Study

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


def test_every_table_that_is_worked_out_is_listed():
    study = Study(saving={"saving": 0}, how_many=[{}], why_not=[{}])
    tables, text = tables_of(Breakdown()) | study_tables(study), page("plans.md") + page("study.md")
    appraisal = {"agreements": [{}], "fresh": {"futures": [{}]}}
    hedged = hedge_tables(Result(plan={"scenarios": [{}]}, appraisal=appraisal))

    evidence = {name for name in DERIVED_TABLES if f"`{name}.csv`" in page("study.md")}
    assert {*tables, *hedged, *evidence} == set(DERIVED_TABLES)
    for name, columns in hedged.items():
        (row,) = re.findall(rf"^\| `{name}.csv` .*", page("hedge.md"), re.M)
        assert all(f"`{column}`" in row for column in columns)
    for name, columns in tables.items():
        listed = ", ".join(columns).replace(", ".join(COST_KINDS), "KINDS")
        assert f"| `{name}` | {listed} |" in text


def test_the_example_of_reading_a_plan_runs(monkeypatch):
    [code] = re.findall(r"```python\n(.*?)```", page("plans.md"), re.S)
    monkeypatch.chdir(GOLDEN)
    names = {}

    exec(code, names)

    assert names["plan"] == entrepot.read_plan("plan.xlsx")
