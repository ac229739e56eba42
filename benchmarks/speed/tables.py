"""The results as Markdown tables."""

from collections.abc import Callable, Iterable
from itertools import groupby

from benchmarks.speed.measure import Record

NAMES = {"auto": "default", "direct": "direct on HiGHS", "scip": "direct on SCIP"}


def _table(header: str, rows: Iterable[Iterable[object]]) -> str:
    cells = header.split(", ")
    lines = [cells, ["---"] * len(cells), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _by(records: list[Record], *keys: str) -> Iterable[list[Record]]:
    """The runs that follow each other and agree in some keys."""
    return (list(runs) for _, runs in groupby(records, lambda r: [r[key] for key in keys]))


def _gap(record: Record) -> str:
    if record.get("cost") is None:
        return str(record["status"]).replace("_", " ")
    return "no bound" if record["final_gap"] is None else f"{record['final_gap']:.2%}"


def _seconds(value: float | None) -> str:
    return "–" if value is None else f"{value:.1f}"


def _memory(record: Record) -> str:
    return f"{record['memory'] / 1e9:.2f}"


def _outcome(record: Record) -> str:
    if record["status"] == "optimal":
        return _seconds(record["wall"])
    return f"{_gap(record)} at the limit"


def _figures(runs: list[Record]) -> list[object]:
    first = [run["first_plan"] for run in runs]
    return [
        f"{100 * runs[0]['gap']:g}%",
        ", ".join(map(_outcome, runs)),
        _seconds(None if None in first else max(first)),
        _memory(max(runs, key=lambda run: run["memory"])),
    ]


def sizes(records: list[Record]) -> str:
    def name(run: Record) -> str:
        return f"{run['network']}{'' if run['sourcing'] == 'multi' else ', ' + run['sourcing']}"

    rows = ([name(runs[0]), *_figures(runs)] for runs in _by(records, "network", "sourcing"))
    return _table("network, gap, seconds, first plan (s), GB", rows)


def rules(records: list[Record]) -> str:
    groups = _by(records, "network", "rule")
    rows = ([runs[0]["network"], f"`{runs[0]['rule']}`", *_figures(runs)] for runs in groups)
    return _table("network, rule, gap, seconds, first plan (s), GB", rows)


def repeat(records: list[Record]) -> str:
    def row(runs: list[Record]) -> list[object]:
        answers = {(run.get("flows"), run.get("bound")) for run in runs}
        times = ", ".join(_seconds(run["wall"]) for run in runs)
        return [runs[0]["network"], runs[0]["sourcing"], _gap(runs[0]), times, len(answers)]

    groups = _by(records, "network", "sourcing", "seed")
    return _table("network, sourcing, gap, seconds, different answers", map(row, groups))


def rivals(records: list[Record]) -> str:
    def row(r: Record) -> list[object]:
        setting = r["network"], f"{r['gap']:.1%}", f"{r['seconds']:.0f}"
        return [
            *(setting if r["solver"] == "auto" else [""] * 3),
            NAMES[r["solver"]], _seconds(r["first_plan"]),
            _seconds(r["wall"] if r["status"] == "optimal" else None),
            "–" if r.get("cost") is None else f"{r['cost']:,.0f}", _gap(r), _memory(r),
        ]  # fmt: skip

    header = "network, gap asked, limit (s), method, first plan (s), done (s), cost, gap, GB"
    return _table(header, map(row, records))


def published(records: list[Record]) -> str:
    def above(r: Record) -> str:
        return f"{r['cost'] / r['best'] - 1:z.2%}" if r.get("cost") else "–"

    def row(r: Record, direct: Record) -> list[object]:
        near = next((seconds for seconds, cost in r["costs"] if cost <= 1.05 * r["best"]), None)
        own = _seconds(near), above(r), _gap(r), _seconds(r["wall"])
        return [r["network"], *own, above(direct), _gap(direct)]

    header = "network, within 5% (s), above the best, gap, seconds, direct: above the best, gap"
    by_solver = ([r for r in records if r["solver"] == solver] for solver in ("auto", "direct"))
    return _table(header, map(row, *by_solver))


def sweep(records: list[Record]) -> str:
    rows = (
        [
            warm["network"],
            f"{warm['solved']} and {cold['solved']} of {warm['scenarios']}",
            _seconds(warm["solving"]),
            _seconds(cold["solving"]),
            f"{warm['solving'] / cold['solving']:.2f}",
            f"{warm['wall'] / cold['wall']:.2f}",
        ]
        for warm, cold in _by(records, "network")
    )
    return _table(
        "network, solved, from the base (s), cold (s), ratio, ratio of whole commands", rows
    )


TABLES: dict[str, Callable[[list[Record]], str]] = {
    "sizes": sizes,
    "shapes": sizes,
    "repeat": repeat,
    "close": sizes,
    "sourcing": sizes,
    "rules": rules,
    "costs": rules,
    "published": published,
    "rivals": rivals,
    "sweep": sweep,
}
