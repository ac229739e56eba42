"""The calls on stored networks."""

from entrepot.v1 import service_pb2 as pb
from entrepot_gateway import admission
from entrepot_gateway.call import Call, downloads, uploads
from entrepot_gateway.calls import Calls, with_problem


class NetworkCalls(Calls):
    """service.proto describes each."""

    @uploads
    async def StoreNetwork(self, call: Call) -> None:
        network, warnings, _ = await self._submit(call, admission.admit_network)
        await call.send(pb.StoreNetworkResponse(network=network).SerializeToString() + warnings)

    @downloads
    async def GetNetwork(self, request: pb.GetNetworkRequest, call: Call) -> bytes:
        network = await self._store.get(call.caller, "network", request.network_id)
        inputs = await self._store.inputs(call.caller, "network", request.network_id)
        return await with_problem(pb.GetNetworkResponse(network=network), inputs.problem)

    async def ListNetworks(
        self, request: pb.ListNetworksRequest, call: Call
    ) -> pb.ListNetworksResponse:
        networks, token = await self._page(call, "network", request)
        return pb.ListNetworksResponse(networks=networks, next_page_token=token)

    async def DeleteNetwork(
        self, request: pb.DeleteNetworkRequest, call: Call
    ) -> pb.DeleteNetworkResponse:
        await self._delete(call, "network", request.network_id, force=False)
        return pb.DeleteNetworkResponse()
