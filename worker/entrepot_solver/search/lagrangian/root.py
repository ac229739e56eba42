"""The root bound: an ascent from coarse smoothing to fine, then trials of stronger relaxations."""

from collections.abc import Iterator
from math import inf, isfinite
from typing import TypeVar

from entrepot_solver.network.arrays import Floats
from entrepot_solver.search.lagrangian.commodities import unpaid_rent
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.orders import worth_splitting
from entrepot_solver.search.lagrangian.point import Point

AnyDual = TypeVar("AnyDual", bound=Dual)


def ascend_in_stages(dual: Dual) -> Iterator[Point]:
    """Yield the end of each ascent. The smoothing follows the bound as that rises."""
    point, parameters = _find_scale(dual), dual.search.parameters
    for stage in parameters.root_stages:
        for _ in range(parameters.max_scalings):
            usual = dual.usual_cost
            point = _ascend(dual, point.multipliers, stage)
            dual.rescale(max(point.bound, dual.net.cost_scale))
            if (
                dual.usual_cost < parameters.outgrown * usual or dual.search.is_over()
            ):  # else it was cut short
                yield point
            if dual.usual_cost < 1.5 * usual:
                break


def try_commodities(
    dual: AnyDual, plain: Point, most_stages: int | None = None
) -> Iterator[tuple[AnyDual, Point]]:
    """Tell commodities apart if much rent is evaded upstream. The last yielded is to be kept."""
    net, designs, parameters = dual.net, DesignSet.all(dual.net.sites), dual.search.parameters
    stages = parameters.root_stages[:most_stages]
    unpaid = unpaid_rent(net, dual.rate, plain) if isfinite(plain.bound) else 0.0
    if not unpaid > parameters.unpaid_rent * (plain.bound - net.unavoidable_cost) > 0:
        return
    stronger, point = dual.with_commodities(plain.multipliers), plain
    for stage in stages:
        point = stronger.ascend(designs, point.multipliers, *stage)
        yield stronger, point
        if point.bound < plain.bound - unpaid / 4:
            break
    if point.bound < plain.bound + unpaid / 4:
        yield dual, dual.ascend(designs, plain.multipliers, *stages[-1])


def try_splits(dual: Dual, plain: Point) -> Iterator[tuple[Dual, Point]]:
    """Split small orders at their true costs, if there are many, for as long as that gains."""
    net, parameters = dual.net, dual.search.parameters
    if (
        not isfinite(plain.bound)
        or dual.search.is_over()
        or (small := worth_splitting(net)) is None
    ):
        return
    stronger = dual.with_splits(small)
    multipliers = dual.multipliers_for(stronger, plain.multipliers)
    for smoothing, steps in parameters.root_stages[1:3]:
        for _ in range(steps // 100):  # each gives a bound
            point = stronger.ascend(DesignSet.all(net.sites), multipliers, smoothing, 100)
            multipliers = point.multipliers
            yield stronger, point
        if point.bound <= plain.bound:
            return


def _ascend(dual: Dual, multipliers: Floats, stage: tuple[float, int]) -> Point:
    net, parameters = dual.net, dual.search.parameters
    enough = net.unavoidable_cost + parameters.outgrown * dual.usual_cost * net.demand.weight.sum()
    return dual.ascend(DesignSet.all(net.sites), multipliers, *stage, enough)


def _find_scale(dual: Dual) -> Point:
    """The smoothing follows an estimate of the optimum: raise that until it is ample."""
    multipliers, floor, parameters = dual.start, dual.net.unavoidable_cost, dual.search.parameters
    estimate = dual.usual_cost * dual.net.demand.weight.sum()
    for _ in range(parameters.max_scalings):
        point = _ascend(dual, multipliers, parameters.scaling_stage)
        found, multipliers = point.bound - floor, point.multipliers
        is_held_back = point.is_rising and estimate / 20 < found < 0.7 * estimate
        if not (is_held_back or 1.5 * estimate < found < inf) or dual.search.is_over():
            break
        estimate = max(2 * found, 3 * estimate)
        dual.rescale(floor + estimate)
    dual.rescale(max(point.bound, floor + estimate / 10, dual.net.cost_scale))
    return point
