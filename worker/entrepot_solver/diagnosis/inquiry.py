"""The order of the questions: what sums show, then what the elastic model needs to be changed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.diagnosis import reach
from entrepot_solver.diagnosis.contracts import broken_contracts
from entrepot_solver.diagnosis.elastic import Elastic, Kind, loosen
from entrepot_solver.diagnosis.limits import broken_limits
from entrepot_solver.diagnosis.remedies import Remedy, listed
from entrepot_solver.diagnosis.stretch import Budget, OutOfTimeError, minimise, stretch
from entrepot_solver.diagnosis.totals import cover, find_shortfalls
from entrepot_solver.model import formulations
from entrepot_solver.network.arrays import Floats, Mask, sum_by, take
from entrepot_solver.network.network import Network

# Rules are the planner's decisions, so they are changed only if no capacity will do.
ATTEMPTS = Kind.CAPACITY, Kind.RULES, Kind.CAPACITY | Kind.RULES
WORK_FOR_OTHER_WAYS = 10_000
MAX_OTHER_WAYS = 2
LONGEST_OTHER_WAY = 3


class Inquiry:
    """`plain` holds the causes that need no model of the flows; `conclude` finds them all."""

    _design: Mask

    def __init__(self, net: Network) -> None:
        self._net, self._is_firm = net, net.demand.is_firm
        self._cut_off = reach.unreachable(net)
        self.plain = reach.waive_unreachable(net, self._cut_off)
        for shortfall in find_shortfalls(net, self._is_firm & ~self._cut_off):
            self.plain += cover(net, shortfall)

    def check_contracts(self, budget: Budget) -> None:
        """Find the widest design that bends the fewest rules, which shows those that conflict."""
        elastic = Elastic(self._net, self._loosened(), with_flows=False)
        values = minimise(elastic.m, budget)
        assert values is not None  # every rule can be bent
        self._design = (
            elastic.m.size_chosen.value(values).reshape(self._net.sites.may_choose.shape) > 0.5
        )
        self.plain += broken_contracts(self._net, self._design)
        self.plain += broken_limits(self._net, elastic.limits, self._design)

    def conclude(self, budget: Budget) -> list[plan_pb2.Cause]:
        """Causes whose remedies, together, are known to give a plan."""
        loose = self._loosened()
        lost = reach.unreachable(loose)
        waivers = reach.waive_unreachable(loose, lost)
        self._is_firm &= ~lost
        found = self._first_way(budget)
        if found is None:
            lost = self._unmet(budget)
            waivers += reach.waive_unmet(self._loosened(), lost)
            self._is_firm &= ~lost
            found = self._first_way(budget)
        if found is None:
            return []
        elastic, values = found
        remedies = self._remedies(elastic, values)
        if len(remedies) == 1 and remedies[0].if_alone and not waivers:
            remedies = [replace(remedies[0], reason=remedies[0].if_alone)]
        remedies = self._explained(remedies)
        causes = [remedy.to_cause() for remedy in waivers + remedies]
        if remedies:
            with suppress(OutOfTimeError):
                brief = budget.at_most(WORK_FOR_OTHER_WAYS)
                if self._only_sourcing_is_to_blame(brief):
                    causes[len(waivers)].message += (
                        f" Single sourcing, with {reach.sourcing_rule(self._net)}, "
                        "is to blame: multi sourcing needs no such change."
                    )
                if changes := self._size_changes_that_would_do(brief):
                    causes[-1].message += (
                        f" Or let a site change size while it stays open: in size_changes, list "
                        f"{listed(changes)}."
                    )
                for way in self._other_ways(elastic, values, brief):
                    instead = (
                        "Or" if len(remedies) == 1 else f"Or, for the last {len(remedies)} changes,"
                    )
                    causes[-1].message += f" {instead} {listed(remedy.change for remedy in way)}."
        return causes

    def _loosened(self, net: Network | None = None, **changes: Any) -> Network:
        """`changes` are to the demand."""
        shortage_cost = np.where(self._is_firm, np.inf, 0)
        return loosen(
            net or self._net,
            replace(self._net.demand, **{"shortage_cost": shortage_cost, **changes}),
        )

    def _first_way(self, budget: Budget) -> tuple[Elastic, Floats] | None:
        budget.check()
        elastic = Elastic(self._net, self._loosened())
        for allowed in ATTEMPTS:
            if (values := stretch(elastic, allowed, self._design, budget)) is not None:
                return elastic, values
        return None

    def _other_ways(
        self, elastic: Elastic, values: Floats, budget: Budget
    ) -> Iterator[list[Remedy]]:
        """Remedies by other kinds of rule, which show what the first one was in conflict with."""
        allowed = Kind.RULES
        for _ in range(MAX_OTHER_WAYS):
            for kind, terms in elastic.slack:
                if terms.value(values).sum() > 1e-6:
                    allowed &= ~kind
            if not any(kind in allowed and (t.columns >= 0).any() for kind, t in elastic.slack):
                return
            if (found := stretch(elastic, allowed, self._design, budget)) is None:
                return
            values = found
            if 0 < len(way := self._remedies(elastic, values)) <= LONGEST_OTHER_WAY:
                yield way

    def _only_sourcing_is_to_blame(self, budget: Budget) -> bool:
        if not self._net.demand.is_single_sourced or any(m.topic for m in self.plain):
            return False
        elastic = Elastic(
            self._net, self._loosened(group=np.full(len(self._is_firm), -1), group_dims=())
        )
        return stretch(elastic, Kind(0), self._design, budget) is not None

    def _size_changes_that_would_do(self, budget: Budget) -> list[str]:
        """Those of a plan that needs no other remedy if every change of size is allowed."""
        sites = self._net.sites
        allowed = np.full(sites.sizes, None, dtype=object)
        for size, site in enumerate(sites.site.tolist()):
            others = set(sites.size_name[sites.site == site]) - {sites.size_name[size]}
            allowed[size] = {name: np.zeros(sites.periods) for name in sorted(others)}
        free = replace(sites, change_cost=allowed)
        if len(free.changes.before) == len(sites.changes.before) or any(
            m.topic for m in self.plain
        ):
            return []
        net = replace(self._net, sites=free)
        elastic = Elastic(net, self._loosened(net))
        # Of the plans that would do, find one with few changes.
        elastic.m.pay(elastic.m.changes * elastic.rule_price)
        if (values := stretch(elastic, Kind(0), self._design, budget)) is None:
            return []
        chosen = elastic.m.solution(values).size_chosen
        held = np.column_stack([sites.was_chosen, chosen[:, :-1]])
        return [
            f"{sites.size_name[a]} to {sites.size_name[b]} for {sites.name[sites.site[a]]}"
            for a, b in zip(free.changes.before, free.changes.after, strict=True)
            if (held[a] & chosen[b]).any()
            and sites.size_name[b] not in (sites.change_cost[a] or {})
        ]

    def _unmet(self, budget: Budget) -> Mask:
        """By demand, the least that falls short when there are no limits at all."""
        net = self._loosened(shortage_cost=np.zeros(len(self._is_firm)))
        m = formulations.paper(net, plan_pb2.SolveOptions(freight=plan_pb2.FREIGHT_CONTINUOUS))
        short = np.where(net.arcs.ships, -1, net.arcs.demand)
        m.forget_costs()
        m.pay(m.flow * take(self._is_firm, short))
        values = minimise(m, budget)
        assert values is not None  # everything may fall short
        return self._is_firm & (sum_by(m.flow.value(values), short, len(net.demand)) > 1e-7)

    def _remedies(self, elastic: Elastic, values: Floats) -> list[Remedy]:
        net, solution = self._net, elastic.m.solution(values)
        remedies = broken_contracts(net, solution.size_chosen, solution)
        return remedies + broken_limits(net, elastic.limits, solution.size_chosen, solution)

    def _explained(self, remedies: list[Remedy]) -> list[Remedy]:
        """Put the reasons that sums and reach gave in place of the model's, which say less."""
        reasons = {remedy.topic: remedy.reason for remedy in reversed(self.plain) if remedy.topic}
        remedies = [
            replace(remedy, reason=reasons.pop(remedy.topic, remedy.reason)) for remedy in remedies
        ]
        if remedies and len(rows := np.flatnonzero(self._cut_off & self._is_firm)):
            remedies.sort(key=lambda remedy: not remedy.unblocks)
            blocked = f"As things stand, nothing can bring {reach.describe(self._net, rows)}."
            remedies[0] = replace(remedies[0], reason=f"{blocked} {remedies[0].reason}")
        return remedies
