"""The client's methods for an operator of the service."""

from entrepot.client.calls import Calls
from entrepot.v1 import service_pb2 as rpc


class OperatorCalls(Calls):
    """Part of the Client."""

    def workers(self) -> list[rpc.Worker]:
        """Return the workers, and the job that each is on."""
        return list(self._call(self._stub.ListWorkers, rpc.ListWorkersRequest()).workers)

    def callers(self) -> list[rpc.Caller]:
        """Return the callers that have anything stored, and what each uses."""
        return list(self._call(self._stub.ListCallers, rpc.ListCallersRequest()).callers)
