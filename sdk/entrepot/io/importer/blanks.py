"""An empty cost or weight among filled ones, which is valid and yet likely to be a slip."""

from collections import Counter
from collections.abc import Mapping

from entrepot.io.formats.grid import Notes, Sheet, some

_MAIN = {"warehouses": "fixed_cost", "plants": "fixed_cost", "production": "unit_cost"}


def check_blank_costs(tables: Mapping[str, Sheet], notes: Notes) -> None:
    """An empty cost is 0, and among priced rows the free one wins."""
    for table, main in _MAIN.items():
        if (sheet := tables.get(table)) is None:
            continue
        key = "warehouse" if table == "warehouses" else "plant"
        sizes = tables.get(f"{key}_sizes" if table == f"{key}s" else "")
        sized = set(sizes.cells(key)) if sizes else set()
        if None in sized:
            continue  # Every site takes its costs from a size.
        names, periods, ages = map(sheet.cells, (key, "period", "open_for"))
        overridden = {name for name, period in zip(names, periods, strict=True) if period}
        rows = [i for i, name in enumerate(names) if not periods[i] and name not in sized]
        if table == "plants":  # A sole supplier of a component has no rival to undercut.
            rivals = _rivals(tables.get("production"))
            rows = [i for i in rows if names[i] in rivals]
        costs = sheet.costs
        warned: set[int] = set()
        for column, cells in costs.items():
            empty = [i for i in rows if cells[i] is None]
            if column == "opening_cost":  # A site that is open already has none to pay.
                empty = [i for i in empty if not ages[i]]
            is_usual = sum(bool(cells[i]) for i in rows) > (0 if column == main else len(empty))
            is_free = [i for i in empty if all(other[i] is None for other in costs.values())]
            empty = empty if is_usual else is_free if main not in costs else []
            empty = [i for i in empty if names[i] not in overridden or column != main]
            if not warned.issuperset(empty) and any(cells) and not notes.has_errors:
                warned.update(empty)
                message = (
                    f"the cell is empty for {some(names[i] or '' for i in empty)}, and so costs "
                    "nothing, unlike the others; write 0 if that is meant"
                )
                notes.cell("BLANK_AMONG_FILLED", message, sheet, empty[0], column, warning=True)
    _check_blank_weights(tables.get("products"), notes)


def _rivals(production: Sheet | None) -> set[str]:
    """The plants that make something that another plant makes too."""
    columns = production.columns if production else {"plant": [], "product": []}
    pairs = set(zip(columns["plant"], columns["product"], strict=True))
    makers = Counter(product for _, product in pairs)
    return {plant for plant, product in pairs if makers[product] > 1}


def _check_blank_weights(products: Sheet | None, notes: Notes) -> None:
    weights = products.columns.get("weight", []) if products else []
    empty = [index for index, weight in enumerate(weights) if weight is None]
    if products and empty and len(empty) < len(weights) - len(empty) and not notes.has_errors:
        names = some(products.columns["product"][index] or "" for index in empty)
        message = f"the cell is empty for {names}, so a unit weighs 1; write 1 if that is meant"
        notes.cell("BLANK_AMONG_FILLED", message, products, empty[0], "weight", warning=True)
