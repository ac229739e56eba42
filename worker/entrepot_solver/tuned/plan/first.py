"""A first plan, quickly."""

from dataclasses import replace

from entrepot_solver.search import Search
from entrepot_solver.solution import Solution
from entrepot_solver.tuned.plan.designer import Designer
from entrepot_solver.tuned.plan.guide import rough_guide
from entrepot_solver.tuned.plan.routing import route

HINT_SWEEPS = 60


def open_everything(designer: Designer, search: Search) -> None:
    """Route the widest design and give up the contracts left idle. Needs no compiled code."""
    net, takes = designer.net, designer.widest()
    if takes is not None and (solution := route(net, rough_guide(net, takes), search)):
        search.offer(designer.trim(solution))


def adapt(hint: Solution, designer: Designer, search: Search) -> None:
    """Route a similar problem's design, favouring the deliveries that it made, and anneal."""
    net, takes = designer.net, designer.nearest(hint.takes * 1.0)
    if takes is None:
        return
    guide = rough_guide(net, takes)
    guide = replace(guide, flow=hint.flow[guide.arcs.id] + 1e-3 * guide.flow)
    if (solution := route(net, guide, search)) and search.offer(solution) and not search.pause():
        from entrepot_solver.tuned.plan.loading import fill_vehicles

        search.offer(fill_vehicles(solution, guide, HINT_SWEEPS, 0, search))
