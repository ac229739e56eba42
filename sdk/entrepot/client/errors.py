"""The service's refusals and failures as exceptions."""

import re
from typing import Any

import grpc

from entrepot.errors import EntrepotError, Finding, InvalidInputError, TooLargeError
from entrepot.v1 import job_pb2, plan_pb2

_FIELD_PATH = re.compile(r"(?:problem\.?)?([^.\[]*)(?:\[(\d+)\])?\.?(.*)", re.DOTALL)


class ServiceError(EntrepotError):
    """The service did not do what was asked."""


class UnavailableError(ServiceError):
    """The service cannot be reached or cannot store anything just now.

    The call may have taken effect: to submit again safely, give both calls the same `request_id`.
    """


class AuthenticationError(ServiceError):
    """The token is missing or unknown, or the call is an operator's."""


class NotFoundError(ServiceError):
    """The caller has no such job, batch or network."""


class ConflictError(ServiceError):
    """The request id was used for other content, or the job's state does not allow this."""


class JobFailedError(ServiceError):
    """A job could not be solved. `result` holds any plan found before then."""

    def __init__(self, job: job_pb2.Job, result: plan_pb2.Result) -> None:
        super().__init__(job.failure.message)
        self.job = job
        self.result = result


_BY_CODE: dict[grpc.StatusCode, type[EntrepotError]] = {
    grpc.StatusCode.UNAVAILABLE: UnavailableError,
    grpc.StatusCode.DEADLINE_EXCEEDED: UnavailableError,
    grpc.StatusCode.UNAUTHENTICATED: AuthenticationError,
    grpc.StatusCode.PERMISSION_DENIED: AuthenticationError,
    grpc.StatusCode.NOT_FOUND: NotFoundError,
    grpc.StatusCode.ALREADY_EXISTS: ConflictError,
    grpc.StatusCode.FAILED_PRECONDITION: ConflictError,
    grpc.StatusCode.ABORTED: ConflictError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: TooLargeError,
}


def from_rpc(error: grpc.RpcError) -> EntrepotError:
    """Translate a failed call."""
    message = error.details() or error.code().name
    if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
        return InvalidInputError(_violations(error) or [Finding("INVALID_ARGUMENT", message)])
    if error.code() == grpc.StatusCode.UNIMPLEMENTED:
        message = (
            "The server does not have this call: it runs an earlier release of Entrepot, or is "
            "another service. Hedges, studies and stored networks need 1.1.0 or later. Upgrade its "
            "gateways and workers, or check the address."
        )
    return _BY_CODE.get(error.code(), ServiceError)(message)


def from_failure(job: job_pb2.Job, result: plan_pb2.Result) -> EntrepotError:
    """Translate a failed job, so that a fault in the input is the same error whoever finds it."""
    if job.failure.findings:
        return InvalidInputError(map(from_message, job.failure.findings))
    if job.failure.code in ("TOO_LARGE", "OVER_QUOTA"):
        return TooLargeError(job.failure.message)
    return JobFailedError(job, result)


def from_message(finding: job_pb2.Finding) -> Finding:
    """Translate a finding."""
    return Finding(
        finding.code,
        finding.message,
        finding.table,
        finding.index if finding.HasField("index") else None,
        finding.column,
        is_warning=finding.is_warning,
    )


def _violations(error: grpc.RpcError) -> list[Finding]:
    from google.rpc import error_details_pb2, status_pb2

    request = error_details_pb2.BadRequest()
    trailers: Any = error.trailing_metadata() or ()
    for key, value in trailers:
        if key == "grpc-status-details-bin":
            for detail in status_pb2.Status.FromString(value).details:
                detail.Unpack(request)
    findings = []
    for violation in request.field_violations:
        path = _FIELD_PATH.fullmatch(violation.field)
        assert path is not None
        table, index, column = path.groups()
        position = int(index) if index else None
        findings.append(Finding(violation.reason, violation.description, table, position, column))
    return findings
