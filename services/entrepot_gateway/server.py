"""A gateway's life: listen, follow Redis's health, expire old jobs, and stop when told."""

import asyncio
import contextlib
import logging
import signal
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from entrepot.v1 import service_pb2, service_pb2_grpc
from entrepot_gateway import reflection
from entrepot_gateway.callers import Callers
from entrepot_gateway.credentials import Credentials
from entrepot_gateway.forker import Forker
from entrepot_gateway.guard import Guard
from entrepot_gateway.offload import Offload
from entrepot_gateway.servicer import Servicer
from entrepot_gateway.settings import GatewaySettings
from entrepot_gateway.shares import Shares
from entrepot_gateway.watching import Watching
from entrepot_jobs import logs, metrics
from entrepot_jobs.leases import Leases
from entrepot_jobs.reaper import Reaper, warn_unless_durable
from entrepot_jobs.scripts import StoreUnavailableError
from entrepot_jobs.store import Store

if TYPE_CHECKING:
    from prometheus_client import Metric

log = logging.getLogger(__name__)

SERVICE_NAME = service_pb2.DESCRIPTOR.services_by_name["EntrepotService"].full_name


async def serve(settings: GatewaySettings, forker: Forker) -> None:
    """Serve until SIGTERM or SIGINT."""
    logs.configure(settings)
    offload = Offload(forker, settings.max_check_mb)
    leases = Leases(settings)
    gateway = Gateway(settings, Store(settings, leases.objects), leases, offload)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, gateway.stop)
    await gateway.run()


class Gateway:
    """The server and its chores."""

    def __init__(
        self, settings: GatewaySettings, store: Store, leases: Leases, offload: Offload
    ) -> None:
        self._settings = settings
        self._store = store
        self._leases = leases
        self._reaper = Reaper(self._leases, policy=settings.policy)
        self._watching = Watching(
            self._store, settings.heartbeat_seconds, self._reaper.redis_is_up.is_set
        )
        self._offload = offload
        callers, shares = Callers(settings), Shares(settings.max_open_calls, self._redis_fault)
        self._credentials = Credentials(settings, callers)
        self._guard = Guard(callers, shares, settings.metrics_callers)
        self._health = health.aio.HealthServicer()
        self._stop = asyncio.Event()

    def stop(self) -> None:
        """Make `run` return."""
        self._stop.set()

    async def run(self) -> None:
        """Serve, then let the calls under way end. Watches are told to go elsewhere."""
        settings = self._settings
        self._reaper.start()
        if settings.object_store:
            self._leases.objects.start_sweeping()
        server = self._server()
        await self._set_health()
        await server.start()
        if settings.metrics_port:
            from entrepot_jobs import monitoring

            monitoring.serve(settings, self._is_ready, self._metrics)
        log.info("gateway started", extra={"address": settings.address})
        if settings.all_tokens and not (settings.is_local or settings.tls_cert):
            log.warning("Tokens cross the network in the clear, unless a proxy adds TLS.")

        async with asyncio.TaskGroup() as group:
            chores = [self._watching.listen(), self._follow_health(), self._expire()]
            chores.append(self._credentials.follow())
            tasks = [group.create_task(chore) for chore in chores]
            await self._stop.wait()
            await self._health.enter_graceful_shutdown()
            self._watching.close()
            await server.stop(settings.shutdown_seconds)
            for task in tasks:
                task.cancel()
        await self._store.redis.aclose()
        log.info("gateway stopped")

    def _server(self) -> grpc.aio.Server:
        settings = self._settings
        server = grpc.aio.server(
            interceptors=[self._guard],
            options=[
                ("grpc.max_receive_message_length", settings.max_message_mb << 20),
                # Otherwise a second gateway on this port would silently get half of its calls.
                ("grpc.so_reuseport", 0),
                # Otherwise each call that waits for its turn could have megabytes sent ahead.
                ("grpc.http2.bdp_probe", 0),
                ("grpc.http2.min_ping_interval_without_data_ms", 4000),
                ("grpc.keepalive_permit_without_calls", 1),
                ("grpc.keepalive_time_ms", 60_000),
                # By default gRPC drops calls once a thousand wait to be taken up, or after 30 s.
                ("grpc.server_max_unrequested_time_in_server", 600),
                ("grpc.server.max_pending_requests", 20_000),
                ("grpc.server.max_pending_requests_hard_limit", 30_000),
            ],
        )
        servicer: Any = Servicer(settings, self._store, self._watching, self._offload)
        service_pb2_grpc.add_EntrepotServiceServicer_to_server(servicer, server)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        reflection.enable(server, [SERVICE_NAME, health.SERVICE_NAME])
        try:
            if settings.tls_key and settings.tls_cert:
                server.add_secure_port(settings.address, self._credentials.for_server())
            else:
                server.add_insecure_port(settings.address)
        except RuntimeError:
            or_tls = ", or the TLS key does not fit the certificate" if settings.tls_cert else ""
            log.error("Cannot listen on %s: it is in use or not local%s.", settings.address, or_tls)
            raise SystemExit(1) from None
        return server

    def _redis_fault(self) -> str:
        return "" if self._reaper.redis_is_up.is_set() else self._reaper.fault

    def _is_ready(self) -> bool:
        return self._reaper.redis_is_up.is_set() and not self._stop.is_set()

    async def _set_health(self) -> None:
        statuses = health_pb2.HealthCheckResponse
        status = statuses.SERVING if self._is_ready() else statuses.NOT_SERVING
        for service in (health.OVERALL_HEALTH, SERVICE_NAME):
            await self._health.set(service, status)

    async def _follow_health(self) -> None:
        was_ready, has_checked_redis = None, False
        while True:
            if self._is_ready() != was_ready:
                was_ready = self._is_ready()
                await self._set_health()
            if was_ready and not has_checked_redis:
                has_checked_redis = True
                await asyncio.to_thread(warn_unless_durable, self._leases)
            await asyncio.sleep(0.1)

    async def _expire(self) -> None:
        while True:
            with contextlib.suppress(StoreUnavailableError):
                await self._store.expire(self._settings.retention_seconds)
            await asyncio.sleep(min(10.0, self._settings.retention_seconds / 2))

    def _metrics(self) -> Iterator["Metric"]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        is_up = self._reaper.redis_is_up.is_set()
        yield GaugeMetricFamily("entrepot_redis_up", "1 while Redis answers.", int(is_up))
        yield GaugeMetricFamily("entrepot_watchers", "Open watches.", self._watching.watchers)
        calls = CounterMetricFamily("entrepot_calls", "Calls ended.", labels=["method", "code"])
        for labels, count in dict(self._guard.calls).items():
            calls.add_metric(labels, count)
        yield calls
        calls = CounterMetricFamily(
            "entrepot_caller_calls", "A caller's calls that have ended.", labels=["caller", "code"]
        )
        for labels, count in dict(self._guard.calls_by_caller).items():
            calls.add_metric(labels, count)
        yield calls
        if (objects := self._leases.objects).is_in_use:
            yield GaugeMetricFamily("entrepot_object_store_up", "1 while it works.", objects.is_up)
        if is_up:
            with contextlib.suppress(StoreUnavailableError):
                yield from metrics.families(self._leases.totals(), self._settings.metrics_callers)
