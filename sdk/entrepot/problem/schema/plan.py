"""The tables of a plan."""

from entrepot.problem.schema.columns import bind, column, table
from entrepot.v1.plan_pb2 import Plan

_REQUIRED = {
    "warehouses": "warehouse period open",
    "contracts": "warehouse first_period last_period",
    "flows": "origin destination product period quantity",
    "vehicles": "origin destination mode period count",
    "stock": "warehouse product period",
    "shortages": "customer product period quantity",
    "plants": "plant period open",
    "production": "plant product period quantity",
    "shipments": "origin destination period count weight cost",
    "overflows": "table column period excess",
    "emissions": "source co2",
}
_DECLARED = {
    name: table("", "", dict.fromkeys(required.split(), column("", required=True)))
    for name, required in _REQUIRED.items()
}
# The message of `warehouses` is also that of a problem's fixed contracts, which may name a plant.
PLAN_TABLES = bind(Plan, _DECLARED, {"warehouses"}, but={"costs", "scenarios", "warehouses.plant"})
