"""The client's methods on stored networks."""

from collections.abc import Iterator, Mapping

from entrepot.client import requests
from entrepot.client.calls import Calls
from entrepot.client.requests import ProblemLike
from entrepot.v1 import problem_pb2
from entrepot.v1 import service_pb2 as rpc


class NetworkCalls(Calls):
    """Part of the Client."""

    def store_network(
        self,
        problem: ProblemLike,
        *,
        name: str = "",
        labels: Mapping[str, str] | None = None,
        request_id: str | None = None,
    ) -> rpc.StoredNetwork:
        """Keep a problem on the server. What is returned can then be submitted in its place."""
        request = rpc.StoreNetworkRequest(
            **requests.network_fields(problem),
            name=name,
            labels=labels,
            request_id=requests.request_id_or_new(request_id),
        )
        response: rpc.StoreNetworkResponse = self._submit(self._stub.StoreNetwork, request)
        return response.network

    def networks(
        self, *, labels: Mapping[str, str] | None = None, request_id: str = ""
    ) -> Iterator[rpc.StoredNetwork]:
        """Yield the caller's stored networks that have all these labels, newest first."""
        request = rpc.ListNetworksRequest(labels=labels, request_id=request_id)
        for page in self._pages(self._stub.ListNetworks, request):
            yield from page.networks

    def network(self, network_id: str) -> problem_pb2.Problem:
        """Return a stored network's tables."""
        request = rpc.GetNetworkRequest(network_id=network_id)
        return self._call(self._stub.GetNetwork, request).problem

    def delete_network(self, network_id: str) -> None:
        """Delete a stored network. The jobs that refer to it keep their problem."""
        self._call(self._stub.DeleteNetwork, rpc.DeleteNetworkRequest(network_id=network_id))
