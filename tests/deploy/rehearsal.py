"""Runs a deployment's containers as local processes, with their own commands and environment.

Only places change: mounts become temporary folders, and every address and port becomes a free
one on loopback.
"""

import contextlib
import re
import subprocess
import urllib.request

from tests.running import PATIENCE, free_port, tool, wait_for

from entrepot.embedded.redis_server import binary_path

_PROGRAMS = {
    "entrepot": tool("entrepot"),
    "valkey-server": str(binary_path()),
}


class Container:
    """`places` maps what the deployment says to what it is here."""

    def __init__(self, command, environment, places, log):
        self._places = dict.fromkeys(["0.0.0.0", "::"], "127.0.0.1")
        self._places |= {"9090": str(free_port()), **places}
        self._log = log
        program, *arguments = command
        if program == "valkey-server":
            arguments += ["--bind", "127.0.0.1"]
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [_PROGRAMS[program], *map(self.moved, arguments)],
                env={name: self.moved(value) for name, value in environment.items()},
                stdout=output,
                stderr=output,
            )

    def moved(self, text):
        # Whole words only: a random password may well hold the digits of a port.
        places = "|".join(map(re.escape, sorted(self._places, key=len, reverse=True)))
        return re.sub(rf"(?<!\w)({places})(?!\w)", lambda m: self._places[m[0]], str(text))

    def wait_for_http(self, port, path):
        def answers():
            assert self.process.poll() is None, self._log.read_text()
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with contextlib.suppress(OSError):
                return opener.open(f"http://127.0.0.1:{self.moved(port)}{path}", timeout=5).read()

        return wait_for(answers).decode()

    def stop(self):
        """Send SIGTERM, as a container's runtime does, and return the exit status."""
        self.process.terminate()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()
