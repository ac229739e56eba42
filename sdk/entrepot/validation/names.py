"""Checks that names are known, and that nothing is said twice."""

from collections.abc import Collection, Iterable
from typing import Any
from unicodedata import normalize

from entrepot.schema import TABLES, listed
from entrepot.validation.inspection import Inspection
from entrepot.validation.wording import quote

# For each kind of name: the table that lists it, and the one that does if that table is empty.
_SOURCES = {
    "period": ("periods", "demand"),
    "product": ("products", None),
    "plant": ("plants", "production"),
    "customer": ("customers", "demand"),
    "warehouse": ("warehouses", "warehouses"),
    "mode": ("modes", "modes"),
}


def check_names(inspection: Inspection) -> None:
    """Every name that a row refers to is in the table that lists its kind."""
    for kind, (listing, fallback) in _SOURCES.items():
        source = listing if getattr(inspection.problem, listing) else fallback
        if source is None:
            _check_implied_products(inspection)
            continue
        known = inspection.names(source, kind)
        _check_lookalikes(inspection, source, kind, known)
        if not known and TABLES[source].required and source != "warehouses":
            continue  # The empty table has been reported, and is the one cause.
        for table in TABLES.values():
            if kind in table.columns and table.name != source:
                _check_references(inspection, table.name, kind, source, known)


def check_duplicates(inspection: Inspection) -> None:
    """No two rows of a table have the same key. Lanes are checked once their ends are known."""
    for table in TABLES.values():
        if table.name != "lanes":
            report_duplicates(inspection, table.name, list(inspection.rows(table.name, *table.key)))


def report_duplicates(inspection: Inspection, table: str, keys: list[tuple[Any, ...]]) -> None:
    """Report each row whose key, which starts with the table's own, an earlier row has."""
    if len(set(keys)) == len(keys):
        return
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
            inspection.error("DUPLICATE", table, index, columns[0].name, message)


def _check_references(
    inspection: Inspection, table: str, kind: str, source: str, known: Collection[str]
) -> None:
    names = inspection.column(table, kind)
    if unknown := set(names).difference(known, [""]):
        for index, name in enumerate(names):
            if name in unknown:
                hint = inspection.suggest(kind, name, known)
                message = f"there is no {kind} {quote(name)} in {source}{hint}"
                inspection.error("UNKNOWN_NAME", table, index, kind, message)


def _check_implied_products(inspection: Inspection) -> None:
    """With no table of products any name is one, but a curve for nothing else is a slip."""
    used = inspection.names("production", "product") | inspection.names("demand", "product")
    _check_references(inspection, "safety_stock", "product", "production or demand", used)
    for index, name in enumerate(inspection.column("initial_stock", "product")):
        if name and name not in used:
            hint = inspection.suggest("product", name, used)
            message = f"{quote(name)} is neither made nor wanted{hint}"
            inspection.warn("UNUSED", "initial_stock", index, "product", message)


def _check_lookalikes(inspection: Inspection, table: str, kind: str, names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    rows: dict[str, int] = {}
    for name in names:
        other = first.setdefault("".join(normalize("NFKC", name).casefold().split()), name)
        if other != name:
            rows = rows or {n: i for i, n in enumerate(inspection.column(table, kind))}
            message = f"{quote(name)} and {quote(other)} are taken as two different names"
            inspection.warn("SIMILAR_NAMES", table, rows[name], kind, message)
