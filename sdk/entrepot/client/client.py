"""Solves problems on a server, or on a private one that lasts as long as the client."""

import importlib.util
from collections.abc import Callable
from typing import Self, Unpack

from entrepot.client.connection import Connection, Tls
from entrepot.client.errors import ServiceError
from entrepot.client.hedges import HedgeCalls
from entrepot.client.networks import NetworkCalls
from entrepot.client.operators import OperatorCalls
from entrepot.client.requests import PlanLike, ProblemLike
from entrepot.client.studies import StudyCalls
from entrepot.embedded import Stack
from entrepot.embedded.local import LocalStack
from entrepot.embedded.redis_server import find_binary
from entrepot.options import Options, solve_options
from entrepot.v1 import plan_pb2


class Client(HedgeCalls, StudyCalls, NetworkCalls, OperatorCalls):
    """A connection to the service, which threads may share. Use it in a `with` block.

    Without a `server` ("host:port") it starts a private service of `workers` workers with
    `threads` threads each. `tls` is True, False or the files to use; by default TLS is on when a
    `token` goes to another machine. A call that finds the service unavailable is retried, and a
    watch resumed, for up to `retry_seconds`.
    """

    def __init__(
        self,
        server: str | None = None,
        *,
        token: str | None = None,
        tls: Tls | bool | None = None,
        retry_seconds: float = 120.0,
        workers: int = 1,
        threads: int | None = None,
    ) -> None:
        self._stack: Stack | LocalStack | None = None
        if server is not None:
            connection = Connection(server, token=token, tls=tls, retry_seconds=retry_seconds)
        else:
            if workers < 1:
                raise ValueError("A private service needs at least one worker.")
            if importlib.util.find_spec("entrepot_gateway") is None:
                raise ServiceError(
                    "Only the client is installed, so name a server. To solve on this machine, "
                    "install entrepot in place of entrepot-client."
                )
            if find_binary():
                checks = {"ENTREPOT_CALLER_CHECKS": "true"}
                self._stack, token = Stack(workers=workers, threads=threads, settings=checks), None
            else:
                self._stack = LocalStack(workers=workers, threads=threads)
                token = self._stack.token
            self._stack.start()
            connection = Connection(
                self._stack.address,
                token=token,
                tls=False,
                retry_seconds=retry_seconds,
                before_call=self._stack.wait,
            )
        super().__init__(connection, checks_large_problems=server is None)

    def close(self) -> None:
        """Disconnect. Jobs on a server go on; a private service ends, and its jobs with it."""
        self._connection.close()
        if self._stack is not None:
            self._stack.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()


def solve(
    problem: ProblemLike,
    *,
    start: PlanLike | None = None,
    fix_contracts: PlanLike | None = None,
    on_progress: Callable[[plan_pb2.Progress], object] | None = None,
    **options: Unpack[Options],
) -> plan_pb2.Result:
    """Solve one problem on a private service. A Client saves starting one for each problem."""
    with Client(threads=solve_options(**options).threads or None) as client:
        return client.solve(
            problem, start=start, fix_contracts=fix_contracts, on_progress=on_progress, **options
        )
