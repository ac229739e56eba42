"""The network as the relaxation sees it: arcs at linear costs, and rows to be priced."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.sparse import block_array, csc_array, csr_array, vstack
from scipy.sparse.csgraph import connected_components

from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import Floats, Ints, Mask, max_by, number, take
from entrepot_solver.network.limits import Entries
from entrepot_solver.network.network import Network
from entrepot_solver.search.lagrangian.rates import full_vehicles, plant_period


@dataclass(frozen=True)
class Links:
    """Arcs of the relaxation. Several may stand for one arc of the network."""

    arc: Ints  # or −1, for initial stock
    tail: Ints
    head: Ints
    cost: Floats
    slot: Ints  # as the arc's
    rows: csc_array  # row, link

    def __len__(self) -> int:
        return len(self.arc)

    def __getitem__(self, chosen: Ints) -> "Links":
        own = (getattr(self, field.name)[chosen] for field in fields(self)[:-1])
        return Links(*own, self.rows[:, chosen])  # type: ignore[call-arg]

    def with_rows(self, entries: Entries, count: int) -> "Links":
        return replace(self, rows=vstack([self.rows, entries.matrix(count, len(self))], "csc"))

    @staticmethod
    def join(*parts: "Links") -> "Links":
        names = [field.name for field in fields(Links)[:-1]]
        own = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
        return Links(*own, block_array([[part.rows for part in parts]], format="csc"))  # type: ignore[call-arg]


@dataclass(frozen=True)
class Rows:
    """Parallel arrays. A row's multiplier is at least 0, unless it is an equation.

    That of a limit which may be passed is at most its price, in place of a column for its slack.
    """

    upper: Floats
    weight: Floats  # of the flow that hangs on the multiplier, which sets its curvature
    is_equation: Mask
    size_chosen: csr_array  # row, contract

    def __len__(self) -> int:
        return len(self.upper)

    def extended(
        self,
        upper: Floats,
        weight: Floats,
        size_chosen: Entries | None = None,
        is_equation: bool = False,
    ) -> "Rows":
        added = (size_chosen or Entries()).matrix(len(upper), self.size_chosen.shape[1])
        return Rows(
            np.append(self.upper, upper),
            np.append(self.weight, weight),
            np.append(self.is_equation, np.full(len(upper), is_equation)),
            vstack([self.size_chosen, added], "csr"),
        )


@dataclass(frozen=True)
class NetworkForm:
    """The rows are the network's limits, then the count of open warehouses, then all others."""

    supply: Links
    deliveries: Links  # shortages too
    leftovers: Links
    rows: Rows
    node: Ints  # by node of the relaxation, the network's node that it stands for
    site_rows: int = 0  # the last rows, which make supply arcs pay for their sites

    def with_rows(self, rows: Rows, supply: Entries) -> "NetworkForm":
        """The form with more rows, in which only supply arcs have entries."""
        count = len(rows) - len(self.rows)
        return NetworkForm(
            self.supply.with_rows(supply, count),
            self.deliveries.with_rows(Entries(), count),
            self.leftovers.with_rows(Entries(), count),
            rows,
            self.node,
        )


def network_form(net: Network, rate: Floats, site_weight: Floats) -> NetworkForm:
    """`rate` is by leg, and `site_weight` what usually passes through each open site."""
    arcs, limits = net.arcs, net.limits

    def links(chosen: Mask) -> Links:
        at = np.flatnonzero(chosen & ~net.is_ruled_out)
        cost = arcs.cost[at] + take(rate, arcs.leg[at])
        return Links(at, arcs.tail[at], arcs.head[at], cost, arcs.slot[at], limits.flow[:, at])

    is_equation = np.zeros(len(limits), dtype=bool)
    form = NetworkForm(
        supply=links(arcs.head >= 0),
        deliveries=links(arcs.demand >= 0),
        leftovers=links((arcs.kind == Kind.HOLD) & (arcs.head < 0)),
        rows=Rows(
            limits.upper, _row_weights(net, site_weight), is_equation, limits.size_chosen.tocsr()
        ),
        node=np.arange(len(net.nodes)),
    )
    return _with_full_vehicles(net, _with_initial_stock(net, _with_counts(net, form)), rate)


def _row_weights(net: Network, site_weight: Floats) -> Floats:
    """The most that one product moves through a row, up to what passes through a site."""
    limits, flow = net.limits, net.limits.flow.tocoo()
    by_product = net.amounts.through.max(axis=0)[:, 0] / net.periods
    usual = np.minimum(by_product, site_weight.max(initial=0.0) or np.inf)[
        net.arcs.product[flow.col]
    ]
    weight = max_by(flow.data**2 * usual, flow.row, len(limits))
    return np.asarray(np.minimum(weight, limits.flow.power(2) @ net.arcs.upper_bound))


def _with_counts(net: Network, form: NetworkForm) -> NetworkForm:
    """Rows for the fewest and the most open warehouses by period, which branching may set."""
    sites, period = net.sites, np.arange(net.periods)
    row = np.where((sites.kind == "warehouse")[sites.site, None], period, -1)
    size_chosen = Entries.join(
        [Entries.of(row, -1), Entries.of(np.where(row < 0, -1, row + net.periods))]
    )
    nothing = np.zeros(2 * net.periods)
    return form.with_rows(form.rows.extended(nothing, nothing, size_chosen), Entries())


def _with_initial_stock(net: Network, form: NetworkForm) -> NetworkForm:
    """Initial stock is a source with an equation: all of it is delivered, used or left over."""
    node = np.flatnonzero(net.nodes.supply)
    amount, none = net.nodes.supply.ravel()[node], np.full(len(node), -1)
    sources = Links(
        none, none, node, np.zeros(len(node)), none, csc_array((len(form.rows), len(node)))
    )
    entries = Entries.of(np.arange(len(node)), column=len(form.supply) + np.arange(len(node)))
    form = replace(form, supply=Links.join(form.supply, sources))
    return form.with_rows(form.rows.extended(amount, amount, is_equation=True), entries)


def _with_full_vehicles(net: Network, form: NetworkForm, rate: Floats) -> NetworkForm:
    """An arc from a plant either counts among its full vehicles, or pays a premium."""
    in_full, premium = full_vehicles(net, rate)
    supply, is_limited = form.supply, np.isfinite(in_full)
    leg = take(net.arcs.leg, supply.arc, -1)
    at = np.flatnonzero(take(premium, leg) > 0)
    with_premium = replace(supply[at], cost=supply.cost[at] + premium[leg[at]])
    entries = Entries.of(number(is_limited)[plant_period(net)[leg[at]]], column=at)
    rows = form.rows.extended(in_full[is_limited], in_full[is_limited])
    return replace(form, supply=Links.join(supply, with_premium)).with_rows(rows, entries)


def rank_nodes(net: Network) -> Ints:
    """By node, a rank that no arc descends. The nodes in a cycle of transfers share theirs."""
    nodes, lanes = net.nodes, net.lanes
    places, _, periods = nodes.shape
    is_quick = (lanes.destination >= 0) & (lanes.lead_time == 0)
    plants = np.arange(nodes.plants)
    tail = np.append(lanes.origin[is_quick], nodes.output_of(plants))
    head = np.append(lanes.destination[is_quick], nodes.input_of(plants))
    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(places, places))
    count, cycle = connected_components(graph, connection="strong")
    tail, head, level = cycle[tail], cycle[head], np.zeros(count)
    while ((deeper := max_by(level[tail] + (tail != head), head, count)) > level).any():
        level = deeper
    stage = np.unique(level[cycle] * count + cycle, return_inverse=True)[1]
    product = np.argsort(net.production.order)
    rank = (product[:, None] * periods + np.arange(periods)) * count + stage[:, None, None]
    return np.ravel(rank)
