"""Sites: whatever is open or closed by period, in one of its sizes, under a contract."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask, Objects, count_by, max_by, spread
from entrepot_solver.network.tables import Column


class Reason(IntEnum):
    """What can force a site open or closed. History is what is left of a contract or a wait."""

    STATUS = 0
    FIXED = 1
    HISTORY = 2


class Changes(NamedTuple):
    """The changes of size that open sites may make, as parallel arrays."""

    before: Ints  # a size
    after: Ints
    cost: Floats  # change, period


@dataclass(frozen=True)
class Sites:
    """The warehouses, then the plants, then the production lines that have a fixed cost.

    A site that offers no sizes has one, with no name. A *slot* is a (site, period), and a design
    is the mask `size_chosen`, by size and period.
    """

    kind: Objects  # site: "warehouse", "plant" or "line"
    name: Objects
    spent_open: Floats  # periods when the horizon starts; infinity if that is not its state
    spent_closed: Floats
    closing_cost: Floats  # site, period
    min_contract: Column
    min_wait: Column
    is_needed: Mask  # open whatever the planner says: it has goods arriving, or costs nothing
    forced_open: Mask  # site, period, reason
    forced_closed: Mask

    site: Ints  # size
    size_name: Objects
    was_chosen: Mask  # before the first period
    on_offer: Mask  # size, period: false where a fixed contract names another size
    fixed_cost: Floats
    opening_cost: Floats
    change_cost: Objects  # size: a dict of the sizes that it may change to, with the cost by period

    def __len__(self) -> int:
        return len(self.name)

    @property
    def periods(self) -> int:
        return int(self.closing_cost.shape[1])

    @property
    def slots(self) -> int:
        return self.closing_cost.size

    @property
    def sizes(self) -> int:
        return len(self.site)

    @cached_property
    def must_open(self) -> Mask:
        return np.asarray(self.is_needed | self.forced_open.any(axis=2))

    @cached_property
    def must_close(self) -> Mask:
        return np.asarray(self.forced_closed.any(axis=2))

    @cached_property
    def may_choose(self) -> Mask:
        """By size and period, whether such a contract may run."""
        return self.on_offer & ~self.must_close[self.site]

    @cached_property
    def least_contract(self) -> Ints:
        """By site and period, cut to the length of the horizon."""
        return np.asarray(np.minimum(self.min_contract.values, self.periods), dtype=np.int64)

    @cached_property
    def least_wait(self) -> Ints:
        return np.asarray(np.minimum(self.min_wait.values, self.periods), dtype=np.int64)

    @cached_property
    def size_slot(self) -> Ints:
        """By size and period, flattened, the slot."""
        return np.ravel(self.site[:, None] * self.periods + np.arange(self.periods))

    @cached_property
    def size_count(self) -> Ints:
        return count_by(self.site, len(self))

    @cached_property
    def first_size(self) -> Ints:
        return np.cumsum(self.size_count) - self.size_count

    @cached_property
    def changes(self) -> Changes:
        position = {
            key: size for size, key in enumerate(zip(self.site, self.size_name, strict=True))
        }
        found = [
            (before, position[self.site[before], name], cost)
            for before, offers in enumerate(self.change_cost)
            for name, cost in (offers or {}).items()
        ]
        before, after = np.array([change[:2] for change in found], dtype=np.int64).reshape(-1, 2).T
        return Changes(before, after, np.array([c[2] for c in found]).reshape(-1, self.periods))

    @cached_property
    def can_change(self) -> Mask:
        """By size, whether its site may change size during a contract."""
        return np.isin(self.site, self.site[self.changes.before])

    def contracts_of(self, slots: Ints) -> tuple[Ints, Ints]:
        """Pair the position of each of some slots with each of its (size, period) contracts."""
        site, period = np.divmod(slots, self.periods)
        position, nth = spread(self.size_count[site])
        return position, (self.first_size[site[position]] + nth) * self.periods + period[position]

    def total(self, by_size: np.ndarray) -> Floats:
        """By site and period, the sum over its sizes."""
        return np.add.reduceat(by_size * 1.0, self.first_size, axis=0)

    @cached_property
    def state_site(self) -> Ints:
        """The site of each state: of the sizes, and then of each site's being closed."""
        return np.append(self.site, np.arange(len(self)))

    def any_size(self, holds: Mask) -> Mask:
        """By site and period, whether something holds for any of its sizes."""
        return self.total(holds) > 0

    def largest(self, capacity: Floats) -> Floats:
        """By site and period, the largest of a capacity among the sizes that may be taken."""
        offered = np.where(self.may_choose, capacity, 0.0).ravel()
        return max_by(offered, self.size_slot, self.slots).reshape(len(self), self.periods)

    def cost(self, size_chosen: Mask) -> dict[str, Floats]:
        """The fixed, opening and closing costs of a design, each by size and period."""
        before = np.column_stack([self.was_chosen, size_chosen[:, :-1]])
        was_open, is_open = self.any_size(before)[self.site], self.any_size(size_chosen)[self.site]
        opening, changes = self.opening_cost * (size_chosen & ~was_open), self.changes
        is_made = before[changes.before] & size_chosen[changes.after]
        np.add.at(opening, changes.after, changes.cost * is_made)
        return {
            "fixed": self.fixed_cost * size_chosen,
            "opening": opening,
            "closing": self.closing_cost[self.site] * (before & ~is_open),
        }
