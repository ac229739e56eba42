"""A piece of work for the solver process, as its listening thread hands it over."""

import queue
import threading
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Order:
    """The worker's message, with the later `stop` and `mail` messages that belong to it."""

    word: str
    parts: list[bytes]
    stop: threading.Event = field(default_factory=threading.Event)
    mail: queue.SimpleQueue[list[bytes]] = field(default_factory=queue.SimpleQueue)
