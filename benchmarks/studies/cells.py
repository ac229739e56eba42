"""The cells of the three tables. `python -m benchmarks.studies.cells JSON` solves one."""

import json
import os
import sys
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from entrepot.errors import TooLargeError
from entrepot.generator import generate
from entrepot.io.problems import read_problem
from entrepot.options import Options, solve_options
from entrepot.v1 import plan_pb2, problem_pb2

Record = dict[str, Any]

GAP = 0.005
COLUMNS: dict[str, Options] = {
    "integer": {"method": "direct"},
    "sos2": {"method": "direct", "freight": "sos2"},
    "bigm": {"method": "direct", "freight": "bigm"},
    "hull": {"method": "direct", "freight": "hull"},
    "continuous": {"method": "direct", "freight": "continuous"},
    "tightened": {"method": "direct", "tighten": True},
    "jkp": {"method": "direct", "sourcing": "jkp"},
    "jk": {"method": "direct", "sourcing": "jk"},
    "default": {"method": "auto"},
    "default jkp": {"method": "auto", "sourcing": "jkp"},
    "default jk": {"method": "auto", "sourcing": "jk"},
}
_TABLE_1_SIZES = "C4P1T6", "C4P5T6", "C8P5T12", "C8P5T36"
# By table, its networks and its columns. A bulk load takes hundreds of vehicles, so its staircase
# is often too long to build; Table 1 therefore has thin networks too.
STUDIES = {
    1: (
        [f"{profile}-{size}" for profile in ("bulk", "thin") for size in _TABLE_1_SIZES],
        ["integer", "sos2", "bigm", "hull", "default"],
    ),
    2: (["thin-C6P5T24", "bulk-C8P5T12"], ["continuous", "integer", "default"]),
    3: (
        ["bulk-C10P10T12", "bulk-C10P10T24", "bulk-C15P15T36"],
        ["integer", "tightened", "jkp", "jk", "default", "default jkp", "default jk"],
    ),
}


@dataclass(frozen=True)
class Cell:
    """One solve, of a network in `folder`, or with no folder, of one generated from `seed`."""

    network: str
    column: str
    limit: float
    seed: int
    folder: str | None

    @property
    def key(self) -> Record:
        """What a result must have in common with the cell to stand for it."""
        source = Path(self.folder).name if self.folder else f"seed {self.seed}"
        return {"network": self.network, "column": self.column, "limit": self.limit, "of": source}

    def to_json(self) -> str:
        return json.dumps(asdict(self))


def measure(cell: Cell) -> Record:
    """Solve on one thread. The seconds include building the model, but not reading the files."""
    from entrepot_solver import solve, warm_up

    if cell.folder:
        problem = read_problem(Path(cell.folder, cell.network))
    else:
        problem = generate(cell.network, cell.seed)
    limits: Options = {"gap": GAP, "time_limit": cell.limit, "threads": 1}
    warm_up()
    try:
        result = solve(problem, solve_options(**(COLUMNS[cell.column] | limits)))
    except TooLargeError as error:
        return {"outcome": "refused", "message": str(error)}
    record: Record = {
        "outcome": plan_pb2.Outcome.Name(result.outcome).removeprefix("OUTCOME_").lower(),
        "finished": result.stop_reason == plan_pb2.STOP_REASON_SOLVED,
        "seconds": result.seconds,
        "bound": result.bound if result.HasField("bound") else None,
        "gap": result.gap if result.HasField("gap") else None,
    }
    if result.HasField("plan"):
        record["cost"] = result.plan.cost
        if result.HasField("approximation"):
            record["approximation"] = result.approximation.cost
        if cell.network in STUDIES[2][0] and cell.column in STUDIES[2][1]:
            record["design"] = _design(problem, result.plan)
    return record


def _design(problem: problem_pb2.Problem, plan: plan_pb2.Plan) -> Record:
    """What Table 2 and its maps say of a plan."""
    weight = {row.product: row.weight or 1.0 for row in problem.products}
    capacity = {row.mode: row.capacity for row in problem.modes}
    places = {
        kind: {
            getattr(row, kind): [row.longitude, row.latitude]
            for row in getattr(problem, f"{kind}s")
            if row.HasField("latitude")
        }
        for kind in ("plant", "warehouse", "customer")
    }
    loads: dict[tuple[str, str, str, str], float] = {}
    for flow in plan.flows:
        lane = _kind(flow.origin_type), flow.origin, _kind(flow.destination_type), flow.destination
        loads[lane] = loads.get(lane, 0.0) + flow.quantity * weight.get(flow.product, 1.0)
    vehicles: Counter[str] = Counter()
    for hired in plan.vehicles:
        vehicles[hired.mode] += hired.count
    room = sum(capacity[mode] * count for mode, count in vehicles.items())
    return {
        "places": places,
        "loads": [[*lane, round(load, 1)] for lane, load in loads.items()],
        "open": Counter(state.warehouse for state in plan.warehouses if state.open),
        "vehicles": vehicles,
        "fill": sum(loads.values()) / room if room else None,
    }


def _kind(site_type: problem_pb2.SiteType) -> str:
    return problem_pb2.SiteType.Name(site_type).removeprefix("SITE_TYPE_").lower()


if __name__ == "__main__":
    print(json.dumps(measure(Cell(**json.loads(sys.argv[1])))), flush=True)
    os._exit(0)  # HiGHS may still be running past its deadline.
