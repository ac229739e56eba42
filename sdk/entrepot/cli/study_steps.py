"""The steps of `entrepot study`, with their progress shown."""

from entrepot.cli.batch import follow_to_end
from entrepot.cli.flags import ServerFlags
from entrepot.cli.interrupts import Interrupts
from entrepot.cli.progress import follow_job
from entrepot.client.client import Client
from entrepot.client.recommending import Steps
from entrepot.options import Options
from entrepot.v1.batch_pb2 import Batch
from entrepot.v1.job_pb2 import Job


class ShownSteps(Steps):
    """Ctrl-C ends the step under way with what it has found, and no later step is begun."""

    def __init__(
        self, client: Client, options: Options, interrupts: Interrupts, server: ServerFlags
    ) -> None:
        super().__init__(client, options)
        self._interrupts, self._server = interrupts, server

    def wait_for_batch(self, batch: Batch) -> None:
        follow_to_end(self.client, batch, self._interrupts, self._server)
        self.is_cancelled = self._interrupts.has_come

    def wait_for_job(self, job: Job) -> None:
        with self._interrupts.waiting(lambda: self.client.cancel(job.job_id)):
            follow_job(self.client.watch(job.job_id), "Ctrl-C keeps the best design so far.")
        self.is_cancelled = self._interrupts.has_come
