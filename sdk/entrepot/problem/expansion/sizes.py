"""Sizes, and changes of size, that are offered at every site."""

from collections import defaultdict
from typing import Any

from entrepot.problem.sites import Sites
from entrepot.v1.problem_pb2 import Problem, SizeChange

KINDS = "warehouse", "plant"


def sizes_by_site(problem: Problem, kind: str) -> dict[str, dict[str, Any]]:
    """For each warehouse or plant that offers sizes, their rows by name."""
    found: dict[str, dict[str, Any]] = defaultdict(dict)
    for row in getattr(problem, f"{kind}_sizes"):
        found[getattr(row, kind)][row.size] = row
    if general := found.pop("", None):
        return dict.fromkeys(getattr(Sites(problem), f"{kind}s"), general) | found
    return dict(found)


def place_sizes(problem: Problem) -> None:
    """Replace each row that names no site by a row for each site that it applies to."""
    changes: list[SizeChange] = []
    for kind in KINDS:
        table, by_site = getattr(problem, f"{kind}_sizes"), sizes_by_site(problem, kind)
        has_own = {getattr(row, kind) for row in table}
        for site in (site for site in by_site if site not in has_own):
            for row in by_site[site].values():
                table.append(row)
                setattr(table[-1], kind, site)
        for index in reversed([i for i, row in enumerate(table) if not getattr(row, kind)]):
            del table[index]
        offered: dict[str, dict[tuple[str, str], float]] = defaultdict(dict)
        for change in problem.size_changes:
            if getattr(change, kind) or not (change.warehouse or change.plant):
                offered[getattr(change, kind)][change.from_size, change.to_size] = change.cost
        changes += [
            SizeChange(from_size=before, to_size=after, cost=cost, **{kind: site})
            for site, sizes in by_site.items()
            for (before, after), cost in (offered[""] | offered[site]).items()
            if before in sizes and after in sizes
        ]
    del problem.size_changes[:]
    problem.size_changes.extend(changes)
