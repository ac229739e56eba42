"""Decides whether a submission is accepted, and says all that is wrong with it if not.

These functions run in a helper. Each takes a request as it came, and the packed stored network that
it names, which is empty until NetworkNeededError has asked for it.
"""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import DecodeError, Message

from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.analysis.scenarios.names import LONGEST_NAME
from entrepot.errors import EntrepotError, Finding, InvalidInputError, TooLargeError
from entrepot.problem.size import check_lane_count, check_size, is_large, lanes_to_generate
from entrepot.problem.validation import validate
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2, problem_pb2
from entrepot.v1 import service_pb2 as pb
from entrepot_gateway import helper, memory
from entrepot_gateway.limits import MALFORMED, Limits, invalid, past_limit
from entrepot_gateway.members import TOO_LARGE, known_options, members_of, time_excess
from entrepot_jobs import packing, records
from entrepot_jobs.blobs import new_id
from entrepot_jobs.submission import Kind, Submission

Request = TypeVar("Request", bound=Message)

_LONGEST_REQUEST_ID, _MOST_LABELS, _LONGEST_LABEL = 128, 16, 63
_HEAVY_LANES = 20_000
_HIGHEST_PRIORITY, _LONGEST_WAIT = 1000, 10**9


class NetworkNeededError(EntrepotError):
    """The request names a stored network, whose id is the message."""


class Admitted(NamedTuple):
    """What to store, and the serialised response but for the record itself."""

    submission: Submission
    response: bytes
    omits_tables: bool = False


def parse(kind: type[Request], data: bytes) -> Request:
    """Return a request. Raises InvalidInputError."""
    try:
        return kind.FromString(data)
    except DecodeError as error:
        if "alloc" in str(error) or "memory" in str(error):
            raise MemoryError from None
        raise InvalidInputError([MALFORMED]) from None


def validate_problem(limits: Limits, data: bytes, network: bytes) -> bytes:
    """Return the response of ValidateProblem."""
    request = parse(pb.ValidateProblemRequest, data)
    try:
        findings = _findings(limits, problem_in(limits, request, network), request.options)
    except InvalidInputError as error:
        findings = error.findings
    except TooLargeError as error:
        findings = [Finding(TOO_LARGE, str(error))]
    return pb.ValidateProblemResponse(findings=map(records.finding, findings)).SerializeToString()


def admit_network(limits: Limits, data: bytes, _network: bytes) -> Admitted:
    """Admit a StoreNetworkRequest. How large its model is depends on each job's options."""
    request = parse(pb.StoreNetworkRequest, data)
    digest = _digest(request)
    warnings = _warnings(limits, request, request.problem, None)
    packed = packing.pack(request.problem)
    spec = pb.StoredNetwork(network_id=new_id(), stored_bytes=len(packed), **_naming(request))
    submission = _submission("network", spec.network_id, spec, digest)
    submission.problem = packed
    return Admitted(submission, pb.StoreNetworkResponse(warnings=warnings).SerializeToString())


def admit_job(limits: Limits, data: bytes, network: bytes) -> Admitted:
    """Admit a SolveRequest, or a SubmitJobRequest, whose fields are the same but for one."""
    request = parse(pb.SolveRequest, data)
    omits_tables, request.omit_tables = request.omit_tables, False
    admitted = admit_single(limits, request, problem_in(limits, request, network))
    return admitted._replace(omits_tables=omits_tables)


def admit_single(limits: Limits, request: Any, problem: problem_pb2.Problem) -> Admitted:
    """Admit a request for one job. Its response has the fields of SubmitJobResponse."""
    digest = _digest(request)
    warnings = _warnings(limits, request, problem, request.options)
    spec = job_pb2.Job(job_id=new_id(), options=known_options(request.options), **_naming(request))
    spec.priority = request.priority
    submission = _submission("job", spec.job_id, spec, digest)
    _add_inputs(limits, submission, request, problem)
    response = pb.SubmitJobResponse(warnings=warnings).SerializeToString()
    return Admitted(submission, response)


def admit_batch(limits: Limits, data: bytes, network: bytes) -> Admitted:
    """Admit a SubmitBatchRequest."""
    return admit_scenarios(limits, parse(pb.SubmitBatchRequest, data), network)


def admit_scenarios(
    limits: Limits,
    request: pb.SubmitBatchRequest,
    network: bytes,
    scenarios_for: Callable[[problem_pb2.Problem], list[batch_pb2.Scenario]] | None = None,
) -> Admitted:
    """Admit a batch. Its scenarios' edits are left to the workers, where each fails alone.

    `scenarios_for` gives those that follow from the problem, once that is known to be valid.
    """
    batch_id = new_id()
    members, scenarios = members_of(limits, request, batch_id)
    problem = problem_in(limits, request, network)
    warnings = _warnings(limits, request, problem, request.options)
    if scenarios_for is not None:
        request.scenarios.extend(scenarios_for(problem))
        members, scenarios = members_of(limits, request, batch_id)
    digest = _digest(request)
    spec = batch_pb2.Batch(batch_id=batch_id, **_naming(request))
    submission = _submission("batch", batch_id, spec, digest)
    submission.members, submission.scenarios = members, scenarios
    submission.is_warm = not request.cold_start
    _add_inputs(limits, submission, request, problem)
    return Admitted(submission, pb.SubmitBatchResponse(warnings=warnings).SerializeToString())


class Identity(NamedTuple):
    """What tells a repeated request from a new one, without its stored network."""

    request_id: str
    digest: str
    omits_tables: bool


def identify(method: str, data: bytes) -> Identity:
    """Return the identity of the request of a method that submits."""
    request: Any = parse(getattr(pb, f"{method}Request"), data)
    if omits_tables := getattr(request, "omit_tables", False):
        request.omit_tables = False
    return Identity(request.request_id, _digest(request), omits_tables)


def with_fingerprint(
    admit: Callable[[Limits, bytes, bytes], Admitted],
    method: str,
    limits: Limits,
    data: bytes,
    network: bytes,
) -> Admitted:
    """Admit a request so that it can be repeated even after its stored network is deleted."""
    admitted = admit(limits, data, network)
    if admitted.submission.network_id:
        admitted.submission.fingerprint = identify(method, data).digest
    return admitted


def problem_in(limits: Limits, request: Any, network: bytes) -> problem_pb2.Problem:
    """The problem that a request gives, or the stored network that it names, edited."""
    if not request.network_id:
        if request.edits:
            raise InvalidInputError([invalid("edits", "they need a network_id")])
        return request.problem  # type: ignore[no-any-return]
    if request.HasField("problem"):
        raise InvalidInputError([invalid("network_id", "give it or a problem, not both")])
    if not network:
        raise NetworkNeededError(request.network_id[:_LONGEST_REQUEST_ID])
    problem = parse(problem_pb2.Problem, packing.unpack(network))
    if request.edits:
        problem = apply_edits(problem, request.edits)
        if (megabytes := problem.ByteSize() / 2**20) > limits.max_message_mb:
            what = f"The edited network comes to {megabytes:,.1f} MB"
            raise past_limit("ENTREPOT_MAX_MESSAGE_MB", what, limits.max_message_mb)
    return problem


def _findings(
    limits: Limits, problem: problem_pb2.Problem, options: plan_pb2.SolveOptions | None
) -> list[Finding]:
    """The errors, those of passing a limit included, and the warnings."""
    findings: list[Finding] = []
    try:
        check_lane_count(problem, limits.max_model_size)
        if lanes_to_generate(problem) > _HEAVY_LANES:
            helper.need_room()
        findings = validate(problem, options)
        if options is not None and all(finding.is_warning for finding in findings):
            check_size(problem, options, limits.max_model_size)
    except InvalidInputError as error:
        findings = error.findings + findings
    except TooLargeError as error:
        findings.insert(0, Finding(TOO_LARGE, str(error)))
    if options is not None and (excess := time_excess(limits, options)):
        findings.insert(0, Finding(TOO_LARGE, excess))
    return findings


def _warnings(
    limits: Limits,
    request: Any,
    problem: problem_pb2.Problem,
    options: plan_pb2.SolveOptions | None,
) -> list[job_pb2.Finding]:
    """Return the warnings, or raise the reason to refuse the request."""
    if options is not None and _is_checked(limits, request):
        excess = time_excess(limits, options)
        findings = [Finding(TOO_LARGE, excess)] if excess else []
    else:
        findings = _findings(limits, problem, options)
    errors = [*_request_errors(request)]
    errors += [f for f in findings if not f.is_warning and f.code != TOO_LARGE]
    if errors:
        raise InvalidInputError(errors)
    for finding in findings:
        if finding.code == TOO_LARGE:
            raise TooLargeError(finding.message)
    return [records.finding(finding) for finding in findings]


def _is_checked(limits: Limits, request: Any) -> bool:
    return limits.caller_checks and is_large(request.problem)


def _request_errors(request: Any) -> Iterator[Finding]:
    lengths = {"name": LONGEST_NAME, "request_id": _LONGEST_REQUEST_ID}
    for field, longest in (lengths | {"start_job_id": _LONGEST_REQUEST_ID}).items():
        if len(getattr(request, field, "")) > longest:
            yield invalid(field, f"it is longer than {longest} characters")
    if getattr(request, "start_job_id", "") and request.HasField("start"):
        yield invalid("start_job_id", "give it or a start, not both")
    if abs(getattr(request, "priority", 0)) > _HIGHEST_PRIORITY:
        yield invalid("priority", f"it is not from -{_HIGHEST_PRIORITY:,} to {_HIGHEST_PRIORITY:,}")
    if not 0 <= getattr(request, "max_wait_seconds", 0) <= _LONGEST_WAIT:
        yield invalid("max_wait_seconds", f"it is not from 0 to {_LONGEST_WAIT:,}")
    if len(request.labels) > _MOST_LABELS:
        yield invalid("labels", f"there are more than {_MOST_LABELS}")
    elif "" in request.labels:
        yield invalid("labels", "a label needs a key")
    elif any(len(t.encode()) > _LONGEST_LABEL for pair in request.labels.items() for t in pair):
        yield invalid("labels", f"a key or a value is longer than {_LONGEST_LABEL} bytes")


def _naming(request: Any) -> dict[str, Any]:
    return {"name": request.name, "labels": request.labels, "request_id": request.request_id}


def _submission(kind: Kind, record_id: str, spec: Any, digest: str) -> Submission:
    stored = spec.SerializeToString()
    return Submission(kind, record_id, stored, spec.request_id, digest, dict(spec.labels))


def _add_inputs(
    limits: Limits, submission: Submission, request: Any, problem: problem_pb2.Problem
) -> None:
    submission.network_id, submission.start_job_id = request.network_id, request.start_job_id
    submission.priority, submission.max_wait_seconds = request.priority, request.max_wait_seconds
    if not limits.caller_checks:  # A private service's workers are all alike.
        submission.needs_mb = memory.least_megabytes(problem)
    if request.edits or not request.network_id:
        submission.problem = packing.pack(problem, compress=not _is_checked(limits, request))
    if request.HasField("start"):
        submission.start = packing.pack_result(plan_pb2.Result(plan=request.start))


def _digest(request: Any) -> str:
    if not request.request_id:
        return ""
    return hashlib.sha256(request.SerializeToString(deterministic=True)).hexdigest()
