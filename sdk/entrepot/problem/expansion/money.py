"""The settings, and the discount factors that follow from their rate."""

from entrepot.problem.periods import years_from_start
from entrepot.v1.problem_pb2 import Problem, Settings


def settings_of(problem: Problem) -> Settings:
    return problem.settings[0] if problem.settings else Settings()


def derive_discount_factors(problem: Problem) -> None:
    """The periods must all be listed. The rate is taken away."""
    if (settings := settings_of(problem)).HasField("discount_rate"):
        years = years_from_start([row.period for row in problem.periods])
        for row, elapsed in zip(problem.periods, years or (), strict=True):
            row.discount_factor = (1 + settings.discount_rate) ** -elapsed
        settings.ClearField("discount_rate")
