"""Decides whether a submission is accepted, and says all that is wrong with it if not."""

import asyncio
import hashlib
import math
from collections.abc import Iterator

from entrepot.errors import Finding, InvalidInputError, TooLargeError
from entrepot.options import with_defaults
from entrepot.size import lanes_to_generate
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2, problem_pb2, service_pb2
from entrepot_gateway.errors import invalid, past_limit
from entrepot_gateway.offload import Offload
from entrepot_gateway.settings import GatewaySettings
from entrepot_gateway.tasks import TOO_LARGE
from entrepot_jobs.store import Member, Submission

BASE_NAME = "base"

_LONGEST_NAME, _LONGEST_REQUEST_ID = 200, 128
# About a tenth of a second's work each.
_HEAVY_BYTES, _HEAVY_LANES = 1_000_000, 10_000
_STAIRCASES = {plan_pb2.FREIGHT_SOS2, plan_pb2.FREIGHT_BIGM, plan_pb2.FREIGHT_HULL}

Request = service_pb2.SubmitJobRequest | service_pb2.SolveRequest | service_pb2.SubmitBatchRequest


class Admission:
    """Applies validation and the gateway's limits."""

    def __init__(self, settings: GatewaySettings, offload: Offload) -> None:
        self._settings = settings
        self._offload = offload

    async def findings(
        self, problem: problem_pb2.Problem, options: plan_pb2.SolveOptions
    ) -> list[job_pb2.Finding]:
        """Return the errors, those of passing a limit included, and the warnings."""
        data = problem.SerializeToString()
        limit = self._settings.max_model_size or 0  # Without one, it depends on the method.
        is_heavy = (
            len(data) > _HEAVY_BYTES
            or lanes_to_generate(problem) > _HEAVY_LANES
            or (options.freight in _STAIRCASES and len(data) > _HEAVY_BYTES / 50)
        )
        [answer] = await self._offload.run(
            "inspect", data, options.SerializeToString(), b"%d" % limit, is_heavy=is_heavy
        )
        findings = list(service_pb2.ValidateProblemResponse.FromString(answer).findings)
        if excess := self._time_excess(options):
            findings.insert(0, job_pb2.Finding(code=TOO_LARGE, message=excess))
        return findings

    async def admit(
        self, caller: str, request: Request
    ) -> tuple[Submission, list[job_pb2.Finding]]:
        """Return a request as it is stored, and its warnings; or raise the reason to refuse it."""
        findings = await self.findings(request.problem, request.options)
        errors = [*_label_errors(request)]
        errors += [_error(f) for f in findings if not f.is_warning and f.code != TOO_LARGE]
        if errors:
            raise InvalidInputError(errors)
        for finding in findings:
            if finding.code == TOO_LARGE:
                raise TooLargeError(finding.message)
        submission = Submission(
            caller=caller,
            name=request.name,
            problem=request.problem.SerializeToString(),
            start=request.start if request.HasField("start") else None,
            request_id=request.request_id,
            digest=await asyncio.to_thread(_digest, request) if request.request_id else "",
            max_unfinished=self._settings.max_unfinished_jobs,
        )
        return submission, findings

    def members(self, request: service_pb2.SubmitBatchRequest) -> list[Member]:
        """Return a batch's jobs. Their edits are left to the workers, where each fails alone."""
        count = len(request.scenarios) + sum(map(_combinations, request.sweeps))
        if count > self._settings.max_scenarios:
            what = f"The batch has {min(count, 10**18):,} scenarios"
            raise past_limit("ENTREPOT_MAX_SCENARIOS", what, self._settings.max_scenarios)
        members = []
        for scenario in [batch_pb2.Scenario(name=BASE_NAME), *self._scenarios(request)]:
            options = with_defaults(request.options)
            options.MergeFrom(scenario.options)
            excess = self._time_excess(options)
            failure = job_pb2.Failure(code=TOO_LARGE, message=excess) if excess else None
            members.append(Member(scenario, options, failure))
        return members

    def _scenarios(self, request: service_pb2.SubmitBatchRequest) -> list[batch_pb2.Scenario]:
        # Imported late, since a gateway that serves a single solve should start quickly.
        from entrepot.scenarios import expand_sweep

        placed = [("scenarios", i, scenario) for i, scenario in enumerate(request.scenarios)]
        errors = []
        copied = sum(_combinations(sweep) * _shared_bytes(sweep) for sweep in request.sweeps)
        if copied > self._settings.max_message_mb << 20:
            what = f"The sweeps' scenarios come to {copied >> 20:,} MB"
            raise past_limit("ENTREPOT_MAX_MESSAGE_MB", what, self._settings.max_message_mb)
        for index, sweep in enumerate(request.sweeps):
            try:
                placed += [("sweeps", index, scenario) for scenario in expand_sweep(sweep)]
            except InvalidInputError as error:
                errors += [Finding(f.code, str(f), "sweeps", index) for f in error.findings]
        names = {BASE_NAME}
        for field, index, scenario in placed:
            if not scenario.name.strip() or len(scenario.name) > _LONGEST_NAME:
                message = f"a scenario needs a name of at most {_LONGEST_NAME} characters"
                errors.append(invalid(field, message, index, "name"))
            elif scenario.name in names:
                message = f"the name {scenario.name!r} is taken"
                errors.append(Finding("DUPLICATE", message, field, index, "name"))
            names.add(scenario.name)
        if errors:
            raise InvalidInputError(errors)
        return [scenario for _, _, scenario in placed]

    def _time_excess(self, options: plan_pb2.SolveOptions) -> str:
        seconds, most = with_defaults(options).time_limit, self._settings.max_time_limit
        if not most < seconds < math.inf:
            return ""
        return str(past_limit("ENTREPOT_MAX_TIME_LIMIT", f"The time limit is {seconds:g} s", most))


def _label_errors(request: Request) -> Iterator[Finding]:
    for field, longest in [("name", _LONGEST_NAME), ("request_id", _LONGEST_REQUEST_ID)]:
        if len(getattr(request, field)) > longest:
            yield invalid(field, f"it is longer than {longest} characters")


def _error(finding: job_pb2.Finding) -> Finding:
    index = finding.index if finding.HasField("index") else None
    return Finding(finding.code, finding.message, finding.table, index, finding.column)


def _combinations(sweep: batch_pb2.Sweep) -> int:
    return math.prod(max(1, len(axis.values)) for axis in sweep.axes)


def _shared_bytes(sweep: batch_pb2.Sweep) -> int:
    return sweep.scenario.ByteSize() + sum(axis.edit.ByteSize() for axis in sweep.axes)


def _digest(request: Request) -> str:
    return hashlib.sha256(request.SerializeToString(deterministic=True)).hexdigest()
