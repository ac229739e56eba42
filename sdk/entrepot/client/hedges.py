"""The client's methods on hedges. Once submitted, a hedge is a job."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

from entrepot.client import requests
from entrepot.client.jobs import JobCalls
from entrepot.client.requests import NetworkLike, PlanLike
from entrepot.options import Options, solve_options
from entrepot.v1 import batch_pb2, edit_pb2, hedge_pb2, job_pb2, plan_pb2
from entrepot.v1 import service_pb2 as rpc

FuturesLike = (
    hedge_pb2.Futures
    | Iterable[batch_pb2.Scenario | batch_pb2.Sweep | hedge_pb2.Draw]
    | str
    | os.PathLike[str]
)


class HedgeCalls(JobCalls):
    """Part of the Client."""

    def hedge(
        self,
        problem: NetworkLike,
        futures: FuturesLike,
        *,
        on_progress: Callable[[plan_pb2.Progress], object] | None = None,
        **keywords: Any,
    ) -> plan_pb2.Result:
        """Submit a hedge, with the keywords of `submit_hedge`, and wait for its result.

        Ctrl-C cancels it before it is passed on.
        """
        job = self.submit_hedge(problem, futures, **keywords)
        try:
            return self.wait(job.job_id, on_progress=on_progress)
        except KeyboardInterrupt:
            self.cancel(job.job_id)
            raise

    def submit_hedge(
        self,
        problem: NetworkLike,
        futures: FuturesLike,
        *,
        start: PlanLike | None = None,
        fix_contracts: PlanLike | None = None,
        name: str = "",
        request_id: str | None = None,
        labels: Mapping[str, str] | None = None,
        edits: Iterable[edit_pb2.Edit] = (),
        start_job: str = "",
        priority: int = 0,
        max_wait: float | None = None,
        **options: Unpack[Options],
    ) -> job_pb2.Job:
        """Queue the search for the one design that serves all scenarios at the least expected cost.

        `futures` is a file of scenarios, or Scenario and Sweep messages and a Draw. The options
        given here win over a file's.
        """
        request = _as_request(futures)
        request.MergeFrom(
            rpc.SubmitHedgeRequest(
                **requests.network_fields(problem, edits, fix_contracts),
                options=solve_options(**options),
                start=None if start is None else requests.as_plan(start),
                start_job_id=start_job,
                priority=priority,
                max_wait_seconds=max_wait or 0,
                name=name,
                labels=labels,
                request_id=requests.request_id_or_new(request_id),
            )
        )
        response: rpc.SubmitHedgeResponse = self._submit(self._stub.SubmitHedge, request)
        return response.job


def _as_request(futures: FuturesLike) -> rpc.SubmitHedgeRequest:
    if isinstance(futures, hedge_pb2.Futures):
        return rpc.SubmitHedgeRequest(futures=futures)
    if isinstance(futures, str | os.PathLike):
        from entrepot.io.scenario_files.hedge import read_futures

        read, options = read_futures(Path(futures))
        return rpc.SubmitHedgeRequest(futures=read, options=options)
    request = rpc.SubmitHedgeRequest()
    for part in futures:
        if isinstance(part, batch_pb2.Scenario):
            request.futures.scenarios.append(part)
        elif isinstance(part, batch_pb2.Sweep):
            request.futures.sweeps.append(part)
        elif request.futures.HasField("draw"):
            raise ValueError("A hedge has at most one Draw.")
        else:
            request.futures.draw.CopyFrom(part)
    return request
