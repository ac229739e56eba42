"""The calls that answer the questions of a design study."""

import grpc

from entrepot.analysis.study.answers import is_study, today_job
from entrepot.analysis.study.breakdown import check_distances
from entrepot.v1 import service_pb2 as pb
from entrepot_gateway import study_tasks
from entrepot_gateway.batch_calls import BatchCalls
from entrepot_gateway.call import Call, downloads, uploads
from entrepot_gateway.calls import joined
from entrepot_gateway.errors import CallError
from entrepot_jobs import records


class StudyCalls(BatchCalls):
    """service.proto describes each."""

    @uploads
    async def SubmitStudy(self, call: Call) -> None:
        batch, warnings, _ = await self._submit(call, study_tasks.admit_study)
        await call.send(pb.SubmitStudyResponse(batch=batch).SerializeToString() + warnings)

    @downloads
    async def GetStudy(self, request: pb.GetStudyRequest, call: Call) -> bytes:
        outlines = await self._outlines(call, request.batch_id)
        jobs = [records.job(outline.stored) for outline in outlines]
        if len(jobs) > 1 and not is_study(jobs):
            raise CallError(grpc.StatusCode.FAILED_PRECONDITION, "The batch is not a study.")
        wanted = [jobs[0].job_id, today.job_id] if (today := today_job(jobs)) else []
        results = {job_id: await self._whole_result(call, job_id) for job_id in wanted}
        inputs = await self._store.inputs(call.caller, "job", jobs[0].job_id)
        return await self._offload.run(
            call.caller, study_tasks.answers, inputs.problem, outlines, results
        )

    @downloads
    async def GetBreakdown(self, request: pb.GetBreakdownRequest, call: Call) -> bytes:
        check_distances(within := list(request.within))
        if (await self._store.get(call.caller, "job", request.job_id)).hedged_scenarios:
            message = "A hedge has a plan for each scenario, and no breakdown of its own."
            raise CallError(grpc.StatusCode.FAILED_PRECONDITION, message)
        result = await self._whole_result(call, request.job_id)
        inputs = await self._store.inputs(call.caller, "job", request.job_id)
        response = await self._offload.run(
            call.caller, study_tasks.breakdown, list(inputs), result, within
        )
        if response is None:
            raise CallError(grpc.StatusCode.FAILED_PRECONDITION, "The job has no plan.")
        return response

    @uploads
    async def ProposeSites(self, call: Call) -> None:
        async with call.upload() as data:
            await call.send(await self._check(call, study_tasks.proposal, data))

    async def _whole_result(self, call: Call, job_id: str) -> bytes:
        fetched = await self._results.fetch(call.caller, job_id, omit_tables=False)
        return await joined(fetched.parts)
