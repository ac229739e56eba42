"""The results as Markdown tables and a plot."""

from collections.abc import Callable, Iterable
from itertools import groupby
from pathlib import Path
from statistics import median

from benchmarks.speed.measure import Record
from benchmarks.speed.studies import TARGETS

NAMES = {"auto": "default", "direct": "direct on HiGHS", "scip": "direct on SCIP"}
PLOTTED = "bulk-C10P10T24", "mixed-C10P10T12", "thin-C6P5T24", "thin-C4P5T6"


def _table(header: str, rows: Iterable[Iterable[object]]) -> str:
    cells = header.split(", ")
    lines = [cells, ["---"] * len(cells), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _by_network(records: list[Record]) -> Iterable[tuple[str, list[Record]]]:
    order = list(dict.fromkeys(record["network"] for record in records))
    ordered = sorted(records, key=lambda record: order.index(record["network"]))
    return ((name, list(group)) for name, group in groupby(ordered, lambda r: r["network"]))


def _gap(record: Record) -> str:
    if record.get("cost") is None:
        return str(record["status"]).replace("_", " ")
    return "no bound" if record["final_gap"] is None else f"{record['final_gap']:.2%}"


def _seconds(value: float | None) -> str:
    return "–" if value is None else f"{value:.1f}"


def _memory(record: Record) -> str:
    return f"{record['memory'] / 1e9:.2f}"


def _yardsticks(record: Record) -> str:
    if record["status"] != "optimal":
        return f"missed ({_gap(record)})"
    return f"{record['wall'] / record['yardstick']:.2f}"


def targets(records: list[Record]) -> str:
    def row(name: str, runs: list[Record]) -> list[object]:
        target, (own, *seeded) = TARGETS[name], runs
        return [
            name, f"{target.gap:.1%}", target.yardsticks, _yardsticks(own), _seconds(own["wall"]),
            ", ".join(map(_yardsticks, seeded)),
            f"{max(run['first_plan'] / run['yardstick'] for run in runs):.2f}",
            f"{_memory(max(runs, key=lambda run: run['memory']))} ({target.gigabytes})",
        ]  # fmt: skip

    header = "network, gap, target, yardsticks, seconds, generated, first plan, GB (limit)"
    return _table(header, (row(*group) for group in _by_network(records)))


def sourcing(records: list[Record]) -> str:
    def cell(runs: list[Record], rule: str) -> str:
        own = [run for run in runs if run["sourcing"] == rule]
        is_met = all(run["status"] == "optimal" for run in own)
        return _seconds(median(run["wall"] for run in own)) if is_met else "missed"

    rows = (
        [name, *(cell(runs, r) for r in ("multi", "jkp", "jk"))]
        for name, runs in _by_network(records)
    )
    return _table("network, free, JKP, JK", rows)


def growth(records: list[Record]) -> str:
    rows = (
        [r["network"], _seconds(r["first_plan"]), _seconds(r["wall"]), _gap(r), _memory(r)]
        for r in records
    )
    return _table("network, first plan (s), whole command (s), gap, GB", rows)


def rivals(records: list[Record]) -> str:
    def row(r: Record) -> list[object]:
        setting = r["network"], f"{r['gap']:.1%}", f"{r['seconds']:.0f}"
        return [
            *(setting if r["solver"] == "auto" else [""] * 3),
            NAMES[r["solver"]], _seconds(r["first_plan"]),
            _seconds(r["wall"] if r["status"] == "optimal" else None),
            "–" if r.get("cost") is None else f"{r['cost']:,.0f}", _gap(r), _memory(r),
        ]  # fmt: skip

    header = "network, target, limit (s), method, first plan (s), target at (s), cost, gap, GB"
    return _table(header, map(row, records))


def published(records: list[Record]) -> str:
    rows = (
        [
            name,
            f"{runs[0]['cost']:,.3f}",
            *(_seconds(r["solving"]) if r["status"] == "optimal" else _gap(r) for r in runs),
        ]
        for name, runs in _by_network(records)
    )
    return _table("network, optimum, default (s), direct (s)", rows)


def sweep(records: list[Record]) -> str:
    rows = (
        [
            name,
            f"{warm['solved']} and {cold['solved']} of {warm['scenarios']}",
            _seconds(warm["solving"]),
            _seconds(cold["solving"]),
            f"{warm['solving'] / cold['solving']:.2f}",
            f"{warm['wall'] / cold['wall']:.2f}",
        ]
        for name, (warm, cold) in _by_network(records)
    )
    return _table(
        "network, solved, from the base (s), cold (s), ratio, ratio of whole commands", rows
    )


TABLES: dict[str, Callable[[list[Record]], str]] = {
    table.__name__: table for table in (targets, sourcing, growth, sweep, published, rivals)
}


def plot_gaps(records: list[Record], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 6), layout="constrained")
    for axes, name in zip(figure.subplots(2, 2, sharey=True).flat, PLOTTED, strict=True):
        runs = [record for record in records if record["network"] == name]
        for colour, run in enumerate(runs):
            points = [(max(seconds, 0.1), 100 * gap) for seconds, gap in run["trace"]]
            label = NAMES[run["solver"]] + ("" if points else ": no plan")
            seconds, gaps = zip(*points, strict=True) if points else ((), ())
            axes.plot(
                seconds,
                gaps,
                f"C{colour}",
                drawstyle="steps-post",
                marker=".",
                markevery=[-1] if points else None,
                label=label,
            )
        axes.axhline(100 * runs[0]["gap"], color="grey", linestyle=":", label="target")
        axes.set(title=name, xscale="log", yscale="log", ylim=(0.2, 120), xlim=(0.1, 150))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
        axes.legend(fontsize="small", frameon=False, loc="best")
    figure.supxlabel("seconds of solving, on one thread")
    figure.supylabel("proven gap, %")
    figure.savefig(path, dpi=110)
