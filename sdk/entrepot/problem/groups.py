"""Groups of sites, which may stand for their members in rate cards, limits and rules."""

from collections import defaultdict

from entrepot.problem.sites import Site, Sites
from entrepot.v1.problem_pb2 import (
    SITE_TYPE_CUSTOMER,
    SITE_TYPE_PLANT,
    SITE_TYPE_WAREHOUSE,
    Problem,
)


class Groups:
    """For these purposes a site's group is the one in its row with no period."""

    def __init__(self, problem: Problem) -> None:
        rows = [
            *(((SITE_TYPE_PLANT, r.plant), r.group) for r in problem.plants if not r.period),
            *(
                ((SITE_TYPE_WAREHOUSE, r.warehouse), r.group)
                for r in problem.warehouses
                if not r.period
            ),
            *(((SITE_TYPE_CUSTOMER, r.customer), r.group) for r in problem.customers),
        ]
        self.members: dict[str, list[Site]] = defaultdict(list)
        self._group: dict[Site, str] = {site: group for site, group in rows if group}
        for site, group in self._group.items():
            self.members[group].append(site)
        # A problem of an earlier version may name a group after a site, and then means the site.
        sites = Sites(problem) if self._group else None
        for name in sites.plants | sites.warehouses | sites.customers if sites else ():
            for site in self.members.get(name, ()):
                self._group.pop(site, None)

    def names_of(self, site: Site) -> tuple[str, ...]:
        """What a cell may say to match a site: its name, its group or nothing, in that order."""
        return (site[1], self._group[site], "") if site in self._group else (site[1], "")
