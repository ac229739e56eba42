"""What a network's name asks for."""

import re
from dataclasses import dataclass

from entrepot.errors import Finding, InvalidInputError, TooLargeError

# The median customer's tonnes a month. The largest vehicle carries 30.
PROFILES = {"bulk": 1500.0, "mixed": 200.0, "thin": 35.0}
MOST_ROWS = 20_000_000


@dataclass(frozen=True)
class Shape:
    """The sizes of a network."""

    tonnes: float
    customers: int
    products: int
    periods: int
    plants: int
    warehouses: int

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
            f"{name!r} is not a name like bulk-C10P10T12: bulk, mixed or thin, "
            "then the numbers of customers, products and months"
        )
        raise InvalidInputError([Finding("BAD_VALUE", message)])
    customers, products, periods = map(int, match.groups()[1:])
    if plants is None:
        plants = max(8, round(10 * (customers / 50) ** 0.45))
    if warehouses is None:
        warehouses = max(10, round(14 * (customers / 50) ** 0.34))
    if min(plants, warehouses) < 1:
        raise InvalidInputError([Finding("BAD_VALUE", "a network needs a plant and a warehouse")])
    shape = Shape(PROFILES[match[1]], customers, products, periods, plants, warehouses)
    demand = (customers * shape.density + 1) * products * periods
    rows = demand + 4 * warehouses * (plants + warehouses) + 40 * customers
    if rows > MOST_ROWS:
        raise TooLargeError(f"{name} would have {rows:,.0f} rows, past the limit of {MOST_ROWS:,}")
    return shape
