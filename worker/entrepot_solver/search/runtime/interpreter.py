"""Settings of the interpreter under which searches that share it run faster."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# A search waits this many seconds for the interpreter's lock after each short compiled loop.
SWITCH_INTERVAL = 2e-4
# New objects between collections. With Python's 700, those take half the time of an audit.
YOUNG_OBJECTS = 100_000


_lock = threading.Lock()
_searches = 0
_restore = ExitStack()


@contextmanager
def set_for_searching() -> Iterator[None]:
    """Change the settings from the start of the first overlapping search to the end of the last."""
    global _searches
    with _lock:
        if not _searches:
            thresholds = gc.get_threshold()
            _restore.callback(sys.setswitchinterval, sys.getswitchinterval())
            _restore.callback(gc.set_threshold, *thresholds)
            sys.setswitchinterval(SWITCH_INTERVAL)
            gc.set_threshold(thresholds[0] and YOUNG_OBJECTS)
        _searches += 1
    try:
        yield
    finally:
        with _lock:
            _searches -= 1
            if not _searches:
                _restore.close()
