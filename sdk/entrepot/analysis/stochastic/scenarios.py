"""A hedge's scenarios, listed and drawn, each with its probability and its problem."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.analysis.scenarios.names import LONGEST_NAME, name_fault
from entrepot.analysis.scenarios.sweeps import count_scenarios, expand_sweep
from entrepot.analysis.stochastic.draws import count_fresh, draw_errors, draw_problem
from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.wording import quote
from entrepot.v1 import plan_pb2
from entrepot.v1.batch_pb2 import Scenario
from entrepot.v1.hedge_pb2 import Draw, Futures
from entrepot.v1.problem_pb2 import Problem

_TOLERANCE = 1e-6  # on the sum of the probabilities


@dataclass(frozen=True)
class HedgeScenario:
    """A listed `scenario`, or the one of that `number` in a `draw`."""

    name: str
    probability: float
    scenario: Scenario
    draw: Draw | None = None
    number: int = 0
    is_fresh: bool = False

    def problem(self, base: Problem) -> tuple[Problem, str]:
        """Its problem, not validated, and if it is drawn, how that differs from the base."""
        if self.draw is not None:
            return draw_problem(base, self.draw, self.number, is_fresh=self.is_fresh)
        return apply_edits(base, self.scenario.edits) if self.scenario.edits else base, ""

    def named_in(self, finding: Finding) -> Finding:
        """A finding about its problem, as one about the hedge."""
        return Finding(finding.code, f"scenario {quote(self.name)}: {finding}")


def count_futures(futures: Futures) -> int:
    """How many scenarios the design must serve, without making any."""
    swept = sum(map(count_scenarios, futures.sweeps))
    return len(futures.scenarios) + swept + max(futures.draw.futures, 0)


def list_futures(futures: Futures) -> list[HedgeScenario]:
    """Those that the design must serve. Their probabilities add up to 1."""
    listed = [HedgeScenario(s.name, s.probability, s) for s in futures.scenarios]
    for sweep in futures.sweeps:
        share = sweep.scenario.probability / count_scenarios(sweep)
        listed += [HedgeScenario(s.name, share, s) for s in expand_sweep(sweep)]
    draw = futures.draw
    for number in range(1, draw.futures + 1):
        share = draw.probability / draw.futures
        listed.append(HedgeScenario(f"future {number}", share, Scenario(), draw, number))
    total = math.fsum(each.probability for each in listed)
    return [
        replace(each, probability=each.probability / total if total else 1 / len(listed))
        for each in listed
    ]


def list_fresh(futures: Futures) -> list[HedgeScenario]:
    """Those that the chosen design is tried on."""
    count = count_fresh(futures.draw)
    return [
        HedgeScenario(f"fresh {number}", 1 / count, Scenario(), futures.draw, number, is_fresh=True)
        for number in range(1, count + 1)
    ]


def check_futures(base: Problem, futures: Futures, options: plan_pb2.SolveOptions) -> list[Finding]:
    """Return the warnings, or raise InvalidInputError. The base is valid; no edit is applied."""
    errors = list(_probability_errors(futures))
    if futures.HasField("draw"):
        errors += draw_errors(base, futures.draw)
    elif not count_futures(futures):
        errors.append(Finding("MISSING_VALUE", "a hedge needs scenarios, or a draw"))
    if options.freight == plan_pb2.FREIGHT_CONTINUOUS:
        message = "a hedge is costed in whole vehicles, so freight cannot be continuous"
        errors.append(Finding("BAD_OPTION", message, "options", column="freight"))
    if errors:
        raise InvalidInputError(errors)

    names, warnings = set[str](), []
    for each in list_futures(futures):
        if fault := name_fault(each.name):
            is_missing = not each.name.strip() or len(each.name) > LONGEST_NAME
            errors.append(
                Finding("MISSING_VALUE" if is_missing else "INVALID_NAME", fault, "scenarios")
            )
        elif each.name in names:
            errors.append(each.named_in(Finding("DUPLICATE", "the name is taken")))
        names.add(each.name)
        if each.scenario.fix_base_contracts:
            message = "it cannot keep the base's contracts, as the design is what a hedge chooses"
            errors.append(each.named_in(Finding("BAD_VALUE", message)))
        if own := [f.name for f, _ in each.scenario.options.ListFields() if f.name != "sourcing"]:
            message = f"its own {', '.join(own)} is not used, as a hedge is one solve"
            warnings.append(replace(each.named_in(Finding("UNUSED", message)), is_warning=True))
    if errors:
        raise InvalidInputError(errors)
    return warnings


def _probability_errors(futures: Futures) -> Iterator[Finding]:
    parts: list[tuple[str, Scenario | Draw]] = [
        (f"scenario {quote(scenario.name)}", scenario) for scenario in futures.scenarios
    ]
    for nth, sweep in enumerate(futures.sweeps, 1):
        name = quote(sweep.scenario.name) if sweep.scenario.name else nth
        parts.append((f"sweep {name}", sweep.scenario))
    if futures.HasField("draw"):
        parts.append(("the draw", futures.draw))
    if not any(part.HasField("probability") for _, part in parts):
        return
    messages = []
    for name, part in parts:
        if not part.HasField("probability"):
            messages.append(f"{name}: it needs a probability, as others have one")
        elif not 0 <= part.probability <= 1:
            messages.append(f"{name}: its probability is {part.probability:g}, not from 0 to 1")
    if not messages and abs((total := sum(p.probability for _, p in parts)) - 1) > _TOLERANCE:
        some = ", ".join(f"{name} has {part.probability:g}" for name, part in parts[:10])
        more = ", and so on" if len(parts) > 10 else ""
        messages.append(f"the probabilities add up to {total:.7g}, not 1: {some}{more}")
    yield from (Finding("BAD_PROBABILITY", message) for message in messages)
