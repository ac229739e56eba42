"""Debian's Redis, which has ACLs and TLS, and a link to a Redis that can be slow or go silent."""

import contextlib
import shutil
import socket
import socketserver
import subprocess
import threading
import time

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
    """Relays a port on loopback to a Redis's socket, at so many bytes a second."""

    daemon_threads = True

    def __init__(self, redis_url, bytes_per_second=float("inf")):
        super().__init__(("127.0.0.1", 0), None)
        self.url = f"redis://127.0.0.1:{self.server_address[1]}"
        self._path, self._speed = redis_url.removeprefix("unix://"), bytes_per_second
        self._generation = 0
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def fail_over_silently(self):
        """Leave the open connections open, and pass nothing more on them."""
        self._generation += 1

    def finish_request(self, outer, _address):
        with socket.socket(socket.AF_UNIX) as inner:
            inner.connect(self._path)
            back = (inner, outer, self._generation)
            threading.Thread(target=self._copy, args=back, daemon=True).start()
            self._copy(outer, inner, self._generation)
            inner.shutdown(socket.SHUT_RDWR)

    def _copy(self, source, target, generation):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 14):
                time.sleep(len(data) / self._speed)
                if generation == self._generation:
                    target.sendall(data)

    def __exit__(self, *_exception):
        self.shutdown()
        self.server_close()
