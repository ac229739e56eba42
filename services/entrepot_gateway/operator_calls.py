"""The calls that show an operator the whole service."""

from entrepot.v1 import service_pb2 as pb
from entrepot_gateway.call import Call
from entrepot_gateway.calls import Calls, require_operator


class OperatorCalls(Calls):
    """service.proto describes each."""

    async def ListWorkers(self, _: pb.ListWorkersRequest, call: Call) -> pb.ListWorkersResponse:
        require_operator(call)
        return pb.ListWorkersResponse(workers=await self._store.workers())

    async def ListCallers(self, _: pb.ListCallersRequest, call: Call) -> pb.ListCallersResponse:
        require_operator(call)
        return pb.ListCallersResponse(callers=await self._store.callers())
