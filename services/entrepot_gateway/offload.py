"""Keeps work on whole problems from stalling other callers.

Validation holds the interpreter's lock, so a large problem gets a process of its own. A small one
gets a thread, since starting a process would take longer than the work.
"""

import asyncio
import io
import sys

from entrepot.errors import TooLargeError
from entrepot_gateway.tasks import TASKS
from entrepot_jobs import frames

_PROCESSES = 2
_SECONDS = 120


class Offload:
    """Runs the functions of `tasks`."""

    def __init__(self) -> None:
        self._slots = asyncio.Semaphore(_PROCESSES)

    async def run(self, name: str, *arguments: bytes, is_heavy: bool) -> list[bytes]:
        """Return what the task does. If the call is cancelled, its process is ended."""
        if not is_heavy:
            return await asyncio.to_thread(TASKS[name], *arguments)
        order = io.BytesIO()
        frames.write(order, name, *arguments)
        async with self._slots:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "entrepot_gateway.tasks"),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
            )
            try:
                answer, _ = await asyncio.wait_for(process.communicate(order.getvalue()), _SECONDS)
            except TimeoutError:
                raise TooLargeError(f"Checking the problem took over {_SECONDS} s.") from None
            finally:
                if process.returncode is None:
                    process.kill()
        return frames.read(io.BytesIO(answer))[1]
