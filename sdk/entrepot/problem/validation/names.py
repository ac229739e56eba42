"""Checks that names are known, and that nothing is said twice."""

from collections.abc import Collection, Iterable
from typing import Any
from unicodedata import normalize

from entrepot.problem.implied import implied_names
from entrepot.problem.schema import NAMED_IN, TABLES, columns_naming, listed
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import quote


def check_names(inspection: Inspection) -> None:
    """Every name that a row refers to is in the table that lists its kind."""
    problem = inspection.problem
    for kind, tables in NAMED_IN.items():
        if kind in ("product", "period") and not _check_demand_names(inspection, kind):
            continue
        source = tables[0] if getattr(problem, tables[0]) else tables[-1]
        if kind == "product" and not problem.products:
            _check_implied_products(inspection)
            continue
        known = inspection.names(source, kind)
        _check_lookalikes(inspection, source, kind, known)
        if not known and source == "demand":
            continue  # The empty table has been reported, and is the one cause.
        for table, column in columns_naming(kind):
            if table != source:
                _check_references(inspection, table, column, source, known)


def check_duplicates(inspection: Inspection) -> None:
    """No two rows of a table have the same key. Lanes are checked once their ends are known."""
    for table in TABLES.values():
        if table.key and table.name != "lanes" and has_repeats(inspection, table.name, table.key):
            report_duplicates(inspection, table.name, list(inspection.rows(table.name, *table.key)))


def has_repeats(inspection: Inspection, table: str, columns: Iterable[str]) -> bool:
    """Whether two rows may agree in all these columns. This is quick, and seldom true in vain."""
    filled = [column for column in columns if inspection.count(table, column)]
    distinct = len(set(map(hash, inspection.rows(table, *filled)))) or 1
    return distinct < len(getattr(inspection.problem, table))


def report_duplicates(inspection: Inspection, table: str, keys: list[tuple[Any, ...]]) -> None:
    """Report each row whose key, which starts with the table's own, an earlier row has."""
    columns = [TABLES[table].columns[name] for name in TABLES[table].key]
    first: dict[tuple[Any, ...], int] = {}
    for index, key in enumerate(keys):
        if first.setdefault(key, index) == index:
            continue
        cells = [(c, c.format(value)) for c, value in zip(columns, key, strict=False)]
        if all(text or not column.required for column, text in cells):
            said = [f"{c.name} {quote(text)}" for c, text in cells if text and not c.choices]
            row = inspection.row_number(table, first[key])
            message = f"row {row} already has {listed(said or ['no period'], 'and')}"
            column = next((c for c, text in cells if text), columns[-1])
            inspection.error("DUPLICATE", table, index, column.name, message)


def _check_demand_names(inspection: Inspection, kind: str) -> bool:
    """Demand has a product or period in all rows or in none. Returns whether names are known."""
    problem, filled = inspection.problem, inspection.count("demand", kind)
    if 0 < filled < len(problem.demand):
        for index, name in enumerate(inspection.column("demand", kind)):
            if not name:
                message = f"the cell must be filled, as other rows name a {kind}"
                inspection.error("MISSING_VALUE", "demand", index, kind, message)
    elif problem.demand and not filled and len(names := implied_names(problem, kind)) > 1:
        message = (
            f"demand names no {kind}, but other tables name several, such as "
            f"{quote(names[0])} and {quote(names[1])}; say which each row is for"
        )
        inspection.error("MISSING_COLUMN", "demand", None, kind, message)
    return bool(filled or getattr(problem, f"{kind}s"))


def _check_references(
    inspection: Inspection, table: str, column: str, source: str, known: Collection[str]
) -> None:
    [kind] = TABLES[table].columns[column].names
    if unknown := set(inspection.names(table, column)).difference(known):
        for index, name in enumerate(inspection.column(table, column)):
            if name in unknown:
                hint = inspection.suggest(kind, name, known)
                message = f"there is no {kind} {quote(name)} in {source}{hint}"
                inspection.error("UNKNOWN_NAME", table, index, column, message)


def _check_implied_products(inspection: Inspection) -> None:
    """With no table of products any name is one, but a rule or a price for no other is a slip."""
    used = inspection.names("production", "product") | inspection.names("demand", "product")
    used |= inspection.names("bills_of_material", "component")
    for index, name in enumerate(inspection.column("initial_stock", "product")):
        if name and name not in used:
            hint = inspection.suggest("product", name, used)
            message = f"{quote(name)} is neither made nor wanted{hint}"
            inspection.warn("UNUSED", "initial_stock", index, "product", message)
    used |= inspection.names("initial_stock", "product")
    for table, column in columns_naming("product"):
        if column == "product":
            _check_references(inspection, table, column, "production or demand", used)


def _check_lookalikes(inspection: Inspection, table: str, kind: str, names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    rows: dict[str, int] = {}
    for name in names:
        other = first.setdefault("".join(normalize("NFKC", name).casefold().split()), name)
        if other != name:
            rows = rows or {n: i for i, n in enumerate(inspection.column(table, kind))}
            message = f"{quote(name)} and {quote(other)} are taken as two different names"
            inspection.warn("SIMILAR_NAMES", table, rows[name], kind, message)
