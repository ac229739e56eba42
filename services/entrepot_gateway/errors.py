"""Turns errors into gRPC statuses, with the details that Google's API guidelines ask for."""

import re
from collections.abc import Sequence

import grpc
from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.rpc import error_details_pb2, status_pb2

from entrepot.errors import EntrepotError, Finding, InvalidInputError, TooLargeError
from entrepot.v1 import problem_pb2
from entrepot_jobs import records
from entrepot_jobs.blobs import BlobGoneError
from entrepot_jobs.scripts import RefusedError, StoreUnavailableError

# Clients refuse trailers past 8 kB, and would then show no reason at all.
_VIOLATION_BYTES = 4000

_REFUSALS = {
    "NOT_FOUND": (grpc.StatusCode.NOT_FOUND, "You have no such {}."),
    "CONFLICT": (grpc.StatusCode.ALREADY_EXISTS, "The request id was used for other content."),
    "IN_BATCH": (grpc.StatusCode.FAILED_PRECONDITION, "The job goes only with its batch, {}."),
    "NO_PLAN": (grpc.StatusCode.FAILED_PRECONDITION, "The job {} has no plan to start from."),
    "UNFINISHED": (
        grpc.StatusCode.FAILED_PRECONDITION,
        "The {} has not ended: cancel it first, or delete it by force.",
    ),
}


class CallError(EntrepotError):
    """A call ends with this status."""

    def __init__(self, code: grpc.StatusCode, message: str, *details: Message) -> None:
        super().__init__(message)
        self.code = code
        self.details = details

    def trailers(self) -> tuple[tuple[str, bytes], ...]:
        """Return the metadata that carries the details."""
        status = status_pb2.Status(code=self.code.value[0], message=str(self))
        for detail in self.details:
            status.details.add().Pack(detail)
        return (("grpc-status-details-bin", status.SerializeToString()),)


def unavailable(message: str) -> CallError:
    """Return the status of a call that may be made again, though it may have taken effect."""
    retry = error_details_pb2.RetryInfo(retry_delay=Duration(seconds=1))
    return CallError(grpc.StatusCode.UNAVAILABLE, message, retry)


def as_call_error(error: Exception) -> CallError | None:
    """Return the status for an error that is part of the contract."""
    match error:
        case CallError():
            return error
        case InvalidInputError():
            return _invalid_argument(error.findings)
        case TooLargeError():
            named = re.search(r"ENTREPOT_\w+", str(error))
            quota = error_details_pb2.QuotaFailure()
            quota.violations.add(subject=named[0] if named else "", description=str(error))
            return CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, str(error), quota)
        case StoreUnavailableError():
            return unavailable(str(error))
        case BlobGoneError():
            return CallError(grpc.StatusCode.DATA_LOSS, str(error))
        case RefusedError():
            code, message = _REFUSALS[error.code]
            return CallError(code, message.format(error.detail))
    return None


def _invalid_argument(errors: Sequence[Finding]) -> CallError:
    request = error_details_pb2.BadRequest()
    for error in errors:
        violation = error_details_pb2.BadRequest.FieldViolation(
            field=_path(error)[:200], reason=error.code, description=error.message[:500]
        )
        if request.ByteSize() + violation.ByteSize() > _VIOLATION_BYTES:
            break
        request.field_violations.append(violation)
    total = error_details_pb2.ErrorInfo(
        reason="INVALID_INPUT", domain="entrepot", metadata={"errors": str(len(errors))}
    )
    # The message is sent twice, once with every byte beyond ASCII tripled.
    message = records.summary(errors).encode()[:600].decode(errors="ignore")
    return CallError(grpc.StatusCode.INVALID_ARGUMENT, message, request, total)


def _path(error: Finding) -> str:
    in_problem = not error.table or error.table in problem_pb2.Problem.DESCRIPTOR.fields_by_name
    row = error.table if error.index is None else f"{error.table}[{error.index}]"
    return ".".join(filter(None, ["problem" if in_problem else "", row, error.column]))
