"""The gateway's work on whole problems, as functions from bytes to bytes.

Run as a program, it does one of them and exits: see `offload`.
"""

import sys
from collections.abc import Callable

from entrepot.errors import EntrepotError, Finding, InvalidInputError, TooLargeError
from entrepot.size import check_lane_count, check_size
from entrepot.v1 import plan_pb2, problem_pb2, service_pb2
from entrepot.validation import validate
from entrepot_jobs import frames, records
from entrepot_jobs.inputs import Inputs, problem_of

TOO_LARGE = "TOO_LARGE"


def inspect(problem_data: bytes, options_data: bytes, size_limit: bytes) -> list[bytes]:
    """Return a ValidateProblemResponse, in which a model past the limit is one more error."""
    problem = problem_pb2.Problem.FromString(problem_data)
    options = plan_pb2.SolveOptions.FromString(options_data)
    findings: list[Finding] = []
    try:
        check_lane_count(problem, int(size_limit))
        findings = validate(problem, options)
        if all(finding.is_warning for finding in findings):
            check_size(problem, options, int(size_limit))
    except InvalidInputError as error:
        findings = error.findings + findings
    except TooLargeError as error:
        findings.insert(0, Finding(TOO_LARGE, str(error)))
    response = service_pb2.ValidateProblemResponse(findings=map(records.finding, findings))
    return [response.SerializeToString()]


def edit(*inputs: bytes) -> list[bytes]:
    """Return a scenario's Problem and nothing, or nothing and why it cannot be made."""
    try:
        return [problem_of(Inputs(*inputs)).SerializeToString(), b""]
    except EntrepotError as error:
        return [b"", str(error)[:500].encode()]


TASKS: dict[str, Callable[..., list[bytes]]] = {"inspect": inspect, "edit": edit}

if __name__ == "__main__":
    name, arguments = frames.read(sys.stdin.buffer)
    frames.write(sys.stdout.buffer, name, *TASKS[name](*arguments))
