"""The call that submits a hedge. From then on it is a job."""

from entrepot.v1 import service_pb2 as pb
from entrepot_gateway import hedge_admission
from entrepot_gateway.call import Call, uploads
from entrepot_gateway.calls import Calls


class HedgeCalls(Calls):
    """service.proto describes it."""

    @uploads
    async def SubmitHedge(self, call: Call) -> None:
        job, warnings, _ = await self._submit(call, hedge_admission.admit_hedge)
        await call.send(pb.SubmitHedgeResponse(job=job).SerializeToString() + warnings)
