"""What the client's methods on jobs, batches and networks have in common."""

import time
from collections.abc import Iterator
from typing import Any

from entrepot.client import errors
from entrepot.client.connection import Connection
from entrepot.errors import Finding, InvalidInputError
from entrepot.v1 import plan_pb2, problem_pb2
from entrepot.v1 import service_pb2 as rpc

_VALIDATED = ("problem", "options", "network_id", "edits")
_LONGEST_WAIT = 300.0


class Calls:
    """Makes calls over a connection."""

    def __init__(self, connection: Connection, *, checks_large_problems: bool = False) -> None:
        self._checks_large_problems = checks_large_problems
        self._connection = connection
        self._stub, self._call = connection.stub, connection.call

    def _submit(self, method: Any, request: Any) -> Any:
        """Make a call that carries a problem. A refusal has room for only its first errors."""
        if self._checks_large_problems and hasattr(request, "options"):
            _check_if_large(request.problem, request.options)
        try:
            return self._call(method, request)
        except InvalidInputError as error:
            if len(error.findings) == 1:
                raise
            given = {f.name: value for f, value in request.ListFields() if f.name in _VALIDATED}
            found = self._findings(rpc.ValidateProblemRequest(**given))
            in_full = [finding for finding in found if not finding.is_warning]
            if len(in_full) <= len(error.findings):
                raise
            raise InvalidInputError(in_full) from None

    def _findings(self, request: rpc.ValidateProblemRequest) -> list[Finding]:
        response = self._call(self._stub.ValidateProblem, request)
        return [errors.from_message(finding) for finding in response.findings]

    def _wait(self, method: Any, request: Any, kind: str, seconds: float) -> Any:
        """Call WaitJob or WaitBatch until the record has ended or the time is up."""
        end = time.monotonic() + seconds
        while True:
            request.timeout_seconds = min(max(end - time.monotonic(), 0.0), _LONGEST_WAIT)
            record = getattr(self._call(method, request), kind)
            if record.HasField("end_time") or time.monotonic() >= end:
                return record

    def _pages(self, method: Any, request: Any) -> Iterator[Any]:
        while True:
            page = self._call(method, request)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token


def _check_if_large(problem: problem_pb2.Problem, options: plan_pb2.SolveOptions) -> None:
    """In place of a private gateway: a problem that was just read is mostly checked already."""
    from entrepot.problem.size import check_lane_count, check_size, is_large
    from entrepot.problem.validation import check

    if is_large(problem):
        check_lane_count(problem)
        check(problem, options)
        check_size(problem, options)
