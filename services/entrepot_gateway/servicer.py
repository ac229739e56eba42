"""All the calls of service.proto."""

from entrepot_gateway.hedge_calls import HedgeCalls
from entrepot_gateway.job_calls import JobCalls
from entrepot_gateway.network_calls import NetworkCalls
from entrepot_gateway.operator_calls import OperatorCalls
from entrepot_gateway.study_calls import StudyCalls


class Servicer(JobCalls, HedgeCalls, StudyCalls, NetworkCalls, OperatorCalls):
    """Its methods are called by `guard`, and not as gRPC's generated base class has it."""
