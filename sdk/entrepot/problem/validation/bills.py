"""Checks of bills of material, and of the lanes that bring components."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import quote
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT

_TABLE = "bills_of_material"
_LONGEST_CYCLE_SHOWN = 8


def check_bills(inspection: Inspection) -> None:
    """No product goes into itself, and each line of a bill and each lane to a plant has a use."""
    rows = list(inspection.rows(_TABLE, "product", "component", "plant"))
    try:
        components_first(inspection)
    except CycleError as error:
        cycle = error.args[1][::-1]
        index = max(n for n, row in enumerate(rows) if [*row[:2]] == cycle[:2])
        shown = " needs ".join(map(quote, cycle[:_LONGEST_CYCLE_SHOWN]))
        more = ", and so on" if len(cycle) > _LONGEST_CYCLE_SHOWN else ""
        message = f"a product cannot go into itself: {shown}{more}"
        inspection.error("CONTRADICTION", _TABLE, index, "component", message)

    made = set(inspection.rows("production", "plant", "product"))
    anywhere = inspection.names("production", "product")
    to_be_had = anywhere | inspection.names("initial_stock", "product")
    for index, (product, component, plant) in enumerate(rows):
        if product not in anywhere or (plant and (plant, product) not in made):
            maker = f"{quote(plant)} does not make" if plant else "no plant makes"
            message = f"the row has no effect, as {maker} {quote(product)}"
            inspection.warn("UNUSED", _TABLE, index, "product", message)
        elif component and component not in to_be_had:
            hint = inspection.suggest("made", component, to_be_had)
            message = f"no plant makes {quote(component)}; list its supplier in production{hint}"
            inspection.warn("NO_SUPPLIER", _TABLE, index, "component", message)
    _check_lanes_to_plants(inspection, made)


def components_first(inspection: Inspection) -> list[str]:
    """The products of the bills, each after all that go into it. Raises CycleError."""
    parts = defaultdict(list)
    for product, component in inspection.rows(_TABLE, "product", "component"):
        if product and component:
            parts[product].append(component)
    return list(TopologicalSorter(parts).static_order())


def _check_lanes_to_plants(inspection: Inspection, made: set[tuple[str, str]]) -> None:
    billed = set(inspection.rows(_TABLE, "plant", "product"))
    users = {plant for plant, product in made if billed & {("", product), (plant, product)}}
    destinations = inspection.ends[1]
    idle = {
        site for site in set(destinations) if site[0] == SITE_TYPE_PLANT and site[1] not in users
    }
    for index, site in enumerate(destinations if idle else ()):
        if site in idle:
            message = (
                f"the lane has no use, as {quote(site[1])} is a plant that needs no components; "
                "are its ends the wrong way round?"
            )
            inspection.warn("UNUSED", "lanes", index, "destination", message)
