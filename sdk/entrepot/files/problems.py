"""Reading and writing problems."""

import csv
from pathlib import Path

from entrepot.errors import InvalidInputError
from entrepot.schema import TABLES
from entrepot.v1 import problem_pb2
from entrepot.validation import validate


def read_tables(path, message, tables):
    lines = {}
    for table in tables.values():
        file = Path(path) / f"{table.name}.csv"
        if file.exists():
            with file.open(encoding="utf-8-sig", newline="") as text:
                for row in csv.DictReader(text):
                    cells = {k: table.columns[k].parse(v) for k, v in row.items() if v}
                    getattr(message, table.name).add(**cells)
            lines[table.name] = range(2, len(getattr(message, table.name)) + 2)
    return lines


def write_table(path, message, table):
    rows = list(getattr(message, table.name))
    with (path / f"{table.name}.csv").open("w", encoding="utf-8", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(table.columns)
        cells = (map(c.format, c.values(rows)) for c in table.columns.values())
        writer.writerows(zip(*cells, strict=True))


def read_problem(path, *, on_warning=None):
    problem = problem_pb2.Problem()
    findings = validate(problem, lines=read_tables(path, problem, TABLES))
    if errors := [f for f in findings if not f.is_warning]:
        raise InvalidInputError(errors)
    for finding in findings if on_warning else []:
        on_warning(finding)
    return problem


def write_problem(problem, path, *, overwrite=False):
    Path(path).mkdir(parents=True, exist_ok=True)
    for table in TABLES.values():
        if table.required or getattr(problem, table.name):
            write_table(Path(path), problem, table)
