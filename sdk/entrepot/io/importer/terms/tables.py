"""The tables as the importer reads them.

Other tools keep some facts in another table's row, such as a lane's capacity beside its price. Each
is a column here, so that it is guessed, mapped, converted and parsed like any other.
`layouts/borrowed.py` then moves it to where the problem has it.
"""

from dataclasses import replace

from entrepot.problem import schema
from entrepot.problem.schema import Column, Kind

BORROWED = {
    "periods": {"demand_factor": "share"},
    "lanes": {"max_flow": "weight/period", "vehicle_capacity": "weight", "min_charge": "money"},
    "production": {"overtime_unit_cost": "money/unit"},
}

TABLES = {
    name: replace(
        table,
        columns={
            **table.columns,
            **{c: Column(c, Kind.NUMBER, unit=unit) for c, unit in BORROWED.get(name, {}).items()},
        },
    )
    for name, table in schema.TABLES.items()
}
