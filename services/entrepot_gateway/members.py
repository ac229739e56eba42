"""Makes a batch's jobs out of its scenarios and sweeps. It runs in a helper."""

import math

from entrepot.analysis.scenarios.names import name_fault
from entrepot.analysis.scenarios.sweeps import count_scenarios, expand_sweep, expanded_bytes
from entrepot.analysis.study.questions import question_fault, shown
from entrepot.errors import Finding, InvalidInputError
from entrepot.options import names_an_end, with_defaults
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.validation.options import check_options
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2, problem_pb2, service_pb2
from entrepot_gateway.limits import Limits, invalid, past_limit
from entrepot_jobs import packing, records
from entrepot_jobs.blobs import new_id
from entrepot_jobs.submission import Member, WaitsFor

BASE_NAME = "base"
TOO_LARGE = "TOO_LARGE"


def members_of(
    limits: Limits, request: service_pb2.SubmitBatchRequest, batch_id: str
) -> tuple[list[Member], bytes]:
    """Return the jobs, the base first, and their scenarios packed one after another."""
    members: list[Member] = []
    packed = []
    for scenario in [batch_pb2.Scenario(name=BASE_NAME), *_scenarios(limits, request)]:
        options = known_options(request.options, scenario.options)
        job = job_pb2.Job(job_id=new_id(), name=scenario.name, batch_id=batch_id, options=options)
        job.priority = request.priority
        if has_question := scenario.HasField("question"):
            job.question.CopyFrom(shown(scenario.question))
        differs = scenario.edits or scenario.fix_base_contracts or has_question
        packed.append(packing.pack(scenario) if differs else b"")
        waits_for = _waits_for(scenario, request.cold_start) if members else "nothing"
        ending = _refusal(limits, options)
        members.append(
            Member(job.job_id, job.SerializeToString(), len(packed[-1]), waits_for, ending)
        )
    return members, b"".join(packed)


def known_options(
    options: plan_pb2.SolveOptions, own: plan_pb2.SolveOptions | None = None
) -> plan_pb2.SolveOptions:
    """Return the options in force. Every event repeats them, so unknown fields are left out."""
    options.DiscardUnknownFields()
    filled = with_defaults(options)
    if own is not None:
        if own.HasField("gap") and not options.HasField("avoidable_gap"):
            filled.ClearField("avoidable_gap")  # A gap that is asked for alone ends the search.
        if names_an_end(own) and not options.HasField("stop_on_stall"):
            filled.ClearField("stop_on_stall")
        filled.MergeFrom(own)
        filled.DiscardUnknownFields()
    return filled


def time_excess(limits: Limits, options: plan_pb2.SolveOptions) -> str:
    """Say by how much the time limit is too long, if it is."""
    seconds, most = with_defaults(options).time_limit, limits.max_time_limit
    if not most < seconds < math.inf:
        return ""
    return str(past_limit("ENTREPOT_MAX_TIME_LIMIT", f"The time limit is {seconds:g} s", most))


def _waits_for(scenario: batch_pb2.Scenario, is_cold: bool) -> WaitsFor:
    """A job waits only for what it uses. Today's network has its own sites, so needs no start."""
    question = scenario.question.WhichOneof("kind")
    if scenario.fix_base_contracts or question == "other_way":
        return "others"
    if question == "today" or (is_cold and not question):
        return "nothing"
    return "base"


def _refusal(limits: Limits, options: plan_pb2.SolveOptions) -> bytes:
    if excess := time_excess(limits, options):
        return records.ending(job_pb2.Failure(code=TOO_LARGE, message=excess))
    inspection = Inspection(problem_pb2.Problem(), {})
    check_options(inspection, options)
    errors = inspection.findings()
    return records.ending(records.invalid_input(errors)) if errors else b""


def _scenarios(limits: Limits, request: service_pb2.SubmitBatchRequest) -> list[batch_pb2.Scenario]:
    count = len(request.scenarios) + sum(map(count_scenarios, request.sweeps))
    if count > limits.max_scenarios:
        what = f"The batch has {min(count, 10**18):,} scenarios"
        raise past_limit("ENTREPOT_MAX_SCENARIOS", what, limits.max_scenarios)
    if (size := sum(map(expanded_bytes, request.sweeps))) > limits.max_message_mb << 20:
        what = f"The sweeps' scenarios come to {size / 2**20:,.1f} MB"
        raise past_limit("ENTREPOT_MAX_MESSAGE_MB", what, limits.max_message_mb)

    placed = [("scenarios", i, scenario) for i, scenario in enumerate(request.scenarios)]
    errors = []
    for index, sweep in enumerate(request.sweeps):
        try:
            placed += [("sweeps", index, scenario) for scenario in expand_sweep(sweep)]
        except InvalidInputError as error:
            errors += [Finding(f.code, str(f), "sweeps", index) for f in error.findings]
    names = {BASE_NAME}
    for field, index, scenario in placed:
        if fault := name_fault(scenario.name):
            errors.append(invalid(field, fault, index, "name"))
        elif scenario.name in names:
            message = f"the name {scenario.name!r} is taken"
            errors.append(Finding("DUPLICATE", message, field, index, "name"))
        elif scenario.HasField("question") and (fault := question_fault(scenario)):
            errors.append(invalid(field, fault, index, "question"))
        names.add(scenario.name)
    if errors:
        raise InvalidInputError(errors)
    return [scenario for _, _, scenario in placed]
