"""Solves problems on a server, or on a private one that lasts as long as the client."""

from collections.abc import Callable, Iterator
from typing import Self, Unpack

from entrepot.client import errors, requests
from entrepot.client.connection import Connection, Tls
from entrepot.client.requests import PlanLike, ProblemLike, ScenariosLike
from entrepot.embedded import Stack
from entrepot.errors import Finding, InvalidInputError
from entrepot.options import Options, solve_options
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2, problem_pb2
from entrepot.v1 import service_pb2 as rpc


class Client:
    """A connection to the service, which threads may share. Use it in a `with` block.

    Without a `server` ("host:port") it starts a private service of `workers` workers with
    `threads` threads each. `tls` is True, False or the files to use; by default TLS is on when a
    `token` goes to another machine. A call that finds the service unavailable is retried, and a
    watch resumed, for up to `retry_seconds`.
    """

    def __init__(
        self,
        server: str | None = None,
        *,
        token: str | None = None,
        tls: Tls | bool | None = None,
        retry_seconds: float = 120.0,
        workers: int = 1,
        threads: int | None = None,
    ) -> None:
        self._stack = None
        if server is not None:
            self._connection = Connection(server, token=token, tls=tls, retry_seconds=retry_seconds)
        else:
            if workers < 1:
                raise ValueError("A private service needs at least one worker.")
            self._stack = Stack(workers=workers, threads=threads).start()
            self._connection = Connection(
                self._stack.address,
                token=None,
                tls=False,
                retry_seconds=retry_seconds,
                before_call=self._stack.wait,
            )
        self._stub, self._call = self._connection.stub, self._connection.call

    def close(self) -> None:
        """Disconnect. Jobs on a server go on; a private service ends, and its jobs with it."""
        self._connection.close()
        if self._stack is not None:
            self._stack.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def validate(self, problem: ProblemLike, **options: Unpack[Options]) -> list[Finding]:
        """Return the errors and warnings that the service sees in a problem."""
        try:
            return self._findings(requests.as_problem(problem), solve_options(**options))
        except InvalidInputError as error:
            return error.findings

    def solve(
        self,
        problem: ProblemLike,
        *,
        start: PlanLike | None = None,
        fix_contracts: PlanLike | None = None,
        on_progress: Callable[[plan_pb2.Progress], object] | None = None,
        name: str = "",
        request_id: str | None = None,
        **options: Unpack[Options],
    ) -> plan_pb2.Result:
        """Submit a problem and wait for its result. An infeasible one is a result, not an error.

        Ctrl-C cancels the job before it is passed on.
        """
        problem, warnings = requests.with_warnings(problem)
        job = self.submit(
            problem,
            start=start,
            fix_contracts=fix_contracts,
            name=name,
            request_id=request_id,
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
        problem: ProblemLike,
        *,
        start: PlanLike | None = None,
        fix_contracts: PlanLike | None = None,
        name: str = "",
        request_id: str | None = None,
        **options: Unpack[Options],
    ) -> job_pb2.Job:
        """Queue a problem. The same `request_id` with the same content gives the same job."""
        request = rpc.SubmitJobRequest(
            problem=requests.as_problem(problem, fix_contracts),
            options=solve_options(**options),
            start=None if start is None else requests.as_plan(start),
            name=name,
            request_id=requests.request_id_or_new(request_id),
        )
        try:
            return self._call(self._stub.SubmitJob, request).job
        except InvalidInputError as error:
            raise self._in_full(error, request.problem, request.options) from None

    def wait(
        self, job_id: str, *, on_progress: Callable[[plan_pb2.Progress], object] | None = None
    ) -> plan_pb2.Result:
        """Return a job's result once it has ended, and raise JobFailedError if it failed."""
        for event in self.watch(job_id):
            if on_progress is not None and event.job.HasField("progress"):
                on_progress(event.job.progress)
        response = self._call(self._stub.GetResult, rpc.GetResultRequest(job_id=job_id))
        if response.job.state == job_pb2.JOB_STATE_FAILED:
            raise errors.from_failure(response.job, response.result)
        return response.result

    def watch(self, job_id: str, *, after: int = 0) -> Iterator[job_pb2.JobEvent]:
        """Yield a job's events that follow the sequence number `after`, up to the final one."""
        request = rpc.WatchJobRequest(job_id=job_id, after_sequence=after)
        return self._connection.watch(self._stub.WatchJob, request)

    def job(self, job_id: str) -> job_pb2.Job:
        """Return a job as it is now."""
        return self._call(self._stub.GetJob, rpc.GetJobRequest(job_id=job_id)).job

    def jobs(self) -> Iterator[job_pb2.Job]:
        """Yield the caller's jobs, newest first, but for those of batches."""
        request = rpc.ListJobsRequest()
        while True:
            page = self._call(self._stub.ListJobs, request)
            yield from page.jobs
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def result(self, job_id: str) -> plan_pb2.Result:
        """Return a job's result without waiting: while it runs, its best plan so far."""
        return self._call(self._stub.GetResult, rpc.GetResultRequest(job_id=job_id)).result

    def problem(self, job_id: str) -> problem_pb2.Problem:
        """Return the problem that a job solves, with a scenario's edits applied."""
        return self._call(self._stub.GetProblem, rpc.GetProblemRequest(job_id=job_id)).problem

    def cancel(self, job_id: str) -> job_pb2.Job:
        """Ask a job to stop and keep its best plan."""
        return self._call(self._stub.CancelJob, rpc.CancelJobRequest(job_id=job_id)).job

    def delete(self, job_id: str, *, force: bool = False) -> None:
        """Free all that is stored of a job. One that has not ended needs `force`."""
        self._call(self._stub.DeleteJob, rpc.DeleteJobRequest(job_id=job_id, force=force))

    def submit_batch(
        self,
        problem: ProblemLike,
        scenarios: ScenariosLike,
        *,
        start: PlanLike | None = None,
        fix_contracts: PlanLike | None = None,
        cold_start: bool = False,
        name: str = "",
        request_id: str | None = None,
        **options: Unpack[Options],
    ) -> batch_pb2.Batch:
        """Queue a base problem and its scenarios: a YAML file, or Scenario and Sweep messages.

        The options given here win over a file's, and a scenario's own win over both.
        """
        request = requests.as_batch(scenarios)
        request.MergeFrom(
            rpc.SubmitBatchRequest(
                problem=requests.as_problem(problem, fix_contracts),
                options=solve_options(**options),
                start=None if start is None else requests.as_plan(start),
                cold_start=cold_start,
                name=name,
                request_id=requests.request_id_or_new(request_id),
            )
        )
        try:
            return self._call(self._stub.SubmitBatch, request).batch
        except InvalidInputError as error:
            raise self._in_full(error, request.problem, request.options) from None

    def wait_batch(self, batch_id: str) -> batch_pb2.Comparison:
        """Return a batch's comparison once all its jobs have ended."""
        for _event in self.watch_batch(batch_id):
            pass
        return self.compare(batch_id)

    def watch_batch(self, batch_id: str, *, after: int = 0) -> Iterator[batch_pb2.BatchEvent]:
        """Yield the events of all a batch's jobs that follow `after`, up to a final one."""
        request = rpc.WatchBatchRequest(batch_id=batch_id, after_sequence=after)
        return self._connection.watch(self._stub.WatchBatch, request)

    def batch(self, batch_id: str) -> batch_pb2.Batch:
        """Return a batch and its jobs as they are now."""
        return self._call(self._stub.GetBatch, rpc.GetBatchRequest(batch_id=batch_id)).batch

    def batches(self) -> Iterator[batch_pb2.Batch]:
        """Yield the caller's batches, newest first, without their jobs."""
        request = rpc.ListBatchesRequest()
        while True:
            page = self._call(self._stub.ListBatches, request)
            yield from page.batches
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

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

    def _findings(
        self, problem: problem_pb2.Problem, options: plan_pb2.SolveOptions
    ) -> list[Finding]:
        request = rpc.ValidateProblemRequest(problem=problem, options=options)
        response = self._call(self._stub.ValidateProblem, request)
        return [errors.from_message(finding) for finding in response.findings]

    def _in_full(
        self, error: InvalidInputError, problem: problem_pb2.Problem, options: plan_pb2.SolveOptions
    ) -> InvalidInputError:
        """A refusal has room for only its first errors, so ask for the rest."""
        if len(error.findings) == 1:
            return error
        findings = [each for each in self._findings(problem, options) if not each.is_warning]
        return InvalidInputError(findings) if len(findings) > len(error.findings) else error


def solve(
    problem: ProblemLike,
    *,
    start: PlanLike | None = None,
    fix_contracts: PlanLike | None = None,
    on_progress: Callable[[plan_pb2.Progress], object] | None = None,
    **options: Unpack[Options],
) -> plan_pb2.Result:
    """Solve one problem on a private service. A Client saves starting one for each problem."""
    with Client(threads=solve_options(**options).threads or None) as client:
        return client.solve(
            problem, start=start, fix_contracts=fix_contracts, on_progress=on_progress, **options
        )
