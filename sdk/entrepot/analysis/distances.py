"""The unit in which people are told distances. Tables and messages are in kilometres."""

from entrepot.v1.problem_pb2 import Problem

_KM_IN_A_MILE = 1.609344


def distance_unit(problem: Problem | None) -> tuple[str, float]:
    """Its name, and the kilometres in it."""
    is_miles = problem is not None and any(row.distance_unit == "mi" for row in problem.labels)
    return ("mi", _KM_IN_A_MILE) if is_miles else ("km", 1.0)
