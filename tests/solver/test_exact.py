"""The strengthened MILP has the paper's optimum and a tighter relaxation."""

import pytest
from tests.solver.optima import exact, feasible_seeds, prepare, prepare_seed, seeds
from tests.support import network

from entrepot_solver.model import flows, formulations
from entrepot_solver.model.highs import Program, Status


def optimum(net, relax=False):
    program = Program(formulations.strengthened(net).matrices(), relax=relax)
    program.set(mip_rel_gap=0.0)
    assert program.run(60) is Status.OPTIMAL
    return program.objective


def test_strengthening_cuts_off_no_optimum():
    for seed in feasible_seeds(seeds(14, 30)):
        assert optimum(prepare_seed(seed)[0]) == pytest.approx(exact(seed).plan.cost, rel=1e-6), (
            seed
        )


def test_deliver_when_open_makes_the_relaxation_pay_for_a_whole_warehouse(monkeypatch):
    net, _ = prepare(
        network(
            production="plant,product\nMill,Oats",
            warehouses="warehouse,fixed_cost\nEast,100",
            demand="customer,product,period,quantity\nAmes,Oats,1,1\nAmes,Oats,2,9",
            lanes="origin,destination,weight_cost\nMill,East,0\nEast,Ames,0",
        )
    )
    assert optimum(net, relax=True) == pytest.approx(200)
    monkeypatch.setattr(flows, "deliver_when_open", lambda m: None)
    assert optimum(net, relax=True) == pytest.approx(110)
