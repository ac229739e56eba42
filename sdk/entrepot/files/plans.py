"""Reading and writing plans."""

import json
from pathlib import Path

from entrepot.errors import Finding, InvalidInputError
from entrepot.files.problems import read_tables, write_table
from entrepot.files.summary import summarise
from entrepot.schema import PLAN_TABLES
from entrepot.v1 import plan_pb2


def check_result_path(path):
    if (Path(path) / "demand.csv").exists():
        raise InvalidInputError([Finding("WOULD_OVERWRITE", f"{path} holds a network")])


def write_result(result, path):
    path = Path(path)
    check_result_path(path)
    path.mkdir(parents=True, exist_ok=True)
    for table in PLAN_TABLES.values():
        if result.HasField("plan"):
            write_table(path, result.plan, table)
    (path / "summary.json").write_text(json.dumps(summarise(result), indent=2) + "\n")


def read_plan(path):
    summary = json.loads((Path(path) / "summary.json").read_text())
    plan = plan_pb2.Plan(cost=summary["cost"], costs=summary["costs"])
    read_tables(path, plan, PLAN_TABLES)
    return plan
