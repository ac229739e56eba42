"""The results as markdown tables, laid out like the paper's."""

from collections.abc import Callable

from benchmarks.studies.cells import STUDIES, Record

Results = dict[tuple[str, str], Record]  # by network and column

_HEADINGS = {
    "integer": "Integer",
    "sos2": "SOS2",
    "bigm": "Big-M",
    "hull": "Hull",
    "continuous": "Continuous",
    "tightened": "Tightened",
    "jkp": "JKP",
    "jk": "JK",
    "default": "Default",
    "default jkp": "Default JKP",
    "default jk": "Default JK",
}


def formulations(results: Results) -> str:
    """Table 1: the gap, and the time for a cell that reached the gap asked for."""
    networks, columns = STUDIES[1]
    rows = [[n, *(_say(results.get((n, c)), _gap) for c in columns)] for n in networks]
    return _markdown(["Network", *(_HEADINGS[c] for c in columns)], rows)


def continuous(results: Results) -> str:
    """Table 2: what each model thinks that its plan costs, what it does cost, and its design."""
    networks, columns = STUDIES[2]
    rows = []
    for network in networks:
        for column in columns:
            record = results.get((network, column))
            if record is None or "cost" not in record:
                rows.append([network, _HEADINGS[column], _say(record, _gap), *[""] * 6])
                continue
            design, own = record["design"], record.get("approximation", record["cost"])
            own_gap = None if record["bound"] is None else max(0, 1 - record["bound"] / own)
            rows.append(
                [
                    network,
                    _HEADINGS[column],
                    f"{own:,.0f}",
                    f"{record['cost']:,.0f}",
                    _gap(record | {"gap": own_gap}),
                    str(len(design["open"])),
                    str(sum(design["open"].values())),
                    ", ".join(f"{n:,} {mode}" for mode, n in sorted(design["vehicles"].items())),
                    "" if design["fill"] is None else f"{design['fill']:.0%}",
                ]
            )
    headings = ["Network", "Model", "Own cost", "Real cost", "Own gap", "Warehouses"]
    return _markdown([*headings, "Open periods", "Vehicles", "Fill"], rows)


def reductions(results: Results) -> str:
    """Table 3: cost, how far it is above the best plan with free sourcing, and the gap."""
    networks, columns = STUDIES[3]
    rows = []
    for network in networks:
        records = [results.get((network, column)) for column in columns]
        free = [
            results.get((network, column), {}) for column in ("integer", "tightened", "default")
        ]
        best = min((record["cost"] for record in free if "cost" in record), default=None)
        costs = [(record or {}).get("cost") for record in records]
        rows += [
            [network, "cost", *(_say(r, lambda r: f"{r['cost']:,.0f}") for r in records)],
            ["", "above free", *(f"{c / best - 1:+.2%}" if c and best else "" for c in costs)],
            ["", "gap", *(_gap(r) if r and "cost" in r else "" for r in records)],
        ]
    return _markdown(["Network", "", "Original", *(_HEADINGS[c] for c in columns[1:])], rows)


TABLES = {1: formulations, 2: continuous, 3: reductions}


def _say(record: Record | None, of_plan: Callable[[Record], str]) -> str:
    if record is None:
        return "not run"
    return of_plan(record) if "cost" in record else str(record["outcome"]).replace("_", " ")


def _gap(record: Record) -> str:
    gap = "no bound" if record["gap"] is None else f"{record['gap']:.2%}"
    return f"{gap} in {record['seconds']:.1f} s" if record["finished"] else gap


def _markdown(headings: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *rows])
