"""All the calls of service.proto."""

from entrepot_gateway.batch_calls import BatchCalls
from entrepot_gateway.job_calls import JobCalls
from entrepot_gateway.network_calls import NetworkCalls


class Servicer(JobCalls, BatchCalls, NetworkCalls):
    """Its methods are called by `guard`, and not as gRPC's generated base class has it."""
