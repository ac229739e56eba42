"""What the model has no rule for, how a heading shows it, and the nearest workaround.

docs/files.md lists the same, and a test keeps the two together.
"""

import re
from typing import NamedTuple

from entrepot.io.importer.terms.wording import words


class Unsupported(NamedTuple):
    what: str
    pattern: str
    workaround: str

    def is_in(self, heading: str) -> bool:
        return bool(re.search(self.pattern, words(heading)))

    def __str__(self) -> str:
        return f"{self.what}, which Entrepot cannot model; {self.workaround}"


EMISSIONS = r"\b(co2e?|co 2|carbon|emissions?|ghg)\b"
_CAP = r"\b(cap|max|maximum|limit|budget|target|ceiling|allowance|allowed)\b"

RECIPES = Unsupported(
    "alternative recipes",
    r"\b(substitut\w+|alternat\w+ (bom|recipe|component|material|item))",
    "choose one with a filter in the mapping, or give each recipe a plant of its own",
)
RETURNS = Unsupported(
    "returns",
    r"(?<!rate of )\b(returns?|returned|reverse (flow|logistics))\b(?! (trip|on)\b)",
    "design their network on its own, with the returns as the demand and each lane turned round",
)
VOLUME = Unsupported(
    "a second measure beside weight",
    r"\b(volume|vol|cube|cubic|m3|cbm|cu ?ft|ft3|ldm|loading met\w+|lit(re|er)s?)\b",
    "map the one that fills vehicles and sites first as the weight and the capacities, and ignore "
    "the other",
)
MINIMUM_ORDER = Unsupported(
    "a minimum order or a lot size",
    r"\b(moq|(lot|batch) size|order multiple|min(imum)? (order|quantity|qty|lot|batch|run|"
    r"production|shipment|load|flow|volume|units|fill))\b(?!.*\b(cost|charge|fee|price)\b)",
    "charge for small amounts instead, with a minimum charge or a vehicle on the lane or a "
    "fixed_cost of production, and check the plan against the minimum",
)
CARBON_CAP = Unsupported(
    "a cap on carbon",
    f"{EMISSIONS}.*{_CAP}|{_CAP}.*{EMISSIONS}",
    "give carbon a price instead, and raise it until the plan is under the cap",
)
BUDGET = Unsupported(
    "a budget",
    r"\bbudget\b|\bmax(imum)? (total )?(investment|capex|spend)\b",
    "limit the number of sites in open_limits, or compare designs in a study",
)
SHELF_LIFE = Unsupported(
    "a shelf life",
    r"\b(shelf life|expiry|perishab\w+)\b",
    "limit storage_capacity or raise holding_cost, and check the plan's stock",
)
ALL = (RECIPES, RETURNS, VOLUME, MINIMUM_ORDER, CARBON_CAP, BUDGET, SHELF_LIFE)


def unsupported(heading: str) -> Unsupported | None:
    """What the heading alone shows. A volume may be the only measure, so it takes more."""
    return next((it for it in ALL if it is not VOLUME and it.is_in(heading)), None)
