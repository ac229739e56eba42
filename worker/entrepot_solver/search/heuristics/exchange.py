"""What branch and bound and the primal heuristics tell each other."""

import threading
from math import inf

from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.point import Point


class Exchange:
    """Fractional designs go one way, the latest only, and the ceiling of the bound the other."""

    dual: Dual  # the one that the latest point came from
    root: Point  # the latest for all designs

    def __init__(self) -> None:
        self.ceiling = inf  # the relaxed cost of some design: branching cannot prove more
        self.split_gain = 0.0  # what the best bound owes to a stronger relaxation than `dual`
        self._point: Point | None = None
        self._is_finished = False
        self._changed = threading.Condition()

    def post(self, dual: Dual, root: Point, point: Point) -> None:
        with self._changed:
            self.dual, self.root, self._point = dual, root, point
            self._changed.notify()

    def finish(self) -> None:
        with self._changed:
            self._is_finished = True
            self._changed.notify()

    def take(self, *, wait: bool) -> Point | None:
        """The latest point not yet taken. With `wait`, None means that there will be no more."""
        with self._changed:
            self._changed.wait_for(lambda: not wait or self._point or self._is_finished)
            point, self._point = self._point, None
            return point
