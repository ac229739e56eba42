"""Tables that people fold into another: demand among the customers, or the other way round."""

from entrepot.io.formats.grid import Extra, Notes, Sheet, as_text, filled
from entrepot.io.importer.dates.spans import MONTHS_IN, scale_of
from entrepot.io.importer.layouts.linking import cells_of
from entrepot.io.importer.terms.vocabulary import Vocabulary, place_part
from entrepot.problem.schema import TABLES
from entrepot.problem.wording import quote

_ONE_PRODUCT = "product"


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
    demand.extras = moved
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
            customers.extras = [Extra(extra.label, extra.cells) for extra in moved]
            sheet.extras = [extra for extra in sheet.extras if extra not in moved or extra.could_be]
            first = {
                name: index for index, name in reversed([*enumerate(sheet.columns["customer"])])
            }
            customers.keep(sorted(index for name, index in first.items() if name != ""))
            sheets.append(customers)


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
    products = products or [_ONE_PRODUCT]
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
    part.has_merges = sheet.has_merges
    return part
