"""The gateway's work on studies. These functions run in a helper: see `offload`."""

from collections.abc import Mapping, Sequence

from entrepot.analysis.study.accounts import Accounts
from entrepot.analysis.study.answers import answer
from entrepot.analysis.study.breakdown import break_down
from entrepot.analysis.study.questions import scenarios_for, tighten_default_gap
from entrepot.problem.size import check_lane_count
from entrepot.v1 import service_pb2 as pb
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import Problem
from entrepot_gateway import admission, helper
from entrepot_gateway.limits import Limits
from entrepot_jobs import packing
from entrepot_jobs.inputs import Inputs, problem_of
from entrepot_jobs.records import Outlined


def admit_study(limits: Limits, data: bytes, network: bytes) -> admission.Admitted:
    """Admit a SubmitStudyRequest, as the batch that answers its questions."""
    request = admission.parse(pb.SubmitStudyRequest, data)
    tighten_default_gap(request.options)
    fields = {field.name: value for field, value in request.ListFields()}
    fields.pop("questions", None)
    return admission.admit_scenarios(
        limits,
        pb.SubmitBatchRequest(**fields),
        network,
        lambda problem: scenarios_for(problem, request.questions),
    )


def answers(problem: bytes, jobs: Sequence[Outlined], results: Mapping[str, bytes]) -> bytes:
    """Return the response of GetStudy. `results` are the whole ones of the base and of today."""
    study = answer(
        Problem.FromString(packing.unpack(problem)),
        [job.read() for job in jobs],
        {job_id: Result.FromString(data).plan for job_id, data in results.items()},
        Result.FromString(packing.unpack(jobs[0].own)),
    )
    return pb.GetStudyResponse(study=study).SerializeToString()


def breakdown(packed: Sequence[bytes], result: bytes, within: Sequence[float]) -> bytes | None:
    """Return the response of GetBreakdown, or None if the result has no plan."""
    found = Result.FromString(result)
    if not found.HasField("plan"):
        return None
    accounts = Accounts(problem_of(Inputs(*map(packing.unpack, packed))), found.plan)
    return pb.GetBreakdownResponse(breakdown=break_down(accounts, within)).SerializeToString()


def proposal(limits: Limits, data: bytes, network: bytes) -> bytes:
    """Return the response of ProposeSites."""
    helper.need_room()  # For the list of towns.
    from entrepot.analysis.study.proposals import (
        DEFAULT_COUNT,  # NumPy is slow to import.
        propose,
    )

    request = admission.parse(pb.ProposeSitesRequest, data)
    problem = admission.problem_in(limits, request, network)
    check_lane_count(problem, limits.max_model_size)
    count = request.count if request.HasField("count") else DEFAULT_COUNT
    return pb.ProposeSitesResponse(
        proposal=propose(problem, count, request.like)
    ).SerializeToString()
