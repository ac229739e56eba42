"""What the solver process does for a hedge: coordinate it, or help with it."""

import contextlib
import queue
import threading
from collections.abc import Iterator
from typing import IO

from entrepot.v1 import hedge_pb2, plan_pb2, problem_pb2
from entrepot_jobs import frames, packing
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.cache import ScenarioCache
from entrepot_solver.stochastic.pool import Pool
from entrepot_solver.stochastic.run import hedge
from entrepot_worker.orders import Order

_WAIT = 0.05


def coordinate(order: Order, output: IO[bytes]) -> plan_pb2.Result:
    """Solve a hedge with whichever helpers turn up."""
    problem, futures, options, start = order.parts
    earlier = plan_pb2.Result.FromString(start)
    is_done, lock = threading.Event(), threading.Lock()

    def write(word: str, *parts: bytes) -> None:
        with lock:
            if not is_done.is_set():
                frames.write(output, word, *parts)

    def send(helper: str, work: dict[int, bytes]) -> None:
        write("mail", helper.encode(), b"tasks" if work else b"drop", *_flat(work))

    def listen() -> None:
        for helper, word, *parts in _mail(order, is_done):
            if word == b"answers":
                pool.answer(helper.decode(), _by_ticket(parts))
            elif word == b"gone":
                pool.lose(helper.decode())
            else:
                pool.hear(helper.decode(), is_idle=word == b"idle")

    pool = Pool(send)
    write("started")
    threading.Thread(target=listen, daemon=True).start()
    try:
        return hedge(
            problem_pb2.Problem.FromString(problem),
            hedge_pb2.Futures.FromString(futures),
            plan_pb2.SolveOptions.FromString(options),
            start=earlier.plan if earlier.HasField("plan") else None,
            pool=pool,
            on_progress=lambda progress: write("progress", progress.SerializeToString()),
            on_plan=lambda result: write("plan", *packing.brief_and_whole(result)),
            stop=order.stop,
        )
    finally:
        with lock:
            is_done.set()


def assist(order: Order, output: IO[bytes]) -> None:
    """Answer each bundle of tasks, with nothing if it is dropped, until told to stop."""
    problem, futures, options = order.parts
    waiting: queue.SimpleQueue[tuple[dict[int, bytes], threading.Event] | None] = (
        queue.SimpleQueue()
    )

    def listen() -> None:
        dropped = threading.Event()
        for word, *parts in _mail(order, order.stop):
            if word == b"tasks":
                waiting.put((_by_ticket(parts), dropped))
            else:
                dropped.set()
                dropped = threading.Event()
        dropped.set()
        waiting.put(None)

    threading.Thread(target=listen, daemon=True).start()
    cache = ScenarioCache(
        problem_pb2.Problem.FromString(problem),
        hedge_pb2.Futures.FromString(futures),
        plan_pb2.SolveOptions.FromString(options),
    )
    while found := waiting.get():
        work, dropped = found
        answers = {
            ticket: tasks.encode(cache.do(tasks.decode(task), dropped))
            for ticket, task in work.items()
            if not dropped.is_set()
        }
        frames.write(output, "mail", *_flat({} if dropped.is_set() else answers))


def _flat(by_ticket: dict[int, bytes]) -> list[bytes]:
    return [part for ticket, data in by_ticket.items() for part in (b"%d" % ticket, data)]


def _by_ticket(flat: list[bytes]) -> dict[int, bytes]:
    return dict(zip(map(int, flat[::2]), flat[1::2], strict=True))


def _mail(order: Order, until: threading.Event) -> Iterator[list[bytes]]:
    while not until.is_set():
        with contextlib.suppress(queue.Empty):
            yield order.mail.get(timeout=_WAIT)
