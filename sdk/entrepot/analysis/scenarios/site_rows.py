"""Rows that an edit means through their site: by its group, or as the rows for all sites."""

from collections.abc import Iterator, Sequence

from entrepot.analysis.scenarios.cells import MistakeError, unknown
from entrepot.problem.expansion.sizes import sizes_by_site
from entrepot.problem.groups import Groups
from entrepot.problem.schema import TABLES, listed
from entrepot.problem.sites import Sites
from entrepot.problem.wording import quote
from entrepot.v1 import problem_pb2 as pb
from entrepot.v1.edit_pb2 import Edit, Filter

SITE_TYPES = {
    "plant": pb.SITE_TYPE_PLANT,
    "warehouse": pb.SITE_TYPE_WAREHOUSE,
    "customer": pb.SITE_TYPE_CUSTOMER,
}


def group_columns(table: str) -> dict[str, list[str]]:
    """The names under which a filter may give a group, each with the columns that it looks in."""
    own = TABLES[table].columns if table in TABLES else {}
    named = [name for name, column in own.items() if SITE_TYPES.keys() & set(column.names)]
    if "group" in own or not named:
        return {}
    return {"group": named} | {f"{name}_group": [name] for name in named}


def name_members(problem: pb.Problem, edit: Edit) -> Edit:
    """The edit, with each filter on a group turned into one on the names of its sites."""
    meanings = group_columns(edit.table)
    if not any(each.column in meanings for each in edit.filters):
        return edit
    plain = Edit()
    plain.CopyFrom(edit)
    for each in plain.filters:
        if each.column in meanings:
            each.CopyFrom(_by_name(problem, edit.table, meanings[each.column], each.values))
    return plain


def write_out_general_rows(problem: pb.Problem, edit: Edit) -> None:
    """Give the sites that an edit singles out their own copies of the rows for all sites."""
    if edit.table not in ("warehouse_sizes", "plant_sizes", "size_changes"):
        return
    rows = getattr(problem, edit.table)
    kinds = [kind for kind in SITE_TYPES if kind in TABLES[edit.table].columns]
    general = [row for row in rows if not any(getattr(row, kind) for kind in kinds)]
    for kind in kinds if general else ():
        sizes, named = sizes_by_site(problem, kind), set(_singled_out(problem, edit, kind))
        # To scale a cost that a size leaves to its site is to scale each site's own.
        column = edit.scale.column or edit.add.column
        if edit.table != "size_changes" and column in TABLES[edit.table].columns:
            is_inherited = any(column not in {f.name for f, _ in r.ListFields()} for r in general)
            named = named or set(sizes if is_inherited else ())
        for site in (site for site in sizes if site in named):
            own = [row for row in rows if getattr(row, kind) == site]
            if edit.table != "size_changes":
                copied = [] if own else general
            else:  # A change that is added replaces the general one by itself.
                taken = {(row.from_size, row.to_size) for row in own}
                offered = (r for r in general if {r.from_size, r.to_size} <= sizes[site].keys())
                copied = [
                    r for r in offered if edit.filters and (r.from_size, r.to_size) not in taken
                ]
            for row in copied:
                rows.append(row)
                setattr(rows[-1], kind, site)


def _singled_out(problem: pb.Problem, edit: Edit, kind: str) -> Iterator[str]:
    yield from (row.cells.get(kind, "") for row in edit.add_rows.rows)
    for each in edit.filters:
        if each.column == kind:
            yield from each.values
        elif each.column in ("group", f"{kind}_group"):
            members = Groups(problem).members
            sites = (site for group in each.values for site in members.get(group, ()))
            yield from (name for its_type, name in sites if its_type == SITE_TYPES[kind])


def _by_name(problem: pb.Problem, table: str, columns: list[str], groups: Sequence[str]) -> Filter:
    members = Groups(problem).members
    for group in groups:
        if group not in members:
            raise unknown("group", group, list(members))
    found = []
    for name in columns:
        kinds = {SITE_TYPES.get(kind) for kind in TABLES[table].columns[name].names}
        meant = {site for group in groups for kind, site in members[group] if kind in kinds}
        # A cell that names the group itself, as a rate card's may, is meant too.
        sites = Sites(problem)
        meant |= set(groups) - {*sites.plants, *sites.warehouses, *sites.customers}
        if present := meant & {getattr(row, name) for row in getattr(problem, table)}:
            found.append(Filter(column=name, values=sorted(present)))
    group = listed(list(map(quote, groups)))
    if not found:
        raise MistakeError("NO_MATCH", f"no row of {table} names a site of the group {group}")
    if len(found) > 1:
        choices = listed([f"{each.column}_group" for each in found])
        message = f"sites of the group {group} are in several columns of {table}; use {choices}"
        raise MistakeError("AMBIGUOUS_NAME", message)
    return found[0]
