"""The gateway's work on what is stored. These functions run in a helper: see `offload`."""

from collections.abc import Sequence
from itertools import islice

from entrepot.analysis.scenarios.comparison import compare
from entrepot.errors import EntrepotError
from entrepot.v1 import plan_pb2
from entrepot.v1 import service_pb2 as pb
from entrepot_jobs import packing
from entrepot_jobs.inputs import Inputs, problem_of
from entrepot_jobs.records import Outlined


def edited_problem(*packed: bytes) -> tuple[bytes, str]:
    """Return the response of GetProblem for a scenario, or else why its problem cannot be made."""
    try:
        problem = problem_of(Inputs(*map(packing.unpack, packed))).SerializeToString()
    except EntrepotError as error:
        return b"", str(error)[:500]
    return b"".join(packing.nest(pb.GetProblemResponse(), "problem", [problem])), ""


def comparison(jobs: Sequence[Outlined]) -> bytes:
    """Return the response of CompareBatch."""
    response = pb.CompareBatchResponse(comparison=compare(job.read() for job in jobs))
    return response.SerializeToString()


def repacked(stored: bytes) -> bytes:
    """Return a result of format 1 in sections."""
    return packing.pack_result(plan_pb2.Result.FromString(stored))


def scenario_part(packed: bytes, number: int) -> tuple[bytes, bool]:
    """Return one part of a page that holds a large scenario, and whether another follows."""
    parts = list(islice(packing.scenario_parts(packing.unpack(packed)), number, number + 2))
    return b"".join(parts[:1]), len(parts) > 1
