"""What a network's name asks for."""

import math
import re
from dataclasses import dataclass

from entrepot.errors import Finding, InvalidInputError, TooLargeError
from entrepot.problem.schema import listed

# The median customer's tonnes a month. The largest vehicle carries 30.
_TONNES = {"bulk": 1500.0, "mixed": 200.0, "thin": 35.0}
# The other profiles have the volume of mixed, or their own, and these warehouses for each customer.
_CANDIDATES = {"hubs": 0.5, "tight": 0.5, "sizes": 0.5, "wide": 0.3, "single": 0.08, "dense": 1.0}
PROFILES = (*_TONNES, *_CANDIDATES)
MOST_ROWS = 20_000_000


@dataclass(frozen=True)
class Shape:
    """The sizes of a network."""

    profile: str
    customers: int
    products: int
    periods: int
    plants: int
    warehouses: int

    @property
    def tonnes(self) -> float:
        """What the median customer takes in a month."""
        return _TONNES.get(self.profile, _TONNES["mixed"])

    @property
    def reach(self) -> int:
        """How many warehouses have a lane to a customer."""
        return 25 if self.profile == "wide" else 10

    @property
    def density(self) -> float:
        """The share of the products that a customer buys: most of a few, a dozen or so of many."""
        return min(0.8, 12.5 / self.products)


def read_shape(name: str, plants: int | None, warehouses: int | None) -> Shape:
    """The shape that a name such as bulk-C10P10T12 stands for."""
    size = r"([1-9][0-9]{0,8})"
    match = re.fullmatch(rf"({'|'.join(PROFILES)})-c{size}p{size}t{size}", name.lower())
    if match is None:
        message = (
            f"{name!r} is not a name like bulk-C10P10T12: {listed(list(PROFILES))}, "
            "then the numbers of customers, products and months"
        )
        raise InvalidInputError([Finding("BAD_VALUE", message)])
    profile, (customers, products, periods) = match[1], map(int, match.groups()[1:])
    if plants is None:
        usual = 8 if profile in _CANDIDATES else max(8, round(10 * (customers / 50) ** 0.45))
        plants = math.ceil(0.12 * customers) if profile == "dense" else usual
    if warehouses is None and profile in _CANDIDATES:
        warehouses = max(2, round(_CANDIDATES[profile] * customers))
    elif warehouses is None:
        warehouses = max(10, round(14 * (customers / 50) ** 0.34))
    if min(plants, warehouses) < 1:
        raise InvalidInputError([Finding("BAD_VALUE", "a network needs a plant and a warehouse")])
    if profile == "hubs" and warehouses < 2:
        raise InvalidInputError([Finding("BAD_VALUE", "a tier of hubs needs two warehouses")])
    shape = Shape(profile, customers, products, periods, plants, warehouses)
    if profile in ("single", "dense"):
        rows: float = customers * products * periods + warehouses * (plants + products + customers)
    else:
        demand = (customers * shape.density + 1) * products * periods
        transfers = 9 if profile == "wide" else warehouses
        rows = demand + 4 * warehouses * (plants + transfers) + 4 * shape.reach * customers
    if rows > MOST_ROWS:
        raise TooLargeError(f"{name} would have {rows:,.0f} rows, past the limit of {MOST_ROWS:,}")
    return shape
