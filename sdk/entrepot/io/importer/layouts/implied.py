"""Tables that people fold into another: demand among the customers, or the other way round."""

from dataclasses import replace

from entrepot.io.formats.grid import Extra, Notes, Sheet, as_text, filled
from entrepot.io.importer.dates.spans import MONTHS_IN, scale_of
from entrepot.io.importer.layouts.linking import cells_of
from entrepot.io.importer.terms.tables import TABLES
from entrepot.io.importer.terms.vocabulary import Vocabulary, has_numbers, is_label, place_part
from entrepot.problem.wording import quote

ONE_PRODUCT = "product"


def demand_of(customers: Sheet, notes: Notes) -> list[Sheet]:
    """The demand that stands beside each customer, in a network with no table of it."""
    vocabulary = Vocabulary(TABLES["demand"])
    moved = [
        extra
        for extra in customers.extras
        if vocabulary.amounts(extra.label) or scale_of(extra.heading) in MONTHS_IN
    ]
    if not moved or "customer" not in customers.columns:
        return []
    demand = _part_of(customers, "demand", "customer")
    demand.extras = moved + [replace(extra) for extra in customers.extras if extra.could_be]
    demand.titles["customer"] = customers.titles["customer"]
    customers.extras = [extra for extra in customers.extras if extra not in moved]
    notes.warn("GUESSED_TABLE", f"read the demand from {quote(customers.source)}")
    return [demand]


def add_customers(sheets: list[Sheet]) -> None:
    """List the customers, if the demand says where they are."""
    vocabulary = Vocabulary(TABLES["customers"])
    demand = [
        sheet for sheet in sheets if sheet.table.name == "demand" and "customer" in sheet.columns
    ]
    for sheet in demand if len(demand) == 1 else ():
        moved = [
            extra
            for extra in sheet.extras
            if vocabulary.amounts(extra.label) in (["latitude"], ["longitude"])
            or place_part(extra.heading)
        ]
        if any(place_part(extra.heading) not in ("region", "country") for extra in moved):
            customers = _part_of(sheet, "customers", "customer")
            customers.extras = [
                Extra(e.label, e.cells, is_mapped=e.is_mapped and bool(place_part(e.heading)))
                for e in moved
            ]
            sheet.extras = [extra for extra in sheet.extras if extra not in moved or extra.could_be]
            first = {
                name: index for index, name in reversed([*enumerate(sheet.columns["customer"])])
            }
            customers.keep(sorted(index for name, index in first.items() if name != ""))
            sheets.append(customers)


def as_plants(sheet: Sheet, notes: Notes) -> None:
    """A table of supply that names no product is one of plants, each of which makes everything."""
    if (
        "plant" in sheet.columns
        and "product" not in sheet.columns
        and all(has_numbers(e.cells) or is_label(e.heading) for e in sheet.extras)
    ):
        sheet.table = TABLES["plants"]
        for name in [name for name in sheet.columns if name not in sheet.table.columns]:
            sheet.extras.append(Extra(sheet.titles.pop(name), sheet.columns.pop(name)))
        notes.warn("GUESSED_TABLE", f"read {quote(sheet.source)} as plants, as it names no product")


def ships_direct(sheets: list[Sheet]) -> bool:
    """Whether every lane starts at a plant and ends at no warehouse, so that there need be none."""
    plants, customers = (
        {as_text(c).casefold() for c in cells_of(sheets, kind)} for kind in ("plant", "customer")
    )
    lanes = [sheet for sheet in sheets if sheet.table.name in ("lanes", "rate_cards")]
    starts, ends = (
        {as_text(c).casefold() for c in cells_of(lanes, end)} for end in ("origin", "destination")
    )
    # A name at both ends is a warehouse, and one at a single end may be a slip or a matrix's turn.
    return (
        bool(plants and (starts | ends) & customers)
        and (starts & ends) <= plants | customers
        and bool((starts | ends) & plants)
    )


def add_production(sheets: list[Sheet], notes: Notes) -> None:
    """Let each plant make everything, in a network with plants and no table of production."""
    present = {
        sheet.table.name for sheet in sheets if sheet.lines or sheet.table.name == "production"
    } | notes.broken
    plants = [sheet for sheet in sheets if sheet.table.name == "plants" and sheet.lines]
    if len(plants) != 1 or {"production", "bills_of_material", "initial_stock"} & present:
        return
    [sheet] = plants
    products = list(dict.fromkeys(map(as_text, filled(cells_of(sheets, "product")))))
    production = _part_of(sheet, "production", "plant")
    vocabulary = Vocabulary(sheet.table)
    production.extras = [
        e for e in sheet.extras if vocabulary.amounts(e.label) == ["production.unit_cost"]
    ]
    sheet.extras = [extra for extra in sheet.extras if extra not in production.extras]
    periods = sheet.columns.get("period", [""] * len(sheet.lines))
    general = [index for index, period in enumerate(periods) if period == ""]
    products = products or [ONE_PRODUCT]
    production.keep([index for index in general for _ in products])
    production.columns["product"] = products * len(general)
    sheets.append(production)
    notes.warn(
        "GUESSED_TABLE", "there is no table of production, so each plant makes every product"
    )


def _part_of(sheet: Sheet, table: str, key: str) -> Sheet:
    columns = {key: sheet.columns[key]}
    part = Sheet(
        TABLES[table], columns, sheet.lines, sheet.delimiter, sheet.source, sheet.header_line
    )
    part.has_merges, part.range = sheet.has_merges, sheet.range
    return part
