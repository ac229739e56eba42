"""The contract constraints admit the sequences that the rule allows and no others."""

from itertools import groupby, pairwise, product

import numpy as np
import pytest
from tests.model.building import arrays, optimum
from tests.model.cases import SIZES, line
from tests.support import fill

from entrepot_solver.model import contracts
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Program

PERIODS = 6
LONG_CLOSED = (0,) * 9
HISTORIES = {
    "long closed": ({}, LONG_CLOSED),
    "open for 1": ({"open_for": 1}, (*LONG_CLOSED, 1)),
    "open for 4": ({"open_for": 4}, (*LONG_CLOSED, 1, 1, 1, 1)),
    "closed for 1": ({"closed_for": 1}, (*LONG_CLOSED, *(1,) * 9, 0)),
}
TERMS = pytest.mark.parametrize(("least", "wait"), [(1, 1), (2, 3), (3, 2), (7, 1), (1, 7)])


def is_allowed(sequence, least, wait):
    """The rule in words: every run but the last is long enough, and sizes change after a wait."""
    runs = [(state, len(list(run))) for state, run in groupby(sequence)]
    if any(before and after for (before, _), (after, _) in pairwise(runs)):
        return False
    return all(length >= (least if state else wait) for state, length in runs[:-1])


def admitted(problem, add_rules):
    """The cost of each sequence that the constraints admit: 0 is closed, and n the nth size."""
    net = arrays(problem)
    m = Formulation(net)
    add_rules(m, *contracts.add_contracts(m))
    program, costs = Program(m.matrices(), relax=True), {}
    for sequence in product(range(net.sites.sizes), repeat=net.periods):
        size_chosen = np.equal.outer(np.arange(1, net.sites.sizes), sequence)
        program.bound(
            m.size_chosen.columns[: size_chosen.size],
            size_chosen,
            size_chosen & net.sites.may_choose[:-1],
        )
        if (cost := optimum(program)) is not None:
            costs[sequence] = cost
    return costs


def check_sequences(add_rules, least, wait):
    for columns, past in HISTORIES.values():
        costs = {"fixed_cost": 1, "opening_cost": 10, "closing_cost": 100}
        problem = line([0] * PERIODS, min_contract=least, min_wait=wait, **costs, **columns)
        expected = {}
        for sequence in product((0, 1), repeat=PERIODS):
            if is_allowed(past + sequence, least, wait):
                changes = list(pairwise(past[-1:] + sequence))
                paid = 10 * changes.count((0, 1)) + 100 * changes.count((1, 0))
                expected[sequence] = sum(sequence) + paid
        assert admitted(problem, add_rules) == pytest.approx(expected), columns


@TERMS
def test_min_contract_and_min_wait_admit_exactly_the_allowed_sequences(least, wait):
    check_sequences(contracts.sum_over_runs, least, wait)


@pytest.mark.parametrize("least", [1, 2, 3, 7])
def test_recent_starts_admit_exactly_the_allowed_sequences(least):
    check_sequences(contracts.count_recent_changes, least, 2)


@pytest.mark.parametrize("wait", [1, 3, 7])
def test_recent_stops_admit_exactly_the_allowed_sequences(wait):
    check_sequences(contracts.count_recent_changes, 2, wait)


@pytest.mark.parametrize("add_rules", [contracts.sum_over_runs, contracts.count_recent_changes])
@pytest.mark.parametrize(("least", "wait"), [(1, 1), (2, 2)])
def test_a_contract_keeps_its_size(add_rules, least, wait):
    problem = fill(line([0] * 5, min_contract=least, min_wait=wait), warehouse_sizes=SIZES)
    sequences = product((0, 1, 2), repeat=5)
    allowed = {
        sequence for sequence in sequences if is_allowed(LONG_CLOSED + sequence, least, wait)
    }
    assert set(admitted(problem, add_rules)) == allowed
