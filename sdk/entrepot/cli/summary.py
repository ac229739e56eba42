"""A result as a few lines and tables."""

import collections

from rich.table import Table
from rich.text import Text

from entrepot.cli import tables, words
from entrepot.cli.terminal import console, plain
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
    if result.outcome == plan_pb2.OUTCOME_INFEASIBLE:
        tables.show(_causes(result))
    elif not result.HasField("plan"):
        tables.show(_no_plan(result))
    else:
        plan = result.plan
        parts = [_headline(result), _approximation(result), _costs(plan), _contracts(plan)]
        tables.show(*(part for part in [*parts, _operations(plan)] if part))


def _ending(result: plan_pb2.Result) -> str:
    why = _WHY.get(result.stop_reason)
    return f"after {words.duration(result.seconds)}" + (f" ({why})" if why else "")


def _headline(result: plan_pb2.Result) -> Text:
    word = "optimal" if result.outcome == plan_pb2.OUTCOME_OPTIMAL else "feasible"
    proof = "No bound is known yet."
    if result.HasField("bound"):
        proof = f"No plan costs less than {words.money(result.bound)}"
        proof += f", a gap of {words.percent(result.gap)}."
    return Text.assemble(
        (f"{word.capitalize()} plan", f"bold {tables.status(word).style}"),
        " costing ",
        (words.money(result.plan.cost), "bold"),
        f", {_ending(result)}.\n{proof}",
    )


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
