"""The same question gets the same answer, however the threads are delayed."""

import random
import subprocess
import sys
import threading
import time

import pytest
from tests.random_rules import any_network
from tests.solver.optima import prepare

from entrepot import solve_options
from entrepot.errors import InvalidInputError
from entrepot.generator import generate
from entrepot.v1 import hedge_pb2, plan_pb2
from entrepot_solver import solve, work
from entrepot_solver.parameters import Parameters
from entrepot_solver.search.runtime.scheduler import IF_IDLE, Scheduler, Step
from entrepot_solver.stochastic.run import hedge

SOURCING = "multi", "jkp", "jk", "jkpt", "jkt"
NO_MILP = Parameters(uses_milp=False)


@pytest.fixture
def delay(monkeypatch):
    """From the call on, each thread sleeps now and then, and some much more than others."""

    def begin(seed):
        draw, price, own = random.Random(seed), work.Rate.of, threading.local()

        def delayed(rate, items):
            own.odds = getattr(own, "odds", None) or draw.choice([0.001, 0.02, 0.3])
            time.sleep(draw.uniform(0, 0.008) if draw.random() < own.odds else 0)
            return price(rate, items)

        monkeypatch.setattr(work.Rate, "of", delayed)

    return begin


def answer(result):
    return result.plan, result.bound, result.work, result.outcome, list(result.site_bounds)


@pytest.mark.parametrize("threads", [1, 2, 4])
@pytest.mark.parametrize("sourcing", SOURCING)
def test_delays_change_neither_the_plan_nor_the_bound(sourcing, threads, delay):
    draw = 3 * SOURCING.index(sourcing) + threads
    name = ("bulk-C5P2T4", "tight-C6P2T3", "thin-C4P2T4", "single-C30P1T1")[draw % 4]
    problem = generate(name, draw)
    options = solve_options(gap=0, work_limit=300, sourcing=sourcing, threads=threads, seed=draw)
    first = solve(problem, options, parameters=NO_MILP)
    delay(draw)

    assert answer(solve(problem, options, parameters=NO_MILP)) == answer(first)
    assert first.HasField("gap")
    assert not first.why_not_repeatable


@pytest.mark.parametrize("seed", [1, 4, 7, 103, 106, 113, 1002, 1005, 1011])
def test_nor_do_they_with_the_milp_beside_the_other_steps(seed, delay):
    problem, sourcing = any_network(seed)
    options = solve_options(gap=0, work_limit=600, sourcing=sourcing, threads=2 ** (seed % 3))
    first = solve(problem, options, parameters=Parameters(tiny_arcs=0))
    delay(seed)

    assert answer(solve(problem, options, parameters=Parameters(tiny_arcs=0))) == answer(first)


def test_a_hedge_repeats_on_one_worker(delay):
    problem, options = generate("bulk-C4P2T3", 1), solve_options(gap=0.03, work_limit=1_500)
    futures = hedge_pb2.Futures(draw={"futures": 3, "fresh": 2, "demand_error": {"customer": 0.3}})
    first = hedge(problem, futures, options)
    delay(0)
    second = hedge(problem, futures, options)

    assert first.HasField("gap")
    assert (*answer(second), second.appraisal) == (*answer(first), first.appraisal)


def test_the_work_of_a_run_that_was_cut_short_repeats_it():
    problem, stop = generate("thin-C6P3T6", 2), threading.Event()

    def follow(progress):
        if progress.work > 300 and progress.HasField("gap"):
            stop.set()

    cut = solve(problem, solve_options(gap=0), on_progress=follow, stop=stop, parameters=NO_MILP)
    again = solve(problem, solve_options(gap=0, work_limit=cut.work), parameters=NO_MILP)

    assert f"A work limit of {cut.work} " in cut.why_not_repeatable
    assert answer(again) == answer(cut)
    assert (again.limit, again.why_not_repeatable) == (plan_pb2.LIMIT_WORK, "")


def test_a_time_limit_is_named_as_what_may_change_the_result():
    result = solve(generate("thin-C6P3T6", 2), solve_options(gap=0, time_limit=0.3))
    assert (result.stop_reason, result.limit) == (
        plan_pb2.STOP_REASON_TIME_LIMIT,
        plan_pb2.LIMIT_TIME,
    )
    assert "time limit" in result.why_not_repeatable


def test_another_seed_searches_another_way():
    problem = generate("thin-C6P3T6", 2)
    options = (solve_options(gap=0, work_limit=300, seed=seed) for seed in (0, 1))
    assert len({solve(problem, each, parameters=NO_MILP).plan.cost for each in options}) == 2


@pytest.mark.parametrize("option", [{"seed": -1}, {"work_limit": 0}])
def test_a_seed_or_work_limit_out_of_range_is_named(option):
    with pytest.raises(InvalidInputError, match=next(iter(option))):
        solve(generate("bulk-C2P1T1", 0), solve_options(**option))


def test_a_search_that_has_stalled_ends_unless_the_caller_named_an_end():
    problem = generate("thin-C6P3T6", 2)
    impatient = Parameters(uses_milp=False, gap_stall=(0.5, 150))
    stalled = solve(problem, parameters=impatient)
    longer = solve(problem, solve_options(work_limit=stalled.work + 200), parameters=impatient)

    assert (stalled.limit, stalled.outcome) == (plan_pb2.LIMIT_STALL, plan_pb2.OUTCOME_FEASIBLE)
    assert not stalled.why_not_repeatable
    assert (longer.limit, longer.work) == (plan_pb2.LIMIT_WORK, stalled.work + 200)


def test_nothing_is_imported_while_the_time_limit_runs():
    script = """
import sys
from entrepot import solve_options
from entrepot.generator import generate
from entrepot_solver import run

late = []

class Watched(run.Search):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        sys.addaudithook(lambda event, a: event == "import" and self.note(a[0]))

    def note(self, module):
        if self._stopped_at is None and not self.halt[0]:
            late.append(module)

run.Search = Watched
for name, method in ("bulk-C1P1T1", "auto"), ("bulk-C4P2T3", "auto"), ("bulk-C2P1T1", "direct"):
    run.solve(generate(name, 0), solve_options(gap=0.3, method=method))
print(late)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def busy(search):
    """A step's body that does nothing but count."""

    def count():
        for _ in range(10):
            work.current_meter()[0] += 5
            search.pause()

    def calls():
        yield count

    return calls


@pytest.mark.parametrize(("cores", "shares"), [(1, [0.5, 0.33, 0.17, 0]), (4, [1, 1, 1, 1])])
def test_steps_share_the_cores_by_weight_and_spare_ones_get_only_idle_cores(cores, shares):
    _, search = prepare(generate("bulk-C1P1T1", 0), work_limit=4_000)
    weights = {Step(busy(search)): weight for weight in (3, 2, 1, IF_IDLE)}
    with Scheduler(search, cores) as scheduler:
        scheduler.run(lambda: weights)
    assert [scheduler.work_of(step) / 4_000 for step in weights] == pytest.approx(shares, abs=0.06)


def test_an_error_in_a_job_reaches_the_caller():
    def calls():
        yield lambda: 1 / 0

    _, search = prepare(generate("bulk-C1P1T1", 0))
    with Scheduler(search, 2) as scheduler, pytest.raises(ZeroDivisionError):
        scheduler.run(lambda step=Step(calls): {step: 1.0})  # noqa: B008
