"""The tables as the importer reads them.

Other tools keep some facts in another table's row, such as a lane's capacity beside its price. Each
is a column here, so that it is guessed, mapped, converted and parsed like any other.
`layouts/borrowed.py` then moves it to where the problem has it. A history of shipments is a table
here too, from which `history/` makes several of the problem's.
"""

from dataclasses import replace

from google.protobuf.message import Message

from entrepot.problem import schema
from entrepot.problem.schema import Column, Kind, Table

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


def _end(end: str, *kinds: str) -> list[Column]:
    parts = ("city", "region", "country", "postcode", "address")
    return [
        Column(end, Kind.NAME, names=kinds),
        *(Column(f"{end}_{part}", Kind.NAME) for part in parts),
        *(Column(f"{end}_{half}", Kind.NUMBER, high=180) for half in ("latitude", "longitude")),
    ]


HISTORY = "history"
_SHIPMENT = [
    *_end("origin", "plant", "warehouse"),
    *_end("destination", "warehouse", "customer", "plant"),
    Column("date", Kind.NAME),
    Column("weight", Kind.NUMBER, unit="weight"),
    Column("product", Kind.NAME, names=("product",)),
    Column("distance", Kind.NUMBER, unit="km"),
    Column("paid", Kind.NUMBER, unit="money"),
    *(Column(name, Kind.NAME) for name in ("carrier", "shipment", "kind")),
]
TABLES[HISTORY] = Table(HISTORY, Message, {column.name: column for column in _SHIPMENT}, ())
