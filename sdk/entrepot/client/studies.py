"""The client's methods that answer the questions of a design study."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Unpack

from entrepot.client import requests
from entrepot.client.batches import BatchCalls
from entrepot.client.requests import NetworkLike, PlanLike
from entrepot.errors import InputWarning
from entrepot.options import Options, solve_options
from entrepot.v1 import edit_pb2
from entrepot.v1 import service_pb2 as rpc
from entrepot.v1.batch_pb2 import Batch
from entrepot.v1.breakdown_pb2 import Breakdown
from entrepot.v1.plan_pb2 import Plan
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.question_pb2 import Questions
from entrepot.v1.study_pb2 import Proposal, Study


class StudyCalls(BatchCalls):
    """Part of the Client."""

    def study(
        self,
        problem: NetworkLike,
        *,
        today: PlanLike | None = None,
        how_many: bool | Iterable[int] = False,
        why_not: bool | Iterable[str] = False,
        **options: Unpack[Options],
    ) -> Study:
        """Submit a study and wait for its answers. Ctrl-C cancels it before it is passed on."""
        batch = self.submit_study(
            problem, today=today, how_many=how_many, why_not=why_not, **options
        )
        try:
            for _event in self.watch_batch(batch.batch_id):
                pass
        except KeyboardInterrupt:
            self.cancel_batch(batch.batch_id)
            raise
        return self.answers(batch.batch_id)

    def submit_study(
        self,
        problem: NetworkLike,
        *,
        today: PlanLike | None = None,
        how_many: bool | Iterable[int] = False,
        why_not: bool | Iterable[str] = False,
        start: PlanLike | None = None,
        name: str = "",
        request_id: str | None = None,
        labels: Mapping[str, str] | None = None,
        edits: Iterable[edit_pb2.Edit] = (),
        start_job: str = "",
        priority: int = 0,
        max_wait: float | None = None,
        **options: Unpack[Options],
    ) -> Batch:
        """Queue the batch that finds the best plan, and answers questions about it.

        `today` is the network to measure the saving against. `how_many` is True or the numbers of
        warehouses to try, and `why_not` True or the names of sites. With none, those two are asked.
        """
        sites = [why_not] if isinstance(why_not, str) else why_not
        questions = Questions(
            today=None if today is None else _as_today(today),
            how_many=how_many is True,
            counts=None if isinstance(how_many, bool) else how_many,
            why_not=why_not is True,
            sites=None if isinstance(sites, bool) else sites,
        )
        request = rpc.SubmitStudyRequest(
            **requests.network_fields(problem, edits),
            questions=questions,
            options=solve_options(**options),
            start=None if start is None else requests.as_plan(start),
            start_job_id=start_job,
            name=name,
            labels=labels,
            priority=priority,
            max_wait_seconds=max_wait or 0,
            request_id=requests.request_id_or_new(request_id),
        )
        response: rpc.SubmitStudyResponse = self._submit(self._stub.SubmitStudy, request)
        return response.batch

    def answers(self, batch_id: str) -> Study:
        """Return what a study has found so far."""
        return self._call(self._stub.GetStudy, rpc.GetStudyRequest(batch_id=batch_id)).study

    def breakdown(self, job_id: str, *, within: Iterable[float] = ()) -> Breakdown:
        """Return where a job's plan spends its money, and the demand `within` some kilometres."""
        request = rpc.GetBreakdownRequest(job_id=job_id, within=within)
        return self._call(self._stub.GetBreakdown, request).breakdown

    def propose_sites(
        self, problem: NetworkLike, count: int | None = None, *, like: str = ""
    ) -> Proposal:
        """Return candidate warehouses at real towns, 20 by default, with the terms of `like`.

        The problem need have no warehouses and no lanes.
        """
        if not isinstance(problem, Problem | rpc.StoredNetwork):
            from entrepot.io.problems import read_problem

            problem = read_problem(problem, needs_sites=False)
        request = rpc.ProposeSitesRequest(
            **requests.network_fields(problem), count=count, like=like
        )
        return self._call(self._stub.ProposeSites, request).proposal


def _as_today(today: PlanLike) -> Plan:
    if isinstance(today, Plan):
        return today
    from entrepot.io.plans import read_today

    return read_today(today, lambda it: warnings.warn(str(it), InputWarning, stacklevel=5))
