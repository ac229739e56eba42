"""The gateway and the workers as they are on a server, but with nothing that only POSIX has.

fakeredis keeps the jobs in memory and runs the same Lua scripts, so a job's life is the same.
Threads stand in for Celery and for the gateway's forked helpers.
"""

import asyncio
import logging
import os
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar, TypeVarTuple

from entrepot_gateway.offload import Offload
from entrepot_gateway.server import Gateway
from entrepot_gateway.settings import GatewaySettings
from entrepot_gateway.shares import Share
from entrepot_jobs import logs, tickets
from entrepot_jobs.leases import Leases
from entrepot_jobs.store import Store
from entrepot_local import memory
from entrepot_worker.settings import WorkerSettings
from entrepot_worker.solver_process import SolverProcess
from entrepot_worker.worker import Worker

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")
Arguments = TypeVarTuple("Arguments")


class _InThreads(Offload):
    """With one caller, there is nobody to shield from the work."""

    def __init__(self) -> None:
        pass

    async def run(
        self, caller: Share, function: Callable[[*Arguments], Answer], *arguments: *Arguments
    ) -> Answer:
        return await asyncio.to_thread(function, *arguments)


def serve(solvers: Sequence[SolverProcess]) -> None:
    """Serve with the settings in the environment, and a worker for each solver."""
    settings, worker_settings = GatewaySettings.load_or_exit(), WorkerSettings.load_or_exit()
    logs.configure(settings)
    leases = Leases(settings)
    store = Store(settings, leases.objects)
    leases.redis, store.redis = memory.connect()
    for solver in solvers:
        worker = Worker(worker_settings, solver, leases)
        threading.Thread(target=_work, args=(worker, leases), daemon=True).start()

    async def run() -> None:
        await Gateway(settings, store, leases, _InThreads()).run()

    asyncio.run(run())


def _work(worker: Worker, leases: Leases) -> None:
    try:
        while True:
            if leases.redis.brpop([tickets.QUEUE], timeout=1):
                worker.on_ticket()
    except Exception:
        log.exception("A worker has failed.")
    finally:
        os._exit(1)  # Or its jobs would wait for ever.
