"""The solver process. It ends when its standard input closes, so it never outlives its worker.

worker to child   solve(problem, scenario, base's outline, options, start, base's Job)   stop
                  hedge(problem, Futures, options, start)   help(problem, Futures, options)   mail
child to worker   compiling if it must, and ready; then for each job: started, progress(Progress),
                  plan(Result), and result(Result) or failure(Failure, traceback); after a result,
                  offer(Result or nothing) if it was given the base's Job; then idle or spent

A Result comes in two parts, without its plan's big tables and whole, so that the worker has only
the small one to parse. `mail` is what a hedge and its helpers tell each other: see `hedging`.
"""

import contextlib
import gc
import os
import queue
import signal
import sys
import threading
import traceback
from typing import IO

from entrepot_jobs import frames
from entrepot_worker.orders import Order


def _listen(pipe: IO[bytes], orders: queue.SimpleQueue[Order]) -> None:
    order = Order("", [])
    with contextlib.suppress(EOFError):
        while True:
            word, parts = frames.read(pipe)
            if word == "stop":
                order.stop.set()
            elif word == "mail":
                order.mail.put(parts)
            else:
                orders.put(order := Order(word, parts))
    os._exit(0)


def main() -> None:
    gc.disable()  # Until it is ready: collecting while it imports takes a quarter of the time.
    # A signal to the whole process group is for the worker, which first saves the best plan.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    # Whatever a library prints must not land among the messages.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
    threading.Thread(
        target=_listen, args=(frames.take_standard_input(), orders), daemon=True
    ).start()
    try:
        # Imported only now, so that a worker's death is noticed during the slow imports too.
        from entrepot_worker.solving import serve

        serve(orders, output, is_awaited="--awaited" in sys.argv)
    except BrokenPipeError:
        os._exit(0)
    except Exception:  # noqa: BLE001 - a plain exit would wait on the solver's threads.
        traceback.print_exc()
        os._exit(1)


if __name__ == "__main__":
    main()
