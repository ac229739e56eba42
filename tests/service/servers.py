"""Debian's Redis, which has ACLs and TLS, and a link that can be slow, go silent or be cut."""

import contextlib
import shutil
import socket
import socketserver
import subprocess
import threading
import time
from urllib.parse import urlsplit

import pytest

from tests.service.cluster import free_port, wait_for

needs_redis_server = pytest.mark.skipif(
    not shutil.which("redis-server"), reason="needs redis-server on the path"
)


class SystemRedis:
    """A server on loopback, with what Cluster needs of the embedded one."""

    def __init__(self, folder, *arguments):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        log = folder / "redis.log"
        command = ["redis-server", "--bind", "127.0.0.1", "--port", self.port, "--dir", folder]
        command += ["--save", "", "--logfile", log, *arguments]
        self._process = subprocess.Popen(list(map(str, command)))
        wait_for(lambda: log.exists() and "Ready to accept" in log.read_text())

    def stop(self):
        self._process.kill()
        self._process.wait()


class Link(socketserver.ThreadingTCPServer):
    """Relays a port on loopback to a socket or another such port, at so many bytes a second."""

    daemon_threads = True

    def __init__(self, url, bytes_per_second=float("inf")):
        super().__init__(("127.0.0.1", 0), None)
        parts = urlsplit(url)
        self._family = socket.AF_UNIX if parts.scheme == "unix" else socket.AF_INET
        self._target = parts.path or (parts.hostname, parts.port)
        self.url = f"{parts.scheme.replace('unix', 'redis')}://127.0.0.1:{self.server_address[1]}"
        self._speed, self._generation, self._is_cut = bytes_per_second, 0, False
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def fail_over_silently(self):
        """Leave the open connections open, and pass nothing more on them."""
        self._generation += 1

    @contextlib.contextmanager
    def cut(self):
        """Close each connection as soon as anything is sent on it."""
        self._is_cut = True
        try:
            yield
        finally:
            self._is_cut = False

    def finish_request(self, outer, _address):
        with socket.socket(self._family) as inner:
            inner.connect(self._target)
            back = (inner, outer, self._generation)
            threading.Thread(target=self._copy, args=back, daemon=True).start()
            self._copy(outer, inner, self._generation)
            with contextlib.suppress(OSError):
                inner.shutdown(socket.SHUT_RDWR)

    def _copy(self, source, target, generation):
        with contextlib.suppress(OSError):
            while (data := source.recv(1 << 14)) and not self._is_cut:
                time.sleep(len(data) / self._speed)
                if generation == self._generation:
                    target.sendall(data)
            if self._is_cut:
                target.shutdown(socket.SHUT_RDWR)

    def __exit__(self, *_exception):
        self.shutdown()
        self.server_close()
