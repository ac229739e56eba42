"""The linopy model: its names, and that it is the formulation."""

import numpy as np
import pytest
from tests.model.building import build
from tests.model.cases import CASES
from tests.random_rules import any_network

from entrepot_solver.model.labelled import matrices_of, to_linopy


def test_variables_are_selected_by_the_names_of_the_network():
    model = to_linopy(build(CASES["risk_pooling"].problem))
    model.solve(output_flag=False)
    solved = model.solution
    assert model.objective.value == pytest.approx(CASES["risk_pooling"].optimum)
    from_mill = model.variables["flow"].solution.set_xindex("origin").sel(origin="Mill")
    [used] = from_mill.destination[from_mill > 0].values
    assert solved["is_open"].sel(site=used, period="1") == pytest.approx(1)
    assert list(solved["safety_stock"].warehouse) == ["East", "West"]


@pytest.mark.parametrize("seed", [1, 3, 116, 128])
def test_its_matrices_are_the_formulations(seed):
    problem, sourcing = any_network(seed)
    m = build(problem, sourcing=sourcing)
    for ours, theirs in zip(m.matrices(), matrices_of(to_linopy(m)), strict=True):
        dense = (part.toarray() if part.ndim > 1 else part for part in (ours, theirs))
        np.testing.assert_array_equal(*dense)
