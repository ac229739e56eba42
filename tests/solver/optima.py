"""Random networks with their exact optima, from the direct method."""

from functools import cache

import pytest
from tests.random_networks import random_network

from entrepot.audit import Auditor
from entrepot.expansion import expand
from entrepot.options import solve_options, with_defaults
from entrepot_solver import solve
from entrepot_solver.data.dataset import to_dataset
from entrepot_solver.data.network import Network
from entrepot_solver.search import Search


@cache
def exact(seed):
    problem, sourcing = random_network(seed)
    return solve(problem, solve_options(gap=0, sourcing=sourcing, method="direct", threads=1))


def feasible_seeds(seeds):
    """The seeds whose networks have a plan, of which there must be some."""
    found = [seed for seed in seeds if exact(seed).HasField("plan")]
    assert len(found) >= len(seeds) // 3
    return found


def prepare(problem, **options):
    """A network and a fresh search of it."""
    options = with_defaults(solve_options(**{"gap": 0, "threads": 1, **options}))
    search = Search(options)
    search.auditor = Auditor(problem, options)
    return Network(to_dataset(expand(problem)), options.sourcing), search


def prepare_seed(seed, **options):
    problem, sourcing = random_network(seed)
    return prepare(problem, sourcing=sourcing, **options)


def at_most(value, limit):
    return value <= limit or value == pytest.approx(limit, rel=1e-7)
