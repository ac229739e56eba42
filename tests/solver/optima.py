"""Random networks with their exact optima, from the direct method."""

from functools import cache

import numpy as np
import pytest
from tests.random_rules import FIRST_COSTED, FIRST_RULED, any_network

from entrepot.audit import Auditor
from entrepot.options import solve_options, with_defaults
from entrepot.problem.expansion import expand
from entrepot_solver import solve
from entrepot_solver.network.network import compile_network
from entrepot_solver.parameters import DEFAULTS
from entrepot_solver.search.lagrangian.ascent import Ascent, Effort, ascend
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.working_set import select
from entrepot_solver.search.runtime.state import Search

SLOW = {100, 110, 128, 148}  # each takes HiGHS several seconds, in every test that draws it


def seeds(plain, ruled, costed=None):
    """So many seeds of the paper's model, of the optional rules, and of the rules on costs."""
    costed = ruled // 2 if costed is None else costed
    drawn = [*range(plain), *range(FIRST_RULED, FIRST_RULED + ruled)]
    drawn += range(FIRST_COSTED, FIRST_COSTED + costed)
    return [seed for seed in drawn if seed not in SLOW]


@cache
def exact(seed):
    problem, sourcing = any_network(seed)
    return solve(problem, solve_options(gap=0, sourcing=sourcing, method="direct", threads=1))


def feasible_seeds(tried):
    """The seeds whose networks have a plan, of which there must be some."""
    found = [seed for seed in tried if exact(seed).HasField("plan")]
    assert len(found) >= len(tried) // 3
    return found


def prepare(problem, parameters=DEFAULTS, **options):
    """A network and a fresh search of it."""
    options = with_defaults(solve_options(**{"gap": 0, "threads": 1, **options}))
    search = Search(options, parameters=parameters)
    search.auditor = Auditor(problem, options)
    return compile_network(expand(problem), options.sourcing), search


def prepare_seed(seed, **options):
    problem, sourcing = any_network(seed)
    return prepare(problem, sourcing=sourcing, **options)


def at_most(value, limit):
    return value <= limit or value == pytest.approx(limit, rel=1e-7)


def ascend_far(dual, designs):
    point = dual.ascend(designs, dual.start, 1e-2, 100)
    for smoothing in (1e-3, 1e-4, 1e-5):
        point = dual.ascend(designs, point.multipliers, smoothing, 200)
    return point


def slope_and_difference(dual, search, seed):
    """Of the smoothed bound in a random direction: by its gradient, and as measured."""
    random, designs = np.random.default_rng(seed), DesignSet.all(dual.net.sites)
    point = dual.ascend(designs, dual.start, 0.1, 5)
    if not np.isfinite(point.bound):
        return None
    working = select(dual.layout, dual._within(designs), point.multipliers, dual.workspace, 1e9)
    stride = dual.layout.stride[working.multipliers]
    ascent = Ascent.of(working.lower, working.upper, stride)

    def value(x):
        rest = Effort(0, 0.0, np.inf, search.halt, search.meter, 0.0)
        return ascend(working.relaxation, x, 2.0, rest, ascent, dual.workspace)[0]

    direction = random.normal(size=len(stride)) * stride
    x = working.x + random.uniform(0.01, 0.02, len(stride))
    value(x)
    slope = ascent.gradient @ direction
    return slope, (value(x + 1e-6 * direction) - value(x - 1e-6 * direction)) / 2e-6
