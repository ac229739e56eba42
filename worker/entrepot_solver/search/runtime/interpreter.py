"""Settings of the interpreter under which searches that share it run faster."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# A search waits this many seconds for the interpreter's lock after each short compiled loop.
SWITCH_INTERVAL = 2e-4
# New objects between collections. With Python's 700, those take half the time of an audit.
YOUNG_OBJECTS = 100_000


@contextmanager
def set_for_searching() -> Iterator[None]:
    interval, thresholds = sys.getswitchinterval(), gc.get_threshold()
    sys.setswitchinterval(SWITCH_INTERVAL)
    gc.set_threshold(thresholds[0] and YOUNG_OBJECTS)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        gc.set_threshold(*thresholds)
