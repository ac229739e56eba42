"""Small networks for tests, written as tables."""

import csv
import textwrap
from pathlib import Path

import pytest

from entrepot.v1 import problem_pb2

SHARED = Path(__file__).resolve().parents[2] / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "networks").is_dir(), reason="the benchmark data in ../shared is absent"
)


def fill(message, **tables):
    """Append rows to a message's tables, each given as a list of dicts or as CSV text."""
    for table, rows in tables.items():
        if isinstance(rows, str):
            rows = csv.DictReader(textwrap.dedent(rows).strip().splitlines(), skipinitialspace=True)
        for cells in rows:
            row = getattr(message, table).add()
            for column, value in cells.items():
                if value is not None and value != "":
                    setattr(row, column, _parse(row.DESCRIPTOR.fields_by_name[column], value))
    return message


def _parse(field, value):
    if field.enum_type is not None and isinstance(value, str):
        return next(v.number for v in field.enum_type.values if v.name.endswith(value.upper()))
    if field.type == field.TYPE_BOOL:
        return str(value).lower() in ("1", "true")
    return {field.TYPE_STRING: str, field.TYPE_DOUBLE: float}.get(field.type, int)(value)


def network(**tables):
    """A problem from tables, each a list of dicts or CSV text. It is not validated."""
    return fill(problem_pb2.Problem(), **tables)


def tiny_problem():
    """One plant, two warehouses, two customers and two periods; the optimum is 400.

    East alone is best: production 40, freight 4 × 20 in and 2 × (10 + 30) out, and fixed 200.
    """
    return network(
        production="plant,product,unit_cost\nMill,Flour,1",
        warehouses="warehouse,fixed_cost,holding_cost\nEast,100,1\nWest,120,1",
        demand="""
            customer,product,period,quantity
            Ames,Flour,1,10
            Ames,Flour,2,10
            Bend,Flour,1,10
            Bend,Flour,2,10
        """,
        modes="mode,capacity\ntruck,10",
        lanes="""
            origin,destination,mode,vehicle_cost
            Mill,East,truck,20
            Mill,West,truck,20
            East,Ames,truck,10
            East,Bend,truck,30
            West,Ames,truck,30
            West,Bend,truck,10
        """,
    )
