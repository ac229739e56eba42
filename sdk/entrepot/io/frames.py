"""A plan as pandas tables and as an xarray dataset."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from entrepot.analysis.details import total_co2
from entrepot.analysis.stochastic.outcomes import known
from entrepot.analysis.study.accounts import Accounts
from entrepot.analysis.study.breakdown import break_down
from entrepot.io.derived import tables_of
from entrepot.io.summary import COST_KINDS
from entrepot.problem.schema import PLAN_TABLES, Kind
from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import Problem

_DTYPES = {Kind.NUMBER: "float64", Kind.INTEGER: "int64", Kind.BOOLEAN: "bool"}
_LANE = ["origin", "destination", "origin_type", "destination_type"]

# Each variable's table, column and dimensions.
_VARIABLES = {
    "is_open": ("warehouses", "open", ("warehouse", "period")),
    "size_taken": ("warehouses", "size", ("warehouse", "period")),
    "plant_is_open": ("plants", "open", ("plant", "period")),
    "plant_size_taken": ("plants", "size", ("plant", "period")),
    "production": ("production", "quantity", ("plant", "product", "period")),
    "flow": ("flows", "quantity", ("lane", "product", "period")),
    "vehicles": ("vehicles", "count", ("lane", "mode", "period")),
    "stock": ("stock", "stock", ("warehouse", "product", "period")),
    "safety_stock": ("stock", "safety_stock", ("warehouse", "product", "period")),
    "shortage": ("shortages", "quantity", ("customer", "product", "period")),
}


def plan_tables(
    plan: plan_pb2.Plan, *, problem: Problem | None = None, within: Sequence[float] = ()
) -> dict[str, pd.DataFrame]:
    """Each table of the plan, such as "warehouses" and "flows", with all its columns.

    The plan's `problem` adds the tables of cost and service, with the shares `within` these
    kilometres.
    """
    frames = {}
    for table in PLAN_TABLES.values():
        rows = list(getattr(plan, table.name))
        series = {}
        for name, column in table.columns.items():
            values = column.values(rows)
            if column.kind is Kind.CHOICE:
                words = {value: column.format(value) for value in set(values)}
                values = [words[value] for value in values]
            series[name] = pd.Series(values, dtype=_DTYPES.get(column.kind, "str"))
        frames[table.name] = pd.DataFrame(series)
    if problem is not None:
        derived = tables_of(break_down(Accounts(problem, plan), within))
        frames |= {name: pd.DataFrame(columns) for name, columns in derived.items()}
    return frames


def plan_dataset(plan: plan_pb2.Plan) -> xr.Dataset:
    """The plan as arrays, with zeros where the tables have no row.

    Flows and vehicles run along `lane`, the lanes in use, whose coordinates are `origin`,
    `destination` and their types: origin by destination would be mostly empty, and far larger.
    """
    tables = plan_tables(plan)
    lanes = pd.concat([tables["flows"][_LANE], tables["vehicles"][_LANE]]).drop_duplicates()
    lane_index = pd.MultiIndex.from_frame(lanes)
    for name in ("flows", "vehicles"):
        tables[name]["lane"] = lane_index.get_indexer(pd.MultiIndex.from_frame(tables[name][_LANE]))
    indexes = {"lane": pd.RangeIndex(len(lanes))} | {
        dimension: _labels(tables, dimension)
        for dimension in ("warehouse", "period", "product", "mode", "customer", "plant")
    }
    dataset = xr.Dataset(coords=indexes, attrs={"cost": plan.cost})
    figures = {"revenue": known(plan, "revenue"), "profit": known(plan, "profit")}
    figures["co2"] = total_co2(plan)
    dataset.attrs |= {name: figure for name, figure in figures.items() if figure is not None}
    for name, (table, column, dimensions) in _VARIABLES.items():
        cells = tables[table][column].to_numpy(dtype=object if column == "size" else None)
        shape = [len(indexes[dimension]) for dimension in dimensions]
        values = np.full(shape, "" if column == "size" else 0, dtype=cells.dtype)
        values[tuple(indexes[d].get_indexer(pd.Index(tables[table][d])) for d in dimensions)] = (
            cells
        )
        dataset[name] = (dimensions, values)
    dataset["cost"] = ("kind", [getattr(plan.costs, kind) for kind in COST_KINDS])
    ends = {name: ("lane", lanes[name].to_numpy(dtype=object)) for name in _LANE}
    return dataset.assign_coords({**ends, "kind": list(COST_KINDS)})


def _labels(tables: Mapping[str, pd.DataFrame], column: str) -> pd.Index:
    """In order of appearance, which for periods is that of time: `warehouses` has them all."""
    cells = pd.concat([table[column] for table in tables.values() if column in table])
    return pd.Index(cells.unique(), dtype=object)
