"""Construction heuristics for a first incumbent."""

from dataclasses import replace

from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.guide import make_guide
from entrepot_solver.search.heuristics.loading import fill_vehicles
from entrepot_solver.search.heuristics.routing import route
from entrepot_solver.search.runtime.state import Search


def open_everything(designer: Designer, search: Search) -> None:
    """Route the widest design, and give up the contracts left idle."""
    net, size_chosen = designer.net, designer.widest()
    if size_chosen is not None and (solution := route(net, make_guide(net, size_chosen), search)):
        search.offer(designer.trim(solution))


def adapt(hint: Solution, designer: Designer, search: Search) -> None:
    """Route a similar problem's design, favouring the deliveries that it made, and anneal."""
    net, size_chosen = designer.net, designer.nearest(hint.size_chosen * 1.0)
    if size_chosen is None:
        return
    guide = make_guide(net, size_chosen)
    guide = replace(guide, flow=hint.flow_on(guide.arcs) + 1e-3 * guide.flow)
    if (solution := route(net, guide, search)) and search.offer(solution) and not search.pause():
        sweeps, seed = search.parameters.hint_sweeps, search.options.seed
        search.offer(fill_vehicles(net, solution, guide, sweeps, seed, search))
