"""The client's methods on batches."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Unpack

from entrepot.client import requests
from entrepot.client.calls import Calls
from entrepot.client.requests import NetworkLike, PlanLike, ScenariosLike, States
from entrepot.options import Options, solve_options
from entrepot.v1 import batch_pb2, edit_pb2
from entrepot.v1 import service_pb2 as rpc


class BatchCalls(Calls):
    """Part of the Client."""

    def submit_batch(
        self,
        problem: NetworkLike,
        scenarios: ScenariosLike,
        *,
        start: PlanLike | None = None,
        fix_contracts: PlanLike | None = None,
        cold_start: bool = False,
        name: str = "",
        request_id: str | None = None,
        labels: Mapping[str, str] | None = None,
        edits: Iterable[edit_pb2.Edit] = (),
        start_job: str = "",
        priority: int = 0,
        max_wait: float | None = None,
        **options: Unpack[Options],
    ) -> batch_pb2.Batch:
        """Queue a base problem and its scenarios: a YAML file, or Scenario and Sweep messages.

        The options given here win over a file's, and a scenario's own win over both.
        """
        request = requests.as_batch(scenarios)
        request.MergeFrom(
            rpc.SubmitBatchRequest(
                **requests.network_fields(problem, edits, fix_contracts),
                labels=labels,
                start_job_id=start_job,
                priority=priority,
                max_wait_seconds=max_wait or 0,
                options=solve_options(**options),
                start=None if start is None else requests.as_plan(start),
                cold_start=cold_start,
                name=name,
                request_id=requests.request_id_or_new(request_id),
            )
        )
        response: rpc.SubmitBatchResponse = self._submit(self._stub.SubmitBatch, request)
        return response.batch

    def wait_batch(self, batch_id: str) -> batch_pb2.Comparison:
        """Return a batch's comparison once all its jobs have ended."""
        for _event in self.watch_batch(batch_id):
            pass
        return self.compare(batch_id)

    def watch_batch(self, batch_id: str, *, after: int = 0) -> Iterator[batch_pb2.BatchEvent]:
        """Yield the events of all a batch's jobs that follow `after`, up to a final one."""
        request = rpc.WatchBatchRequest(batch_id=batch_id, after_sequence=after)
        return self._connection.watch(self._stub.WatchBatch, request)

    def batch(self, batch_id: str, *, wait: float = 0.0) -> batch_pb2.Batch:
        """Return a batch and its jobs now, or after waiting up to `wait` seconds for its end."""
        if wait:
            request = rpc.WaitBatchRequest(batch_id=batch_id)
            batch: batch_pb2.Batch = self._wait(self._stub.WaitBatch, request, "batch", wait)
            return batch
        return self._call(self._stub.GetBatch, rpc.GetBatchRequest(batch_id=batch_id)).batch

    def batches(
        self,
        *,
        labels: Mapping[str, str] | None = None,
        states: States = (),
        request_id: str = "",
        caller: str = "",
    ) -> Iterator[batch_pb2.Batch]:
        """Yield the batches that fit, newest first, without their jobs. See `jobs`."""
        request = rpc.ListBatchesRequest(
            labels=labels, states=requests.as_states(states), request_id=request_id, caller=caller
        )
        for page in self._pages(self._stub.ListBatches, request):
            yield from page.batches

    def compare(self, batch_id: str) -> batch_pb2.Comparison:
        """Set each scenario's best plan so far beside the base's."""
        request = rpc.CompareBatchRequest(batch_id=batch_id)
        return self._call(self._stub.CompareBatch, request).comparison

    def cancel_batch(self, batch_id: str) -> batch_pb2.Batch:
        """Ask every job of a batch to stop and keep its best plan."""
        return self._call(self._stub.CancelBatch, rpc.CancelBatchRequest(batch_id=batch_id)).batch

    def delete_batch(self, batch_id: str, *, force: bool = False) -> None:
        """Free all that is stored of a batch. One that has not ended needs `force`."""
        self._call(self._stub.DeleteBatch, rpc.DeleteBatchRequest(batch_id=batch_id, force=force))
