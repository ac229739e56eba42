"""Apply edits to a problem."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from entrepot.analysis.scenarios import cells
from entrepot.analysis.scenarios.cells import MistakeError
from entrepot.analysis.scenarios.lane_rows import LaneRows, ends_of
from entrepot.analysis.scenarios.selection import Table
from entrepot.analysis.scenarios.site_rows import SITE_TYPES, name_members, write_out_general_rows
from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.expansion import lanes
from entrepot.problem.expansion.names import NAME_COLUMNS, list_names, listed_names, name_demand
from entrepot.problem.groups import Groups
from entrepot.problem.periods import in_order
from entrepot.problem.schema import TABLES, Kind
from entrepot.problem.sites import Sites, has_free_sources
from entrepot.problem.size import check_lane_count
from entrepot.problem.versions import stamp
from entrepot.problem.wording import quote
from entrepot.v1 import problem_pb2 as pb
from entrepot.v1.edit_pb2 import Edit

_SITE_TYPES = {f"{kind}s": site_type for kind, site_type in SITE_TYPES.items()}
_LANE_ENDS = {"origin": ("plants", "warehouses"), "destination": tuple(_SITE_TYPES)}


def apply_edits(problem: pb.Problem, edits: Iterable[Edit]) -> pb.Problem:
    """Return a copy of a valid problem with the edits applied in order. It is not validated.

    Raises InvalidInputError for the first edit that is malformed or matches nothing, and
    TooLargeError for one that would write out too many rows.
    """
    editor = _Editor(problem)
    for index, edit in enumerate(edits):
        try:
            editor.apply(edit)
        except MistakeError as error:
            raise InvalidInputError([Finding(error.code, str(error), "edits", index)]) from None
    return editor.finish()


class _Editor:
    """Edits a copy, so that what the problem leaves implicit behaves as if it were written out."""

    def __init__(self, original: pb.Problem) -> None:
        self.problem = pb.Problem()
        self.problem.CopyFrom(original)
        name_demand(self.problem)
        self._implied = {
            kind: getattr(named, kind)
            for given, named in zip(original.demand[:1], self.problem.demand, strict=False)
            for kind in ("product", "period")
            if not getattr(given, kind)
        }
        self._had_free_sources = has_free_sources(original)
        if self._had_free_sources:
            stamp(self.problem)  # Or initial stock that an edit adds would be all there is.
        optional = ("periods", "products", "plants", "customers")
        self._implicit = [table for table in optional if not getattr(original, table)]
        self._removed: dict[str, set[str]] = defaultdict(set)
        self._groups = set(Groups(original).members)
        self._lanes_are_written = False
        self._sorts_periods = "periods" in self._implicit

    def apply(self, edit: Edit) -> None:
        action = edit.WhichOneof("action")
        if action is None:
            raise MistakeError("MISSING_VALUE", "the edit does not say what to do")
        self._write_out(edit, action)
        write_out_general_rows(self.problem, edit)
        edit = name_members(self.problem, edit)
        table = LaneRows(self.problem) if edit.table == "lanes" else Table(self.problem, edit.table)
        if action == "add_rows":
            _add_rows(table, edit)
            if table.name == "demand":
                self._name_added_demand(len(edit.add_rows.rows))
        elif action == "remove_rows":
            self._remove_rows(table, edit)
        else:
            self._change_cells(table, edit, action)

    def finish(self) -> pb.Problem:
        """Drop what refers to removed names, and list the names that came with added rows."""
        problem = self.problem
        for table, names in self._removed.items():
            if gone := names - listed_names(problem, table):
                _drop_references(problem, table, gone)
        if self._removed:
            _drop_empty_groups(problem, self._groups)
        self._list([table for table in self._implicit if getattr(problem, table)])
        if self._sorts_periods:
            with suppress(ValueError):
                labels = in_order(row.period for row in problem.periods)
                for row, label in zip(problem.periods, labels, strict=False):
                    row.period = label
        if has_free_sources(problem) and not self._had_free_sources:
            message = "the edits leave no plant, which would make every warehouse a free source"
            raise InvalidInputError([Finding("EMPTY_TABLE", message, "production")])
        stamp(problem)
        return problem

    def _write_out(self, edit: Edit, action: str) -> None:
        """Turn into rows whatever implicit the edit could mean, or could lose."""
        if edit.table == "periods":
            self._sorts_periods &= action != "add_rows"
        if self._lanes_are_written and _affects_generated_lanes(edit, action):
            raise MistakeError(
                "EDIT_ORDER", "this edit changes generated lanes, so put it before those of lanes"
            )
        adds = action == "add_rows" and edit.table != "periods"
        # Tariffs must wait for a distance that is changed, as they price a lane by it.
        is_of_prices = edit.table == "lanes" and not _affects_generated_lanes(edit, action)
        generates = is_of_prices and any(map(lanes.has_tariff, self.problem.modes))
        if not adds and (action == "remove_rows" or edit.table in (*self._implicit, "lanes")):
            # Names that an earlier edit removed are still referred to, until `finish`.
            self._list([table for table in self._implicit if table not in self._removed])
        has_cards = edit.table == "lanes" and bool(self.problem.rate_cards)
        if (generates or has_cards) and not adds:
            for table, names in self._removed.items():
                _drop_references(self.problem, table, names - listed_names(self.problem, table))
            check_lane_count(self.problem)
            lanes.type_lanes(self.problem)
            if generates:
                lanes.generate_lanes(self.problem)
                self._lanes_are_written = True
            lanes.list_card_lanes(self.problem)

    def _name_added_demand(self, count: int) -> None:
        """Where demand names no product or no period, a row that is added need not either."""
        for row in self.problem.demand[-count:]:
            for kind, name in self._implied.items():
                setattr(row, kind, getattr(row, kind) or name)

    def _list(self, tables: list[str]) -> None:
        for table in tables:
            # Periods that have no order stay unlisted, and validation then says why.
            with suppress(ValueError):
                list_names(self.problem, [table])

    def _change_cells(self, table: Table, edit: Edit, action: str) -> None:
        first_added = len(table.rows)
        column = table.column(getattr(edit, action).column)
        table.add_implied_rows(edit.filters, self.problem, column)
        blank = [row.SerializeToString() for row in table.rows[first_added:]]
        if action == "set":
            _set(table, edit)
        else:
            _change(table, edit, action)
        added = enumerate(blank, first_added)
        _delete(table.rows, [n for n, row in added if table.rows[n].SerializeToString() == row])

    def _remove_rows(self, table: Table, edit: Edit) -> None:
        chosen = table.select(edit.filters)
        if column := NAME_COLUMNS.get(table.name):
            self._removed[table.name].update(getattr(table.rows[n], column) for n in chosen)
        removed = {ends_of(table.rows[n]) for n in chosen} if table.name == "lanes" else set()
        _delete(table.rows, chosen)
        if removed and self.problem.rate_cards:
            _check_lanes_are_gone(self.problem, removed)


def _check_lanes_are_gone(problem: pb.Problem, removed: set[tuple[Any, ...]]) -> None:
    """A lane that a rate card creates would come back."""
    count = len(problem.lanes)
    lanes.list_card_lanes(problem)
    back = [row for row in problem.lanes[count:] if ends_of(row) in removed]
    if back:
        lane = f"{quote(back[0].origin)} to {quote(back[0].destination)}"
        cure = "add a row to flow_limits with a max_weight of 0, or change the card"
        raise MistakeError("BAD_VALUE", f"a rate card creates the lane from {lane}; {cure}")


def _affects_generated_lanes(edit: Edit, action: str) -> bool:
    if action in ("add_rows", "remove_rows"):
        rows = [{column for column in row.cells if row.cells[column]} for row in edit.add_rows.rows]
    else:
        rows = [{getattr(edit, action).column}]
    causes = {"latitude", "longitude", *(lanes.TARIFF_COLUMNS if edit.table == "modes" else ())}
    if edit.table == "lanes":
        return any("distance" in row and row.isdisjoint(lanes.PRICE_COLUMNS) for row in rows)
    return any(row & causes for row in rows)


def _set(table: Table, edit: Edit) -> None:
    column = table.column(edit.set.column)
    value = cells.parse(column, edit.set.value)
    for row in table.to_change(edit.filters, column):
        cells.put(row, column, value)


def _change(table: Table, edit: Edit, action: str) -> None:
    change = getattr(edit, action)
    column = table.column(change.column)
    if column.kind not in (Kind.NUMBER, Kind.INTEGER):
        raise MistakeError("BAD_VALUE", f"the column {column.name} does not hold numbers")
    by = cells.parse_number(str(change.by))
    found = [(row, table.number(row, column)) for row in table.to_change(edit.filters, column)]
    changes = [
        (row, old * by if action == "scale" else old + by)
        for row, old in found
        if old is not None and (old or action == "add" or row.HasField(column.name))
    ]
    if not changes:
        raise MistakeError("NO_MATCH", f"{column.name} is empty in every row that the edit matches")
    for row, new in changes:
        cells.put_number(row, column, new)


def _add_rows(table: Table, edit: Edit) -> None:
    if edit.filters or not edit.add_rows.rows:
        raise MistakeError("BAD_VALUE", "an edit that adds rows needs rows, and takes no filter")
    if table.name == "fixed_contracts":
        # A second decision on the same period can only be meant to replace the first.
        key = "warehouse", "plant", "period"
        new = {tuple(r.cells.get(column, "") for column in key) for r in edit.add_rows.rows}
        _delete_if(table.rows, lambda row: (row.warehouse, row.plant, row.period) in new)
    for source in edit.add_rows.rows:
        row = table.rows.add()
        for name, text in sorted(source.cells.items()):
            column = table.column(name)
            cells.put(row, column, cells.parse(column, text))


def _drop_references(problem: pb.Problem, table: str, gone: set[str]) -> None:
    column = NAME_COLUMNS[table]
    for field, rows in problem.ListFields():
        if field.message_type and column in field.message_type.fields_by_name:
            _delete_if(rows, lambda row: getattr(row, column) in gone)
    if table == "products":
        _delete_if(problem.bills_of_material, lambda row: row.component in gone)
    for end, tables in _LANE_ENDS.items():
        if table in tables:
            namesakes = {name for other in tables for name in listed_names(problem, other)}
            unknown = gone - namesakes
            for rows in (problem.flow_limits, problem.rate_cards):
                _delete(rows, [n for n, row in enumerate(rows) if getattr(row, end) in unknown])
            if end == "destination" and table != "plants":
                # A lane to a name that a plant shares was not one to that plant.
                namesakes = listed_names(problem, "warehouses") | listed_names(problem, "customers")
            meant = {0: gone - namesakes, _SITE_TYPES[table]: gone}
            ends = [(getattr(lane, end), getattr(lane, f"{end}_type")) for lane in problem.lanes]
            lost = [n for n, (name, kind) in enumerate(ends) if name in meant.get(kind, ())]
            _delete(problem.lanes, lost)


def _drop_empty_groups(problem: pb.Problem, groups: set[str]) -> None:
    """Drop the cards, limits and rules of groups whose sites have all been removed."""
    sites = Sites(problem)
    gone = groups - {*Groups(problem).members, *sites.plants, *sites.warehouses, *sites.customers}
    for table in TABLES.values() if gone else ():
        rows = getattr(problem, table.name)
        for name in (name for name, it in table.columns.items() if "group" in it.names[1:]):
            _delete(rows, [n for n, row in enumerate(rows) if getattr(row, name) in gone])


def _delete_if(rows: Any, is_lost: Callable[[Any], bool]) -> None:
    _delete(rows, [index for index, row in enumerate(rows) if is_lost(row)])


def _delete(rows: Any, positions: list[int]) -> None:
    for index in reversed(positions):
        del rows[index]
