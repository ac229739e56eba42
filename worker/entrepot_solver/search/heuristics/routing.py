"""The flows of a given design, by linear programming."""

from dataclasses import replace

import numpy as np

from entrepot_solver.model import formulations, freight
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Program, Status
from entrepot_solver.network.arcs import Arcs, Kind
from entrepot_solver.network.arrays import Floats, Ints, Mask, min_by, rank_by, sum_by, take
from entrepot_solver.network.network import Network
from entrepot_solver.network.paths import cheapest_prices
from entrepot_solver.parameters import Parameters
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.guide import Guide, make_guide
from entrepot_solver.search.heuristics.location.assignment import Assignment, must_pack
from entrepot_solver.search.runtime.state import Search


def route(
    net: Network,
    guide: Guide,
    search: Search,
    sources: Ints | None = None,
    *,
    is_optional: bool = False,
) -> Solution | None:
    """Find cheap flows at rates by weight: on the likely arcs, or failing that on ever more.

    Under single sourcing, `sources` are the deliveries to try first. Whole orders that annealing
    cannot fit go to a MILP, unless there is a plan already or this design `is_optional`.
    """
    arcs, parameters = guide.arcs, search.parameters
    delivered = sum_by(guide.flow, net.pool_of(arcs), net.nodes.pools)
    near, wider = (_within(net, guide, share, parameters) for share in parameters.near)
    every = np.ones(len(arcs), dtype=bool)
    attempts = [(near, False, delivered), (wider, False, delivered)]
    if net.demand.is_single_sourced:
        sourced = (
            _choose_sources(net, guide, parameters)
            if sources is None
            else np.isin(arcs.id, sources)
        )
        attempts = [
            (np.where(arcs.delivers, sourced, chosen), False, delivered) for chosen in (near, every)
        ]
        attempts.append((wider | arcs.delivers, True, delivered))
    may_branch = not ((search.incumbent or is_optional) and must_pack(net))
    attempts.append((every, True, delivered))
    if net.limits.safety_stock.nnz:  # tangents at zero take no room in an unused node
        attempts.append((every, True, 0 * delivered))

    best: Solution | None = None
    expected = (guide.flow * arcs.cost)[arcs.kind == Kind.FALL_SHORT].sum()
    for chosen, must_assign, tangent_at in attempts:
        if must_assign and net.demand.is_single_sourced and (best or not may_branch):
            break
        if best and chosen.sum() > parameters.devex_arcs:
            break
        m = formulations.of_design(net, arcs[chosen], guide.size_chosen, tangent_at, must_assign)
        freight.pay_by_weight(m, guide.rate)
        program = Program(m.matrices(), max(net.cost_scale, search.bound))
        if len(program.integers):
            status = _assign(program, search)
        else:
            program.set(
                simplex_dual_edge_weight_strategy=1 if len(arcs) > parameters.devex_arcs else 2
            )
            program.start_at_basis(*_cheapest_paths(m))
            status = _run_lp(program, arcs, search)
        if status is Status.INFEASIBLE:
            continue
        if not program.has_solution:
            break
        found = m.solution(program.values())
        best = min(best or found, found, key=lambda solution: solution.cost)
        # Demand that may fall short does so for want of arcs, where firm demand would fail.
        is_short = found.costs["shortage"] - expected > parameters.needless_shortage * found.cost
        if not is_short or chosen.all() or not guide.limit_prices.any():
            break
    return best


def route_with_spare(net: Network, guide: Guide, wider: Mask, search: Search) -> Solution | None:
    """Route a design that may be just too small, with the contracts of a `wider` one to spare.

    What is made under those pays a surcharge, so that few of them are used.
    """
    sites, flow = net.sites, sum_by(guide.flow, guide.arcs.id, len(net.arcs))
    spare = make_guide(net, wider, guide.rate, guide.limit_prices, flow)
    arcs, is_added = spare.arcs, ~sites.any_size(guide.size_chosen)
    rent = sites.total(sites.fixed_cost * wider) * is_added
    at_plant = take(rent, take(net.nodes.slot, arcs.head, -1))
    surcharge = np.where(arcs.kind == Kind.MAKE, take(rent, arcs.slot) + at_plant, 0.0)
    arcs = replace(
        arcs, cost=arcs.cost + search.parameters.spare_surcharge * surcharge / arcs.upper_bound
    )
    found = route(net, replace(spare, arcs=arcs), search)
    return found and Solution(net, found.size_chosen, net.arcs[found.arcs.id], found.amounts)


def missing_slots(net: Network, guide: Guide, search: Search) -> Mask | None:
    """By site and period, what a design that has no flows seems to lack; None if nothing helps.

    Its closed contracts may be taken in part, and whatever needs one pays a surcharge.
    """
    sites, flow = net.sites, sum_by(guide.flow, guide.arcs.id, len(net.arcs))
    is_open, parameters = sites.any_size(guide.size_chosen), search.parameters
    spare = sites.may_choose & ~is_open[sites.site]
    wide = make_guide(net, guide.size_chosen | spare, guide.rate, guide.limit_prices, flow)
    for chosen in (
        _within(net, wide, parameters.near[-1], parameters) | wide.arcs.delivers,
        np.ones(len(wide.arcs), bool),
    ):
        arcs = wide.arcs[chosen]
        m = formulations.of_design(
            net, arcs, guide.size_chosen, np.zeros(net.nodes.pools), False, spare
        )
        freight.pay_by_weight(m, guide.rate)
        m.pay(
            m.flow * (~net.usable(is_open, arcs) * parameters.closed_surcharge * guide.usual_cost)
        )
        program = Program(m.matrices(), max(net.cost_scale, search.bound))
        program.start_at_basis(*_cheapest_paths(m))
        if _run_lp(program, arcs, search) is Status.OPTIMAL:
            return m.solution(program.values()).is_used & ~is_open
    return None


def _run_lp(program: Program, arcs: Arcs, search: Search) -> Status:
    """Give an LP up if it is far slower than usual, and than the search so far."""
    usual = len(arcs) / search.parameters.routed_arcs_per_work
    give_up = search.work + max(search.work, 1_000) + usual
    return program.run(search.seconds_left, lambda: search.pause() or search.work > give_up)


def _choose_sources(net: Network, guide: Guide, parameters: Parameters) -> Mask:
    """By annealing where limits count deliveries, and else as the guide's flows suggest."""
    arcs = guide.arcs
    if must_pack(net):
        assignment = Assignment(
            net, guide, guide.size_chosen * 1.0, parameters.assignment_breadth, parameters
        )
        moves = min(parameters.assignment_moves, 2000 * len(net.demand))
        return np.isin(arcs.id, assignment.arcs_of(assignment.solve(guide.size_chosen, moves, 0)))
    penalty = 1e-3 * guide.detour / guide.usual_cost * take(net.demand.weight, arcs.demand)
    return on_sources(net, arcs, guide.flow - penalty)


def _cheapest_paths(m: Formulation) -> tuple[Mask, Mask]:
    """The basic columns and rows if no limit binds. From there, few pivots are left to make."""
    net, arcs, nodes = m.net, m.arcs, len(m.net.nodes)
    cost = take(m.cost, m.flow.columns)
    price = cheapest_prices(net.nodes, arcs, cost, net.inputs)
    landed = cost + take(price, arcs.tail) + net.inputs[:, arcs.id].T @ price
    end = net.end_of(arcs)
    least = min_by(landed, end, nodes + len(net.demand))
    best = np.flatnonzero((end >= 0) & np.isfinite(landed) & (landed == least[end]))
    reached, first = np.unique(end[best], return_index=True)
    is_basic = np.zeros(m.columns + 1, dtype=bool)
    is_basic[m.flow.columns[best[first]]] = is_basic[m.safety_stock.columns] = True
    is_reached = np.isin(np.arange(len(least)), reached)
    has_column = {"balance": is_reached[:nodes], "demand": is_reached[nodes:]}
    basic_rows = [
        ~has_column[name][rows.positions]
        if name in has_column
        else np.full(len(rows.rhs), name != "curve_tangent")
        for name, rows in m.constraints.items()
    ]
    return is_basic[:-1], np.concatenate([np.zeros(0, dtype=bool), *basic_rows])


def _assign(program: Program, search: Search) -> Status:
    """Run a MILP until it has a solution, and for as long again."""
    began, give_up = search.work, [search.work + search.parameters.assignment_work]
    program.set(mip_rel_gap=search.parameters.assignment_gap)
    program.highs.cbMipImprovingSolution.subscribe(
        lambda _: give_up.append(2 * search.work - began + 300)
    )
    return program.run(search.seconds_left, lambda: search.pause() or search.work > min(give_up))


def reroute(net: Network, solution: Solution, arcs: Arcs, search: Search) -> Solution:
    """Find the cheapest flows on some arcs that fit the vehicles which a solution hires."""
    has_room = take((solution.load > 0) | np.isfinite(net.loads.weight_cost), arcs.leg, True)
    m = formulations.of_design(
        net, arcs[has_room], solution.size_chosen, solution.delivered.ravel(), False
    )
    freight.hire_vehicles(m, priced=np.zeros(len(net.loads), dtype=bool))
    program = Program(m.matrices(), max(net.cost_scale, search.bound), relax=True)
    hired = m.integers_of(solution)
    assert hired is not None  # Vehicles and cards can be read off a solution.
    program.bound(program.integers, hired[program.integers], hired[program.integers])
    if program.run(search.seconds_left, search.pause) is not Status.OPTIMAL:
        return solution
    return min(m.solution(program.values()), solution, key=lambda s: s.cost)


def on_sources(net: Network, arcs: Arcs, liking: Floats) -> Mask:
    """The arcs that single sourcing leaves if each group takes the lane that it likes most."""
    if not net.demand.is_single_sourced:
        return np.ones(len(arcs), dtype=bool)
    choice, example = net.choices_of(arcs)
    firm = sum_by(take(net.demand.is_firm, arcs.demand) * 1.0, choice, len(example))
    order = np.lexsort((-sum_by(liking, choice, len(example)), -firm))
    group = net.demand.group[arcs.demand[example]]
    is_chosen = np.zeros(len(example), dtype=bool)
    is_chosen[order[np.unique(group[order], return_index=True)[1]]] = True
    return take(is_chosen, choice, True)


def _within(net: Network, guide: Guide, share: float, parameters: Parameters) -> Mask:
    """The arcs in use or with a short detour, and those that are seldom too many to include."""
    arcs = guide.arcs
    from_plant = (arcs.tail >= net.nodes.pools) & (arcs.demand < 0)
    is_near = guide.detour <= share * guide.usual_cost
    at = np.flatnonzero(is_near & (arcs.demand >= 0))
    is_near[at] = rank_by(guide.detour[at], arcs.demand[at]) < parameters.max_near
    is_near |= guide.flow > 0
    return np.asarray(is_near | from_plant | ~arcs.ships)
