"""A result as a few lines and tables."""

import collections

from rich.table import Table
from rich.text import Text

from entrepot.analysis.study.service import HORIZON
from entrepot.bounds import margin
from entrepot.cli import tables, words
from entrepot.cli.terminal import console, plain, say, warned
from entrepot.report import wording
from entrepot.report.view import View
from entrepot.v1 import plan_pb2

_CONTRACTS_SHOWN = 25
_BAR_WIDTH = 24
_WHY = {
    plan_pb2.STOP_REASON_UNSPECIFIED: "the search has not ended",
    plan_pb2.STOP_REASON_TIME_LIMIT: "stopped at the time limit",
    plan_pb2.STOP_REASON_CANCELLED: "cancelled",
    plan_pb2.STOP_REASON_FAILED: "the solver failed",
}


def print_summary(result: plan_pb2.Result) -> None:
    """Say what was found: the plan, or why there is none."""
    parts: list[Table | Text | None]
    if result.outcome == plan_pb2.OUTCOME_INFEASIBLE:
        parts = [_causes(result)]
    elif not result.HasField("plan"):
        parts = [_no_plan(result)]
    else:
        plan = result.plan
        parts = [_headline(result), _approximation(result), _costs(plan), _plants(plan)]
        parts += [_contracts(plan), _operations(plan)]
    warnings = [f"Note: {plain(warning)}" for warning in result.warnings if warning not in warned]
    tables.show(*filter(None, [*parts, Text("\n".join(warnings), "yellow")]))


def print_service(view: View) -> None:
    """Say how far the deliveries go, where that is known."""
    service = view.accounts.service if view.has_accounts else None
    if (
        service
        and service.wanted[HORIZON]
        and (spread := service.spreads[HORIZON]).mean is not None
    ):
        shares = [
            f"{spread.within(km) / service.wanted[HORIZON]:.1%} within {km:,g} km"
            for km in view.distances
        ]
        near = f" Demand served: {', '.join(shares)}." if shares else ""
        say(f"Deliveries go {wording.number(spread.mean)} km on average.{near}")


def _ending(result: plan_pb2.Result) -> str:
    why = _WHY.get(result.stop_reason)
    return f"after {words.duration(result.seconds)}" + (f" ({why})" if why else "")


def _headline(result: plan_pb2.Result) -> Text:
    word = "optimal" if result.outcome == plan_pb2.OUTCOME_OPTIMAL else "feasible"
    left = margin(result)
    title = "Plan" if word == "optimal" and left else f"{word.capitalize()} plan"
    text = Text.assemble(
        (title, f"bold {tables.status(word).style}"),
        " costing ",
        (words.money(result.plan.cost), "bold"),
        f", within {words.saving(left)} of the best possible" if left else "",
        f", {_ending(result)}.\n",
    )
    if left is None:
        return text.append("No bound is known yet.")
    text.append(
        f"No plan costs less than {words.money(result.bound)}, "
        f"a gap of {words.percent(result.gap)}."
    )
    if result.unavoidable_cost and result.HasField("avoidable_gap"):
        text.append(
            f"\nEvery plan must spend {words.money(result.unavoidable_cost)}; "
            f"on the rest the gap is {words.percent(result.avoidable_gap)}."
        )
    return text


def _approximation(result: plan_pb2.Result) -> Text | None:
    if not result.HasField("approximation"):
        return None
    own, real = words.money(result.approximation.cost), words.money(result.plan.cost)
    return Text.assemble(
        ("This is an approximation. ", "bold yellow"),
        plain(result.approximation.note),
        f"\nThe approximate model puts this plan at {own}; in whole vehicles it costs {real}.",
    )


def _no_plan(result: plan_pb2.Result) -> Text:
    text = Text.assemble(("No plan", "bold red"), f" {_ending(result)}.")
    if result.stop_reason == plan_pb2.STOP_REASON_TIME_LIMIT:
        text.append(" There may be one: try a longer --time-limit.")
    return text


def _causes(result: plan_pb2.Result) -> Text:
    text = Text.assemble(("Infeasible", "bold red"), ": no plan meets every rule.")
    for cause in result.causes:
        text.append(f"\n  - {plain(cause.message)}")
    return text


def _costs(plan: plan_pb2.Plan) -> Table | None:
    if plan.cost <= 0:
        return None
    can_draw = console().is_terminal and not console().options.ascii_only
    rows: list[list[str | Text]] = []
    for field, amount in sorted(plan.costs.ListFields(), key=lambda pair: -pair[1]):
        share = amount / plan.cost
        bar = Text("■" * round(share * _BAR_WIDTH) * can_draw, "cyan")
        rows.append([field.name.capitalize(), words.money(amount), f"{share:.1%}", bar])
    return tables.table(["Kind", ">Cost", ">Share", ""], rows)


def _plants(plan: plan_pb2.Plan) -> Table | None:
    """Only where the design decides something about them."""
    if all(state.open and not state.size for state in plan.plants):
        return None
    made: dict[str, float] = collections.defaultdict(float)
    for output in plan.production:
        made[output.plant] += output.quantity
    states = collections.defaultdict(list)
    for state in plan.plants:
        states[state.plant].append(state)
    rows = []
    for plant in sorted(states, key=lambda name: -made[name])[:_CONTRACTS_SHOWN]:
        sizes = dict.fromkeys(state.size for state in states[plant] if state.size)
        periods = f"{sum(state.open for state in states[plant])} of {len(states[plant])}"
        rows.append([plant, ", ".join(sizes), periods, words.money(made[plant])])
    if hidden := len(states) - len(rows):
        rows.append([f"and {hidden:,} more"])
    size = "Size" if any(state.size for state in plan.plants) else ""
    return tables.table(["Plant", size, ">Periods open", ">Units made"], rows)


def _contracts(plan: plan_pb2.Plan) -> Table | Text:
    if not plan.contracts:
        return Text("No warehouse is opened.")
    sized = any(contract.size for contract in plan.contracts)
    rows = [
        [
            contract.warehouse,
            *[contract.size] * sized,
            contract.first_period,
            contract.last_period,
            words.money(contract.peak_storage),
            words.money(contract.peak_throughput),
        ]
        for contract in plan.contracts[:_CONTRACTS_SHOWN]
    ]
    if hidden := len(plan.contracts) - len(rows):
        rows.append([f"and {hidden:,} more"])
    columns = ["Warehouse", *["Size"] * sized, "From", "To", ">Peak storage", ">Peak throughput"]
    return tables.table(columns, rows)


def _operations(plan: plan_pb2.Plan) -> Text:
    trips: collections.Counter[str] = collections.Counter()
    for vehicles in plan.vehicles:
        trips[vehicles.mode] += vehicles.count
    lines = []
    if trips:
        modes = ", ".join(f"{number:,} {plain(mode)}" for mode, number in trips.most_common())
        lines.append(Text(f"Vehicles: {modes}."))
    if plan.shortages:
        units = words.money(sum(shortage.quantity for shortage in plan.shortages))
        customers = words.count(len({row.customer for row in plan.shortages}), "customer")
        lines.append(Text(f"Demand not met: {units} units, at {customers}.", "yellow"))
    return Text("\n").join(lines)
