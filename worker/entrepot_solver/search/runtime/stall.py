"""Tells when a gap has stopped closing."""

from math import inf


class Stall:
    """The gap must shrink to `share` of itself within `patience`, or within the work it took."""

    def __init__(self, share: float, patience: float) -> None:
        self._share, self._patience = share, patience
        self._gap, self._since = inf, 0

    def note(self, gap: float, now: int, *, is_fresh: bool = False) -> None:
        """The gap is in money. It `is_fresh` after a bound has been discarded."""
        if is_fresh or gap < self._share * self._gap:
            self._gap, self._since = gap, now

    def is_reached(self, now: int) -> bool:
        return self._gap < inf and now - self._since > max(self._patience, self._since)
