"""The order of the questions: what sums show, then what the elastic model needs to be changed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from entrepot.v1 import plan_pb2, problem_pb2
from entrepot_solver.data.arrays import Floats, Mask
from entrepot_solver.data.network import Network
from entrepot_solver.diagnosis import reach
from entrepot_solver.diagnosis.capacities import make_room
from entrepot_solver.diagnosis.cells import Cells
from entrepot_solver.diagnosis.elastic import Elastic, Kind, loosen
from entrepot_solver.diagnosis.mends import Mend, listed
from entrepot_solver.diagnosis.rules import Rules
from entrepot_solver.diagnosis.stretch import Clock, OutOfTimeError, minimise, stretch
from entrepot_solver.diagnosis.totals import cover, find_shortfalls
from entrepot_solver.model import formulations

# Rules are the planner's decisions, so they are changed only if no capacity will do.
ATTEMPTS = Kind.CAPACITY, Kind.RULES, Kind.CAPACITY | Kind.RULES
SECONDS_FOR_OTHER_WAYS = 10.0
MOST_OTHER_WAYS = 2
LONGEST_OTHER_WAY = 3


class Inquiry:
    """`plain` holds the causes that need no model of the flows; `conclude` finds them all."""

    _design: Mask

    def __init__(self, problem: problem_pb2.Problem, net: Network) -> None:
        self._net, self._cells = net, Cells(problem, net)
        self._rules = Rules(problem, net, self._cells)
        self._is_firm = np.isinf(net.shortage_cost)
        self._cut_off = reach.unreachable(net)
        self.plain = reach.waive_unreachable(net, self._cut_off)
        for shortfall in find_shortfalls(net, self._is_firm & ~self._cut_off):
            self.plain += cover(net, self._cells, shortfall)

    def check_contracts(self, clock: Clock) -> None:
        """Find the widest design that bends the fewest rules, which shows those that conflict."""
        net = self._net
        self._design = np.zeros((net.offers, net.periods), dtype=bool)
        if net.offers:
            m = Elastic(self._rules, self._loosened(), with_flows=False).m
            values = minimise(m, clock)
            assert values is not None  # every rule can be bent
            self._design = m.takes.value(values).reshape(self._design.shape) > 0.5
        self.plain += self._rules.bend(self._design)

    def conclude(self, clock: Clock) -> list[plan_pb2.Cause]:
        """Causes whose remedies, together, are known to give a plan."""
        loose = self._loosened()
        lost = reach.unreachable(loose)
        waivers = reach.waive_unreachable(loose, lost)
        self._is_firm &= ~lost
        found = self._first_way(clock)
        if found is None:
            lost = self._unmet(clock)
            waivers += reach.waive_unmet(self._loosened(), lost)
            self._is_firm &= ~lost
            found = self._first_way(clock)
        if found is None:
            return []
        elastic, values = found
        mends = self._explained(self._mends(elastic, values))
        causes = [mend.to_cause() for mend in waivers + mends]
        if mends:
            with suppress(OutOfTimeError):
                brief = clock.at_most(SECONDS_FOR_OTHER_WAYS)
                if self._only_sourcing_is_to_blame(brief):
                    causes[len(waivers)].message += (
                        f" Single sourcing, with {reach.SOURCING_RULES[self._net.sourcing]}, "
                        "is to blame: multi sourcing needs no such change."
                    )
                for way in self._other_ways(elastic, values, brief):
                    instead = "Or" if len(mends) == 1 else f"Or, for the last {len(mends)} changes,"
                    causes[-1].message += f" {instead} {listed(mend.change for mend in way)}."
        return causes

    def _loosened(self, sourcing: int | None = None) -> Network:
        shortage_cost = np.where(self._is_firm, np.inf, 0)
        return loosen(self._rules, shortage_cost, sourcing or self._net.sourcing)

    def _first_way(self, clock: Clock) -> tuple[Elastic, Floats] | None:
        clock.check()
        elastic = Elastic(self._rules, self._loosened())
        for allowed in ATTEMPTS:
            if (values := stretch(elastic, allowed, self._design, clock)) is not None:
                return elastic, values
        return None

    def _other_ways(self, elastic: Elastic, values: Floats, clock: Clock) -> Iterator[list[Mend]]:
        """Mends by other kinds of rule, which show what the first one was in conflict with."""
        allowed = Kind.RULES
        for _ in range(MOST_OTHER_WAYS):
            for kind, terms in elastic.slack:
                if terms.value(values).sum() > 1e-6:
                    allowed &= ~kind
            if not any(kind in allowed and (t.labels >= 0).any() for kind, t in elastic.slack):
                return
            if (found := stretch(elastic, allowed, self._design, clock)) is None:
                return
            values = found
            if 0 < len(way := self._mends(elastic, values)) <= LONGEST_OTHER_WAY:
                yield way

    def _only_sourcing_is_to_blame(self, clock: Clock) -> bool:
        if self._net.sourcing not in reach.SOURCING_RULES or any(m.topic for m in self.plain):
            return False
        elastic = Elastic(self._rules, self._loosened(plan_pb2.SOURCING_MULTI))
        return stretch(elastic, Kind(0), self._design, clock) is not None

    def _unmet(self, clock: Clock) -> Mask:
        """By demand, the least that falls short when there are no limits at all."""
        net = loosen(self._rules, self._is_firm * 1.0, self._net.sourcing)
        m = formulations.paper(net, plan_pb2.SolveOptions(freight=plan_pb2.FREIGHT_CONTINUOUS))
        values = minimise(m, clock)
        assert values is not None  # everything may fall short
        return self._is_firm & (m.solution(values).shortage > 1e-7)

    def _mends(self, elastic: Elastic, values: Floats) -> list[Mend]:
        solution = elastic.m.solution(values)
        bent = self._rules.bend(solution.takes, solution)
        return bent + make_room(self._net, self._cells, solution)

    def _explained(self, mends: list[Mend]) -> list[Mend]:
        """Put the reasons that sums and reach gave in place of the model's, which say less."""
        reasons = {mend.topic: mend.reason for mend in reversed(self.plain) if mend.topic}
        mends = [replace(mend, reason=reasons.pop(mend.topic, mend.reason)) for mend in mends]
        if mends and len(rows := np.flatnonzero(self._cut_off & self._is_firm)):
            mends.sort(key=lambda mend: not mend.unblocks)
            blocked = f"As things stand, nothing can bring {reach.describe(self._net, rows)}."
            mends[0] = replace(mends[0], reason=f"{blocked} {mends[0].reason}")
        return mends
