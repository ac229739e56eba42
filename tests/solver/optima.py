"""Random networks with their exact optima, from the direct method."""

from functools import cache

import pytest
from tests.random_rules import FIRST_RULED, any_network

from entrepot.audit import Auditor
from entrepot.expansion import expand
from entrepot.options import solve_options, with_defaults
from entrepot_solver import solve
from entrepot_solver.network.network import compile_network
from entrepot_solver.search.state import Search

SLOW = {100, 110, 128, 148}  # each takes HiGHS several seconds, in every test that draws it


def seeds(plain, ruled):
    """So many seeds of the paper's model, and so many that draw the optional rules too."""
    drawn = [*range(plain), *range(FIRST_RULED, FIRST_RULED + ruled)]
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


def prepare(problem, **options):
    """A network and a fresh search of it."""
    options = with_defaults(solve_options(**{"gap": 0, "threads": 1, **options}))
    search = Search(options)
    search.auditor = Auditor(problem, options)
    return compile_network(expand(problem), options.sourcing), search


def prepare_seed(seed, **options):
    problem, sourcing = any_network(seed)
    return prepare(problem, sourcing=sourcing, **options)


def at_most(value, limit):
    return value <= limit or value == pytest.approx(limit, rel=1e-7)
