from collections import Counter, defaultdict
from random import Random
from statistics import fmean

import pytest
import typer
from tests.generator.simple_plan import simple_plan
from tests.support import SHARED, needs_shared
from typer.testing import CliRunner

from entrepot.audit import Auditor
from entrepot.cli.generate import generate as generate_command
from entrepot.errors import InvalidInputError, TooLargeError
from entrepot.generator import generate
from entrepot.io.problems import read_problem
from entrepot.problem.validation import validate
from entrepot.v1.plan_pb2 import SOURCING_JK, SolveOptions


def character(problem):
    """Figures that make a network hard or easy, none of which depends on its volume."""
    weight = {row.product: row.weight for row in problem.products}
    units = defaultdict(Counter)
    for row in problem.demand:
        units[row.product][row.period] += row.quantity
    tonnes = sum(weight[p] * fmean(months.values()) for p, months in units.items())
    houses, customers = problem.warehouses, len(problem.customers)
    return {
        "plants": len(problem.plants),
        "warehouses": len(houses),
        "lanes": len(problem.lanes),
        "orders": len(problem.demand),
        "breakpoints": len(problem.safety_stock),
        "tonnes a customer": tonnes / customers,
        "peak": fmean(max(m.values()) / fmean(m.values()) for m in units.values()),
        "production": sum(weight[r.product] * r.capacity for r in problem.production) / tonnes,
        "unit cost": fmean(r.unit_cost / weight[r.product] for r in problem.production),
        "fixed cost": sum(row.fixed_cost for row in houses) / tonnes,
        "opening cost": sum(row.opening_cost for row in houses) / tonnes,
        "storage": sum(row.storage_capacity for row in houses) / tonnes,
        "freight": fmean(lane.vehicle_cost for lane in problem.lanes),
    }


def test_the_seed_decides_the_network():
    assert generate("bulk-C4P3T6", 1) == generate("BULK-c4p3t6", 1) != generate("bulk-C4P3T6", 2)


@pytest.mark.parametrize(
    ("profile", "sizes"),
    [("bulk", (10, 10, 12)), ("thin", (1, 1, 1)), ("mixed", (2, 200, 2)), ("thin", (1100, 1, 1))],
)
def test_a_network_has_the_sizes_asked_for_and_no_finding(profile, sizes):
    problem = generate("{}-C{}P{}T{}".format(profile, *sizes))
    columns = ("customer", "product", "period")
    assert sizes == tuple(len({getattr(row, c) for row in problem.demand}) for c in columns)
    assert validate(problem) == []


@pytest.mark.parametrize(("profile", "tonnes"), [("bulk", 1700), ("mixed", 225), ("thin", 40)])
def test_profiles_set_the_volume_and_demand_is_seasonal(profile, tonnes):
    found = character(generate(f"{profile}-C60P3T12"))
    assert found["tonnes a customer"] == pytest.approx(tonnes, rel=0.2)
    assert 1.8 < found["peak"] < 2.4
    assert 1 < found["production"] < found["peak"]


@pytest.mark.parametrize("seed", range(40))
def test_a_network_has_a_plan_even_under_single_sourcing(seed):
    draw = Random(seed)
    profile = draw.choice(["bulk", "mixed", "thin"])
    name = f"{profile}-C{draw.choice([1, 2, 12])}P{draw.randint(1, 6)}T{draw.randint(1, 20)}"
    problem = generate(name, seed, plants=draw.randint(1, 3), warehouses=draw.choice([1, 3, 25]))
    audit = Auditor(problem, SolveOptions(sourcing=SOURCING_JK)).check(simple_plan(problem))
    assert [fault for fault in audit.faults if not fault.startswith("The stated")] == []


@needs_shared
def test_a_network_has_the_character_of_the_benchmark_of_its_name():
    name = "bulk-C50P30T36"
    expected = character(read_problem(SHARED / "networks" / name))
    assert character(generate(name)) == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("name", ["", "bulk", "huge-C1P1T1", "bulk-C0P1T1", "bulk-C1P1T1x"])
def test_another_name_is_refused(name):
    with pytest.raises(InvalidInputError, match="like bulk-C10P10T12"):
        generate(name)


def test_an_absurd_size_is_refused():
    with pytest.raises(TooLargeError, match="past the limit"):
        generate("bulk-C1000000P100T1000")


def test_the_command_writes_the_network_and_keeps_an_existing_one(tmp_path):
    app = typer.Typer()
    app.command()(generate_command)

    def run(*flags):
        arguments = ["thin-C3P2T4", "--out", str(tmp_path), "--warehouses", "2", *flags]
        return CliRunner().invoke(app, arguments).exit_code

    assert run("--seed", "7") == 0
    assert run("--seed", "8") != 0
    assert read_problem(tmp_path) == generate("thin-C3P2T4", 7, warehouses=2)
    assert run("--seed", "8", "--force") == 0
    assert read_problem(tmp_path) == generate("thin-C3P2T4", 8, warehouses=2)
