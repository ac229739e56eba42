"""The HTTP port for Prometheus and for probes. Imported only when one is asked for."""

import logging
import socket
import socketserver
import threading
from collections.abc import Callable, Iterable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import prometheus_client
from prometheus_client.registry import Collector

from entrepot_jobs.settings import Settings

log = logging.getLogger(__name__)

Collect = Callable[[], Iterable[prometheus_client.Metric]]


class _Collected(Collector):
    def __init__(self, collect: Collect) -> None:
        self._collect = collect

    def collect(self) -> Iterable[prometheus_client.Metric]:
        return self._collect()


def serve(settings: Settings, is_ready: Callable[[], bool], collect: Collect) -> None:
    """Serve /metrics, /healthz and /readyz until the process ends."""
    registry = prometheus_client.CollectorRegistry(auto_describe=False)
    registry.register(_Collected(collect))
    prometheus_client.ProcessCollector(registry=registry)

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            status = HTTPStatus.OK
            if path == "/readyz" and not is_ready():
                status = HTTPStatus.SERVICE_UNAVAILABLE
            elif path not in {"/metrics", "/healthz", "/readyz"}:
                status = HTTPStatus.NOT_FOUND
            body = f"{status.phrase}\n".encode()
            if path == "/metrics":
                body = prometheus_client.generate_latest(registry)
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            log.debug(format, *args)

    host = settings.metrics_host.strip("[]")
    if host == "::" and not socket.has_dualstack_ipv6():
        host = ""  # Every IPv4 address.

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def server_bind(self) -> None:
            if host == "::":
                self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
            socketserver.TCPServer.server_bind(self)  # HTTPServer's own waits for a name in DNS.

    try:
        server = Server((host, settings.metrics_port or 0), Handler)
    except OSError as error:
        log.error("Cannot listen on ENTREPOT_METRICS_PORT: %s.", error.strerror)
        raise SystemExit(1) from None
    threading.Thread(target=server.serve_forever, name="monitoring", daemon=True).start()
