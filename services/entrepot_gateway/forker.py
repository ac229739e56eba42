"""The gateway's handle on the process that forks its helpers."""

import os
import socket
import subprocess
import sys
import threading


class Forker:
    """The process of `helper.serve`, which is started again if it has been killed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._start()

    def fork(self, connection: socket.socket) -> None:
        """Hand a socket to a new helper, and close our copy. This waits, so use a thread."""
        with connection, self._lock:
            if self._process.poll() is not None:
                self._orders.close()
                self._start()
            socket.send_fds(self._orders, [b"f"], [connection.fileno()])
            # macOS may deliver a socket closed if its last copy is closed while it is on the way.
            self._orders.recv(1)

    def _start(self) -> None:
        self._orders, theirs = socket.socketpair()
        needed = {
            name: value
            for name, value in os.environ.items()
            if name == "ENTREPOT_MAX_MODEL_SIZE" or not name.startswith(("ENTREPOT_", "AWS_"))
        }
        code = "from entrepot_gateway.helper import serve; serve()"
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                stdin=theirs.fileno(),
                env=needed | {"OPENBLAS_NUM_THREADS": "1"},
            )
