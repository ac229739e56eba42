"""The calls of service.proto. `guard` turns the errors raised here into statuses."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncGenerator, AsyncIterator, Iterator
from typing import Any

import grpc

from entrepot.errors import InvalidInputError
from entrepot.options import with_defaults
from entrepot.v1 import job_pb2, problem_pb2
from entrepot.v1 import service_pb2 as pb
from entrepot.v1.service_pb2_grpc import EntrepotServiceServicer
from entrepot_gateway.admission import Admission
from entrepot_gateway.callers import Callers
from entrepot_gateway.errors import CallError, invalid, past_limit
from entrepot_gateway.offload import Offload
from entrepot_gateway.settings import GatewaySettings
from entrepot_gateway.watching import Watching
from entrepot_jobs import records
from entrepot_jobs.scripts import RefusedError
from entrepot_jobs.store import Kind, Store

log = logging.getLogger(__name__)

_PAGE_SIZE, _LARGEST_PAGE = 100, 1000
# Rows times edits, roughly: past this, a scenario is applied in a process of its own.
_HEAVY_EDITING = 100_000_000


class Servicer(EntrepotServiceServicer):
    """Every call is made in the name of its caller, who sees nobody else's jobs."""

    def __init__(
        self, settings: GatewaySettings, store: Store, watching: Watching, callers: Callers
    ) -> None:
        self._settings = settings
        self._store = store
        self._watching = watching
        self._caller = callers.identify
        self._offload = Offload()
        self._admission = Admission(settings, self._offload)

    async def ValidateProblem(
        self, request: pb.ValidateProblemRequest, context: Any
    ) -> pb.ValidateProblemResponse:
        findings = await self._admission.findings(request.problem, request.options)
        return pb.ValidateProblemResponse(findings=findings)

    async def SubmitJob(
        self, request: pb.SubmitJobRequest | pb.SolveRequest, context: Any
    ) -> pb.SubmitJobResponse:
        caller = self._caller(context)
        submission, warnings = await self._admission.admit(caller, request)
        with self._quota(1):
            job = await self._store.submit_job(submission, with_defaults(request.options))
        log.info("job accepted", extra={"job_id": job.job_id, "caller": caller})
        return pb.SubmitJobResponse(job=job, warnings=warnings)

    async def GetJob(self, request: pb.GetJobRequest, context: Any) -> pb.GetJobResponse:
        return pb.GetJobResponse(job=await self._store.job(self._caller(context), request.job_id))

    async def ListJobs(self, request: pb.ListJobsRequest, context: Any) -> pb.ListJobsResponse:
        rows, token = await self._page("job", request, context)
        return pb.ListJobsResponse(jobs=map(records.job, rows), next_page_token=token)

    async def WatchJob(
        self, request: pb.WatchJobRequest, context: Any
    ) -> AsyncIterator[pb.WatchJobResponse]:
        async with self._watch("job", request.job_id, request.after_sequence, context) as events:
            async for event in events:
                yield pb.WatchJobResponse(event=event)

    async def GetResult(self, request: pb.GetResultRequest, context: Any) -> pb.GetResultResponse:
        job, result = await self._store.result(self._caller(context), request.job_id)
        return pb.GetResultResponse(job=job, result=result)

    async def GetProblem(
        self, request: pb.GetProblemRequest, context: Any
    ) -> pb.GetProblemResponse:
        inputs = await self._store.inputs(self._caller(context), request.job_id)
        is_heavy = len(inputs.problem) * len(inputs.scenario) > _HEAVY_EDITING
        data, fault = await self._offload.run("edit", *inputs, is_heavy=is_heavy)
        if fault:
            raise CallError(grpc.StatusCode.FAILED_PRECONDITION, fault.decode())
        return pb.GetProblemResponse(problem=problem_pb2.Problem.FromString(data))

    async def CancelJob(self, request: pb.CancelJobRequest, context: Any) -> pb.CancelJobResponse:
        job = await self._store.job(self._caller(context), request.job_id, cancel=True)
        log.info("job cancelled by its caller", extra={"job_id": job.job_id})
        return pb.CancelJobResponse(job=job)

    async def DeleteJob(self, request: pb.DeleteJobRequest, context: Any) -> pb.DeleteJobResponse:
        await self._store.delete(self._caller(context), "job", request.job_id, force=request.force)
        log.info("job deleted", extra={"job_id": request.job_id})
        return pb.DeleteJobResponse()

    async def Solve(
        self, request: pb.SolveRequest, context: Any
    ) -> AsyncIterator[pb.SolveResponse]:
        job: job_pb2.Job = (await self.SubmitJob(request, context)).job
        async with self._watch("job", job.job_id, 0, context) as events:
            async for event in events:
                result = None
                if event is not None and event.final:
                    _, result = await self._store.result(self._caller(context), job.job_id)
                yield pb.SolveResponse(event=event, result=result)

    async def SubmitBatch(
        self, request: pb.SubmitBatchRequest, context: Any
    ) -> pb.SubmitBatchResponse:
        caller = self._caller(context)
        members = await asyncio.to_thread(self._admission.members, request)
        submission, warnings = await self._admission.admit(caller, request)
        with self._quota(len(members)):
            batch = await self._store.submit_batch(submission, members, warm=not request.cold_start)
        fields = {"batch_id": batch.batch_id, "jobs": len(members), "caller": caller}
        log.info("batch accepted", extra=fields)
        return pb.SubmitBatchResponse(batch=batch, warnings=warnings)

    async def GetBatch(self, request: pb.GetBatchRequest, context: Any) -> pb.GetBatchResponse:
        batch = await self._store.batch(self._caller(context), request.batch_id)
        return pb.GetBatchResponse(batch=batch)

    async def ListBatches(
        self, request: pb.ListBatchesRequest, context: Any
    ) -> pb.ListBatchesResponse:
        rows, token = await self._page("batch", request, context)
        return pb.ListBatchesResponse(batches=map(records.batch, rows), next_page_token=token)

    async def WatchBatch(
        self, request: pb.WatchBatchRequest, context: Any
    ) -> AsyncIterator[pb.WatchBatchResponse]:
        watch = self._watch("batch", request.batch_id, request.after_sequence, context)
        async with watch as events:
            async for event in events:
                yield pb.WatchBatchResponse(event=event)

    async def CancelBatch(
        self, request: pb.CancelBatchRequest, context: Any
    ) -> pb.CancelBatchResponse:
        batch = await self._store.batch(self._caller(context), request.batch_id, cancel=True)
        log.info("batch cancelled by its caller", extra={"batch_id": batch.batch_id})
        return pb.CancelBatchResponse(batch=batch)

    async def DeleteBatch(
        self, request: pb.DeleteBatchRequest, context: Any
    ) -> pb.DeleteBatchResponse:
        caller = self._caller(context)
        await self._store.delete(caller, "batch", request.batch_id, force=request.force)
        log.info("batch deleted", extra={"batch_id": request.batch_id})
        return pb.DeleteBatchResponse()

    async def CompareBatch(
        self, request: pb.CompareBatchRequest, context: Any
    ) -> pb.CompareBatchResponse:
        from entrepot.scenarios import compare

        entries = await self._store.outlines(self._caller(context), request.batch_id)
        return pb.CompareBatchResponse(comparison=await asyncio.to_thread(compare, entries))

    async def _page(
        self, kind: Kind, request: pb.ListJobsRequest | pb.ListBatchesRequest, context: Any
    ) -> tuple[list[records.Fields], str]:
        token = request.page_token
        if request.page_size < 0:
            raise InvalidInputError([invalid("page_size", "it is negative")])
        if token and not (token.isascii() and token.isdecimal() and len(token) < 16):
            raise InvalidInputError([invalid("page_token", "it is not one that a list returned")])
        size = min(request.page_size or _PAGE_SIZE, _LARGEST_PAGE)
        return await self._store.page(self._caller(context), kind, size, token)

    def _watch(
        self, kind: Kind, record_id: str, after: int, context: Any
    ) -> contextlib.aclosing[AsyncGenerator[Any]]:
        if after < 0:
            raise InvalidInputError([invalid("after_sequence", "it is negative")])
        caller = self._caller(context)
        return contextlib.aclosing(self._watching.watch(caller, kind, record_id, after))

    @contextlib.contextmanager
    def _quota(self, jobs: int) -> Iterator[None]:
        try:
            yield
        except RefusedError as error:
            if error.code != "QUOTA":
                raise
            what = f"You would have {int(error.detail) + jobs:,} unfinished jobs"
            limit = self._settings.max_unfinished_jobs
            raise past_limit("ENTREPOT_MAX_UNFINISHED_JOBS", what, limit) from None
