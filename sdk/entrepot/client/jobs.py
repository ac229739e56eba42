"""The client's methods on single problems and jobs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Unpack

from entrepot.client import errors, requests
from entrepot.client.calls import Calls
from entrepot.client.requests import NetworkLike, PlanLike, States
from entrepot.errors import Finding, InvalidInputError
from entrepot.options import Options, solve_options
from entrepot.v1 import edit_pb2, job_pb2, plan_pb2, problem_pb2
from entrepot.v1 import service_pb2 as rpc


class JobCalls(Calls):
    """Part of the Client."""

    def validate(self, problem: NetworkLike, **options: Unpack[Options]) -> list[Finding]:
        """Return the errors and warnings that the service sees in a problem."""
        try:
            fields = requests.network_fields(problem)
            return self._findings(
                rpc.ValidateProblemRequest(**fields, options=solve_options(**options))
            )
        except InvalidInputError as error:
            return error.findings

    def solve(
        self,
        problem: NetworkLike,
        *,
        start: PlanLike | None = None,
        fix_contracts: PlanLike | None = None,
        on_progress: Callable[[plan_pb2.Progress], object] | None = None,
        name: str = "",
        request_id: str | None = None,
        labels: Mapping[str, str] | None = None,
        edits: Iterable[edit_pb2.Edit] = (),
        start_job: str = "",
        priority: int = 0,
        max_wait: float | None = None,
        **options: Unpack[Options],
    ) -> plan_pb2.Result:
        """Submit a problem and wait for its result. An infeasible one is a result, not an error.

        Ctrl-C cancels the job before it is passed on.
        """
        warnings: list[str] = []
        if not isinstance(problem, rpc.StoredNetwork):
            problem, warnings = requests.with_warnings(problem)
        job = self.submit(
            problem,
            start=start,
            fix_contracts=fix_contracts,
            name=name,
            request_id=request_id,
            labels=labels,
            edits=edits,
            start_job=start_job,
            priority=priority,
            max_wait=max_wait,
            **options,
        )
        try:
            result = self.wait(job.job_id, on_progress=on_progress)
        except KeyboardInterrupt:
            self.cancel(job.job_id)
            raise
        result.warnings[:] = [*warnings, *result.warnings]
        return result

    def submit(
        self,
        problem: NetworkLike,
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
        """Queue a problem. The same `request_id` with the same content gives the same job."""
        request = rpc.SubmitJobRequest(
            **requests.network_fields(problem, edits, fix_contracts),
            labels=labels,
            start_job_id=start_job,
            priority=priority,
            max_wait_seconds=max_wait or 0,
            options=solve_options(**options),
            start=None if start is None else requests.as_plan(start),
            name=name,
            request_id=requests.request_id_or_new(request_id),
        )
        response: rpc.SubmitJobResponse = self._submit(self._stub.SubmitJob, request)
        return response.job

    def wait(
        self, job_id: str, *, on_progress: Callable[[plan_pb2.Progress], object] | None = None
    ) -> plan_pb2.Result:
        """Return a job's result once it has ended, and raise JobFailedError if it failed."""
        for event in self.watch(job_id):
            if on_progress is not None and event.job.HasField("progress"):
                on_progress(event.job.progress)
        return self._final_result(job_id)

    def _final_result(self, job_id: str) -> plan_pb2.Result:
        response = self._result(job_id, omit_tables=False)
        if response.job.state == job_pb2.JOB_STATE_FAILED:
            raise errors.from_failure(response.job, response.result)
        return response.result

    def watch(self, job_id: str, *, after: int = 0) -> Iterator[job_pb2.JobEvent]:
        """Yield a job's events that follow the sequence number `after`, up to the final one."""
        request = rpc.WatchJobRequest(job_id=job_id, after_sequence=after)
        return self._connection.watch(self._stub.WatchJob, request)

    def job(self, job_id: str, *, wait: float = 0.0) -> job_pb2.Job:
        """Return a job as it is now, or after waiting up to `wait` seconds for it to end."""
        if wait:
            request = rpc.WaitJobRequest(job_id=job_id)
            job: job_pb2.Job = self._wait(self._stub.WaitJob, request, "job", wait)
            return job
        return self._call(self._stub.GetJob, rpc.GetJobRequest(job_id=job_id)).job

    def jobs(
        self,
        *,
        labels: Mapping[str, str] | None = None,
        states: States = (),
        request_id: str = "",
        caller: str = "",
    ) -> Iterator[job_pb2.Job]:
        """Yield the jobs that fit, newest first, but for those of batches.

        They are your own, unless you are an operator and name another `caller`.
        """
        request = rpc.ListJobsRequest(
            labels=labels, states=requests.as_states(states), request_id=request_id, caller=caller
        )
        for page in self._pages(self._stub.ListJobs, request):
            yield from page.jobs

    def result(self, job_id: str, *, omit_tables: bool = False) -> plan_pb2.Result:
        """Return a job's result without waiting: while it runs, its best plan so far."""
        return self._result(job_id, omit_tables=omit_tables).result

    def plan_rows(self, job_id: str, table: str) -> Iterator[Any]:
        """Yield the rows of a table that `omit_tables` leaves out, fetched a page at a time."""
        request = rpc.ListPlanRowsRequest(job_id=job_id, table=table)
        for page in self._pages(self._stub.ListPlanRows, request):
            yield from getattr(page.rows, table)

    def problem(self, job_id: str) -> problem_pb2.Problem:
        """Return the problem that a job solves, with a scenario's edits applied."""
        return self._call(self._stub.GetProblem, rpc.GetProblemRequest(job_id=job_id)).problem

    def cancel(self, job_id: str) -> job_pb2.Job:
        """Ask a job to stop and keep its best plan."""
        return self._call(self._stub.CancelJob, rpc.CancelJobRequest(job_id=job_id)).job

    def delete(self, job_id: str, *, force: bool = False) -> None:
        """Free all that is stored of a job. One that has not ended needs `force`."""
        self._call(self._stub.DeleteJob, rpc.DeleteJobRequest(job_id=job_id, force=force))

    def _result(self, job_id: str, *, omit_tables: bool) -> rpc.GetResultResponse:
        """A hedge's plans come in pages, which start again if it finds a better design."""
        request = rpc.GetResultRequest(job_id=job_id, omit_tables=omit_tables)
        while True:
            response: rpc.GetResultResponse = self._call(self._stub.GetResult, request)
            if omit_tables or not response.page_token:
                return response
            rows = rpc.ListPlanRowsRequest(job_id=job_id, page_token=response.page_token)
            try:
                for page in self._pages(self._stub.ListPlanRows, rows):
                    response.result.plan.MergeFrom(page.rows)
            except errors.ConflictError:
                continue
            return response
