import pytest

from entrepot.analysis.scenarios.comparison import compare
from entrepot.v1.batch_pb2 import WarehouseDifference
from entrepot.v1.job_pb2 import Job
from entrepot.v1.plan_pb2 import Costs, Plan, Result


def entry(cost, bound=None, **sizes):
    """Each warehouse's sizes are a letter a period, with a dot where it is closed."""
    states = [
        {"warehouse": name, "period": str(t), "open": size != ".", "size": size.strip(".")}
        for name, letters in sizes.items()
        for t, size in enumerate(letters, 1)
    ]
    plan = Plan(cost=cost, costs={"fixed": 10, "freight": cost - 10}, warehouses=states)
    return Job(name=str(cost)), Result(plan=plan, bound=bound)


def test_costs_are_set_against_the_base():
    base, other = compare([entry(100, 99), entry(80, 76)]).scenarios
    assert not base.HasField("difference")
    assert (other.job.name, other.cost, other.bound, other.gap) == ("80", 80, 76, 0.05)
    assert (other.difference, other.differences) == (-20, Costs(freight=-20))


@pytest.mark.parametrize(
    ("cost", "bound", "within"),
    [(97, 96, False), (99, 90, True), (105, 100, True), (105, 101, False), (500, None, True)],
)
def test_overlapping_ranges_cannot_be_told_apart(cost, bound, within):
    assert compare([entry(100, 98), entry(cost, bound)]).scenarios[1].within_gaps == within


def test_warehouses_that_differ():
    base = entry(100, A="SS.", B="SSS", C="...", D="S..")
    other = entry(100, A=".LS", B="SSS", C="..S", E="...")
    row = compare([base, other]).scenarios[1]
    assert row.open_warehouses == ["A", "B", "C"]
    assert list(row.warehouse_differences) == [
        WarehouseDifference(
            warehouse="A", opened_periods=["3"], closed_periods=["1"], resized_periods=["2"]
        ),
        WarehouseDifference(warehouse="D", closed_periods=["1"]),
        WarehouseDifference(warehouse="C", opened_periods=["3"]),
    ]


def test_there_is_no_difference_without_two_plans():
    failed = Job(name="failed"), Result()
    for entries in ([failed, entry(100, 99)], [entry(100, 99), failed]):
        rows = compare(entries).scenarios
        assert [row.HasField("cost") for row in rows] == [e is not failed for e in entries]
        assert not any(row.HasField("difference") or row.within_gaps for row in rows)
