"""Decides when branching gains so slowly that its core is better lent to the heuristics."""

from collections.abc import Callable

from entrepot_solver.search.runtime.state import Search

TRIAL = 0.1  # of the time so far, before it is judged
HORIZON = 3  # times the time so far: it is slow if it would take longer than this to end
LENT = 3  # times its own time, at most, goes to other work while it is slow


class Pace:
    """Counts from the end of the root."""

    def __init__(self, search: Search) -> None:
        self._search, self._began, self._first = search, search.seconds, search.bound
        self._lent = 0.0

    def lend_if_slow(self, ceiling: float, work: Callable[[], object]) -> None:
        """`ceiling` is the most that branching could prove."""
        search, now = self._search, self._search.seconds
        own, needed = now - self._began - self._lent, min(ceiling, search.cutoff) - search.bound
        is_slow = (search.bound - self._first) * HORIZON * now < needed * own
        if is_slow and own > TRIAL * now and self._lent < LENT * own:
            work()
            self._lent += search.seconds - now
