"""The calls on single problems and jobs."""

import grpc

from entrepot.v1 import service_pb2 as pb
from entrepot_gateway import admission, tasks
from entrepot_gateway.call import Call, downloads, uploads, waits
from entrepot_gateway.calls import Calls, joined, with_problem
from entrepot_gateway.errors import CallError
from entrepot_jobs.packing import nest


class JobCalls(Calls):
    """service.proto describes each."""

    @uploads
    async def ValidateProblem(self, call: Call) -> None:
        async with call.upload() as data:
            await call.send(await self._check(call, admission.validate_problem, data))

    @uploads
    async def SubmitJob(self, call: Call) -> None:
        job, warnings, _ = await self._submit(call, admission.admit_job)
        await call.send(pb.SubmitJobResponse(job=job).SerializeToString() + warnings)

    async def GetJob(self, request: pb.GetJobRequest, call: Call) -> pb.GetJobResponse:
        return pb.GetJobResponse(job=await self._store.get(call.caller, "job", request.job_id))

    async def ListJobs(self, request: pb.ListJobsRequest, call: Call) -> pb.ListJobsResponse:
        jobs, token = await self._page(call, "job", request)
        return pb.ListJobsResponse(jobs=jobs, next_page_token=token)

    async def WatchJob(self, request: pb.WatchJobRequest, call: Call) -> None:
        async with self._watch(call, "job", request.job_id, request.after_sequence) as events:
            async for event in events:
                await call.send(pb.WatchJobResponse(event=event))

    @waits
    async def WaitJob(self, request: pb.WaitJobRequest, call: Call) -> pb.WaitJobResponse:
        return pb.WaitJobResponse(job=await self._wait(call, "job", request.job_id, request))

    @downloads
    async def GetResult(self, request: pb.GetResultRequest, call: Call) -> bytes:
        job, parts, token = await self._results.fetch(
            call.caller, request.job_id, omit_tables=request.omit_tables
        )
        return await joined(nest(pb.GetResultResponse(job=job, page_token=token), "result", parts))

    @downloads
    async def ListPlanRows(self, request: pb.ListPlanRowsRequest, call: Call) -> bytes:
        return await self._results.rows(call.caller, request)

    @downloads
    async def GetProblem(self, request: pb.GetProblemRequest, call: Call) -> bytes:
        inputs = await self._store.inputs(call.caller, "job", request.job_id)
        if not inputs.scenario:
            return await with_problem(pb.GetProblemResponse(), inputs.problem)
        response, fault = await self._offload.run(call.caller, tasks.edited_problem, *inputs)
        if fault:
            raise CallError(grpc.StatusCode.FAILED_PRECONDITION, fault)
        return response

    async def CancelJob(self, request: pb.CancelJobRequest, call: Call) -> pb.CancelJobResponse:
        return pb.CancelJobResponse(job=await self._cancel(call, "job", request.job_id))

    async def DeleteJob(self, request: pb.DeleteJobRequest, call: Call) -> pb.DeleteJobResponse:
        await self._delete(call, "job", request.job_id, force=request.force)
        return pb.DeleteJobResponse()

    @uploads
    async def Solve(self, call: Call) -> None:
        job, _, omit_tables = await self._submit(call, admission.admit_job)
        response = pb.SolveResponse()
        async with self._watch(call, "job", job.job_id, 0) as events:
            async for event in events:
                response = pb.SolveResponse(event=event)
                if not response.event.final:
                    await call.send(response)
        async with call.caller.turn(call.caller.transferring):
            found = await self._results.fetch(call.caller, job.job_id, omit_tables=omit_tables)
            await call.send(await joined(nest(response, "result", found.parts)))
