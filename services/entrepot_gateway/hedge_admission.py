"""Decides whether a hedge is accepted. It runs in a helper."""

from entrepot.analysis.scenarios.sweeps import expanded_bytes
from entrepot.analysis.stochastic.draws import count_fresh
from entrepot.analysis.stochastic.scenarios import check_futures, count_futures
from entrepot.v1 import job_pb2
from entrepot.v1 import service_pb2 as pb
from entrepot_gateway import admission
from entrepot_gateway.limits import Limits, past_limit
from entrepot_jobs import packing, records

_WARNINGS_KEPT = 20


def admit_hedge(limits: Limits, data: bytes, network: bytes) -> admission.Admitted:
    """Admit a SubmitHedgeRequest. Its scenarios' edits are left to the workers."""
    request = admission.parse(pb.SubmitHedgeRequest, data)
    futures = request.futures
    count, fresh = count_futures(futures), count_fresh(futures.draw)
    if max(count, fresh) > limits.max_scenarios:
        what = (
            f"{min(count, 10**18):,} scenarios" if count > fresh else f"{fresh:,} fresh scenarios"
        )
        raise past_limit("ENTREPOT_MAX_SCENARIOS", f"The hedge has {what}", limits.max_scenarios)
    if (size := sum(map(expanded_bytes, futures.sweeps))) > limits.max_message_mb << 20:
        what = f"The sweeps' scenarios come to {size / 2**20:,.1f} MB"
        raise past_limit("ENTREPOT_MAX_MESSAGE_MB", what, limits.max_message_mb)

    problem = admission.problem_in(limits, request, network)
    submission, response, _ = admission.admit_single(limits, request, problem)
    warnings = check_futures(problem, futures, request.options)[:_WARNINGS_KEPT]
    submission.spec += job_pb2.Job(hedged_scenarios=count).SerializeToString()
    submission.scenarios, submission.width = packing.pack(futures), max(count + 1, fresh)
    more = pb.SubmitHedgeResponse(warnings=map(records.finding, warnings))
    return admission.Admitted(submission, response + more.SerializeToString())
