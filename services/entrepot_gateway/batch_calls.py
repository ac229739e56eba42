"""The calls on batches."""

from entrepot.v1 import service_pb2 as pb
from entrepot_gateway import admission, tasks
from entrepot_gateway.call import Call, downloads, uploads, waits
from entrepot_gateway.calls import Calls
from entrepot_gateway.limits import past_limit
from entrepot_jobs.records import Outlined


class BatchCalls(Calls):
    """service.proto describes each."""

    @uploads
    async def SubmitBatch(self, call: Call) -> None:
        batch, warnings, _ = await self._submit(call, admission.admit_batch)
        await call.send(pb.SubmitBatchResponse(batch=batch).SerializeToString() + warnings)

    async def GetBatch(self, request: pb.GetBatchRequest, call: Call) -> pb.GetBatchResponse:
        batch = await self._store.get(call.caller, "batch", request.batch_id)
        return pb.GetBatchResponse(batch=batch)

    async def ListBatches(
        self, request: pb.ListBatchesRequest, call: Call
    ) -> pb.ListBatchesResponse:
        batches, token = await self._page(call, "batch", request)
        return pb.ListBatchesResponse(batches=batches, next_page_token=token)

    async def WatchBatch(self, request: pb.WatchBatchRequest, call: Call) -> None:
        async with self._watch(call, "batch", request.batch_id, request.after_sequence) as events:
            async for event in events:
                await call.send(pb.WatchBatchResponse(event=event))

    @waits
    async def WaitBatch(self, request: pb.WaitBatchRequest, call: Call) -> pb.WaitBatchResponse:
        batch = await self._wait(call, "batch", request.batch_id, request)
        return pb.WaitBatchResponse(batch=batch)

    async def CancelBatch(
        self, request: pb.CancelBatchRequest, call: Call
    ) -> pb.CancelBatchResponse:
        return pb.CancelBatchResponse(batch=await self._cancel(call, "batch", request.batch_id))

    async def DeleteBatch(
        self, request: pb.DeleteBatchRequest, call: Call
    ) -> pb.DeleteBatchResponse:
        await self._delete(call, "batch", request.batch_id, force=request.force)
        return pb.DeleteBatchResponse()

    @downloads
    async def CompareBatch(self, request: pb.CompareBatchRequest, call: Call) -> bytes:
        jobs = await self._outlines(call, request.batch_id)
        return await self._offload.run(call.caller, tasks.comparison, jobs)

    async def _outlines(self, call: Call, batch_id: str) -> list[Outlined]:
        jobs, size, most = [], 0, self._settings.max_message_mb
        async for job in self._store.outlines(call.caller, batch_id):
            jobs.append(job)
            if (size := size + len(job.own) + len(job.offer)) > most << 20:
                what = f"The batch's designs come to over {most:,} MB"
                raise past_limit("ENTREPOT_MAX_MESSAGE_MB", what, most)
        return jobs
