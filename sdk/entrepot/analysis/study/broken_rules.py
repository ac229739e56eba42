"""The audit's faults as the rules that today's network breaks: without rounding, and by rule."""

import re
from collections import defaultdict
from collections.abc import Iterable

# People round what they type, so an amount may be off by this share of itself...
_TOLERANCE = 1e-3
# ...or by one unit, where there are this many.
_MANY_UNITS = 100
_EXAMPLES = 3

# Each rule, and the end of the audit's sentence about it. # marks the two amounts that disagree.
_RULES = {
    "Deliveries differ from demand": r" gets # of .* but wants #",
    "Warehouses ship more than they have": r" ships # of .* but has only #",
    "Plants ship more than they make": r" ships # of .* but makes only #",
    "Plants' materials do not balance": r" has # of .* but uses and ships #",
    "Production is over capacity": r" (?:makes|needs) # .*, over its capacity of #",
    "Storage is over capacity": r" needs # in .*, over its storage_capacity of #",
    "Throughput is over capacity": r" needs # in .*, over its throughput_capacity of #",
    "Deliveries are below min_delivered": r" delivers # in .*, below its min_delivered of #",
    "Vehicles are overloaded": r" is #, but its vehicles carry #",
    "Loads are too heavy for their rate cards": r" is #, but its vehicles carry #, and no rate .*",
    "Shipments are too heavy for their lanes": r"^No shipment of .*",
    "Sizes change in ways that are not listed": r" changes size in its contract of .*",
    "Limits on flow are broken": r" is #, (?:below|over) its m.._weight of #",
    "Too little is delivered from nearby": r"^Only # of .*, below the min_share of #",
    "The mean distance is too long": r" is #, over the max_mean_distance of #",
    "Customers have several sources": r" has \d+ sources.*",
    "Lanes are used that the network lacks": r"^The network has no lane .*",
    "Closed sites are used": r" while closed in .*",
    "Too many or too few sites are open": r", (?:below min|above max)_open",
    "Statuses are not kept": r" goes against its status in .*",
    "Fixed contracts are not kept": r" breaks its fixed contract in .*",
    "Contracts or waits are too short": r" periods of at least \d+",
}
_PATTERNS = {
    rule: re.compile(text.replace("#", r"(\d+(?:\.\d+)?(?:e[+-]\d+)?)") + r"\.$", re.DOTALL)
    for rule, text in _RULES.items()
}


def is_rounding(amount: float, other: float) -> bool:
    """Whether two typed amounts may well be meant to be the same."""
    size = max(amount, other)
    return abs(amount - other) <= max(_TOLERANCE * size, float(size >= _MANY_UNITS))


def broken_rules(faults: Iterable[str], *, is_typed: bool) -> list[str]:
    """A sentence for each rule, with its worst cases. If `is_typed`, rounding breaks no rule."""
    cases: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for fault in faults:
        matches = ((rule, pattern.search(fault)) for rule, pattern in _PATTERNS.items())
        rule, match = next((it for it in matches if it[1]), ("Other rules are broken", None))
        amounts = [float(amount) for amount in match.groups()] if match else []
        if not (is_typed and amounts and is_rounding(*amounts)):
            cases[rule].append((abs(amounts[0] - amounts[1]) if amounts else 0.0, fault))
    return [_summary(rule, its) for rule, its in cases.items()]


def _summary(rule: str, cases: list[tuple[float, str]]) -> str:
    if len(cases) == 1:
        return cases[0][1]
    worst = [fault for _, fault in sorted(cases, key=lambda case: -case[0])[:_EXAMPLES]]
    such_as = ", such as" if len(cases) > _EXAMPLES else ""
    return f"{rule} in {len(cases):,} cases{such_as}: {' '.join(worst)}"
