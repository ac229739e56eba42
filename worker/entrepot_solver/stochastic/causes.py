"""Why no design serves every scenario."""

from collections.abc import Sequence

import numpy as np

from entrepot.problem.schema import listed
from entrepot.problem.wording import quote
from entrepot.v1 import plan_pb2
from entrepot_solver.model import formulations
from entrepot_solver.model.highs import Program, Status
from entrepot_solver.network.arrays import Mask
from entrepot_solver.search.runtime.state import Search
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.extensive_form import stack
from entrepot_solver.stochastic.state import Hedge

MAX_DIAGNOSED = 5
UNKNOWN = "No one design serves all the scenarios, but the search ended before the cause was found."


def try_alone(hedge: Hedge, scenarios: Sequence[int], work_limit: float) -> list[Mask]:
    """Solve some scenarios alone. Those with no plan become causes; return the rest's designs."""
    search, designs, hopeless = hedge.search, [], {}
    # Any plan shows that a scenario can be served.
    work = [
        tasks.WaitAndSee(scenario, hedge.shared_plants, 1.0, work_limit) for scenario in scenarios
    ]
    for nth, answer in hedge.ask(work):
        if answer.plan:
            designs.append(answer.size_chosen)
        elif answer.bound == np.inf:
            hopeless[scenarios[nth]] = plan_pb2.Result.FromString(answer.causes).causes
            search.is_infeasible, search.phase = True, "diagnosing"
            search.causes = [
                plan_pb2.Cause(
                    message=f"No design can serve the scenario {quote(hedge.names[scenario])}. "
                    + cause.message,
                    remedy=cause.remedy,
                )
                for scenario in sorted(hopeless)
                for cause in hopeless[scenario]
            ]
            if len(hopeless) == MAX_DIAGNOSED:
                break
    return designs


def explain(hedge: Hedge) -> None:
    """Give the causes of a hedge that is known to be infeasible."""
    search = hedge.search
    search.is_infeasible, search.is_exhausted, search.phase = True, False, "diagnosing"
    search.causes = [unknown := plan_pb2.Cause(message=UNKNOWN)]
    plain = [scenario for scenario, terms in enumerate(hedge.terms) if terms.is_infeasible]
    try_alone(hedge, plain[:MAX_DIAGNOSED] or range(len(hedge)), search.work_in_time_limit / 2)
    if rest := [quote(hedge.names[scenario]) for scenario in plain[MAX_DIAGNOSED:]]:
        search.causes.append(plan_pb2.Cause(message=f"Nor can any serve {', '.join(rest)}."))
    if search.causes == [unknown] and not search.is_over():
        search.causes = [plan_pb2.Cause(message=_opposed_terms(hedge) or _conflict(hedge))]


def _opposed_terms(hedge: Hedge) -> str:
    """Name a site and period on which two scenarios leave no state in common."""
    sites = hedge.first_stage.sites

    def is_stuck(allowed: Mask) -> Mask:
        return np.asarray(~sites.any_size(allowed[: sites.sizes]) & ~allowed[sites.sizes :])

    allowed = hedge.terms[0].allowed
    for scenario, terms in enumerate(hedge.terms):
        for site, period in np.argwhere(is_stuck(allowed := allowed & terms.allowed)):
            for other, earlier in enumerate(hedge.terms[:scenario]):
                if is_stuck(earlier.allowed & terms.allowed)[site, period]:
                    return (
                        f"The scenarios {quote(hedge.names[other])} and "
                        f"{quote(hedge.names[scenario])} disagree on whether, or in which size, "
                        f"{sites.name[site]} is open in {hedge.first_stage.periods[period]}. "
                        "All share one design: to put a site out of action in one, limit its "
                        "flows instead."
                    )
    return ""


def _conflict(hedge: Hedge) -> str:
    """Leave out one scenario after another, as long as the rest still have no common design."""
    kept, search = list(range(len(hedge))), hedge.search
    if hedge.arcs <= search.parameters.large_arcs:
        scenarios = [hedge.cache.scenario(scenario, hedge.shared_plants) for scenario in kept]
        models = [formulations.strengthened(scenario.net) for scenario in scenarios]
        for left_out in range(len(hedge)):
            rest = [scenario for scenario in kept if scenario != left_out]
            if len(rest) < 2 or search.is_over():
                break
            free = stack(
                [scenarios[f] for f in rest], [models[f] for f in rest], np.zeros(len(rest))
            )
            if _is_infeasible(Program(free), search):
                kept = rest
    names = [quote(hedge.names[scenario]) for scenario in kept]
    return (
        f"No one design serves the scenarios {listed(names, 'and')} together, although none was "
        "found to be infeasible alone. Allow more sites to be open, or let demand fall short."
    )


def _is_infeasible(program: Program, search: Search) -> bool:
    end = search.work + search.parameters.conflict_work
    status = program.run(search.seconds_left, lambda: search.is_over() or search.work > end)
    return status is Status.INFEASIBLE
