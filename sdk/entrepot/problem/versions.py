"""Which format version a problem needs.

A release ignores fields that it does not know, so it would solve a problem without the rules that
came after it. It does refuse a later version, which is why such a problem must state one.
"""

from entrepot.problem.columns import Columns
from entrepot.problem.schema import FORMAT_VERSION, NAMED_IN, TABLES
from entrepot.v1.problem_pb2 import Problem


def needed_version(problem: Problem) -> int:
    """The earliest format version in which the problem means what it does."""
    # Without plants, version 1 has only its initial stock, where version 2 has free sources.
    is_free = problem.format_version > 1 or not problem.initial_stock
    has_plants = problem.plants or problem.production
    versions = [2 if problem.demand and is_free and not has_plants else 1]
    columns = Columns(problem)
    for table in TABLES.values():
        rows = len(getattr(problem, table.name))
        for column in table.columns.values() if rows else ():
            count = columns.count(table.name, column.name)
            versions += [column.since * (count > 0), column.optional_since * (count < rows)]
    ends = {name for row in problem.flow_limits for name in (row.origin, row.destination)}
    if ends and (
        groups := ends
        & {*columns.distinct("plants", "group"), *columns.distinct("warehouses", "group")}
    ):
        kinds = "plant", "warehouse", "customer"
        sites = {
            name for k in kinds for table in NAMED_IN[k] for name in columns.distinct(table, k)
        }
        versions.append(3 if groups - sites else 2)
    return max(versions)


def stamp(problem: Problem) -> None:
    """Raise the problem's `format_version` to the one that it needs, if that is not the first."""
    if 0 <= problem.format_version < FORMAT_VERSION and (needed := needed_version(problem)) > 1:
        problem.format_version = max(problem.format_version, needed)
