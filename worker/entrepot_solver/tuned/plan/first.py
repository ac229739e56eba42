"""A first plan, quickly and without compiled code."""

from entrepot_solver.data.network import Network
from entrepot_solver.search import Search
from entrepot_solver.solution import Solution
from entrepot_solver.tuned.plan.designer import Designer
from entrepot_solver.tuned.plan.guide import rough_guide
from entrepot_solver.tuned.plan.routing import route


def first_plan(net: Network, designer: Designer, hint: Solution | None, search: Search) -> None:
    """Route the hint's design, or else the widest one; then give up the contracts left idle."""
    designs = [designer.nearest(hint.takes * 1.0)] if hint else []
    for takes in [*designs, designer.widest()]:
        solution = None if takes is None else route(net, rough_guide(net, takes), search)
        if solution and search.offer(designer.trim(solution)):
            return
