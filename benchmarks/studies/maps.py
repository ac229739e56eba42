"""The networks that continuous and discrete freight lead to: the paper's Figures 4 and 5."""

import gzip
import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from benchmarks.studies.cells import STUDIES, Record
from benchmarks.studies.tables import Results
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

_INK = {"plant": "#c2571a", "warehouse": "#1f5fa8", "customer": "#2e7d4f"}
_MARKERS = {"plant": "^", "warehouse": "s", "customer": "o"}
_LANES = {
    "from a plant": _INK["plant"],
    "transfer": _INK["warehouse"],
    "delivery": _INK["customer"],
}


def draw_maps(results: Results, folder: Path) -> list[Path]:
    """One picture for each network of Table 2 that has both plans, and coordinates."""
    paths = []
    for network in STUDIES[2][0]:
        rough, *whole = (results.get((network, column), {}) for column in STUDIES[2][1])
        whole = [record for record in whole if "design" in record]
        if "design" in rough and whole and all(rough["design"]["places"].values()):
            paths.append(folder / f"freight-{network}.png")
            folder.mkdir(parents=True, exist_ok=True)
            best = min(whole, key=lambda record: record["cost"])
            _compare(network, rough, best).savefig(paths[-1], dpi=110, bbox_inches="tight")
    return paths


def _compare(network: str, rough: Record, whole: Record) -> Figure:
    figure = Figure(figsize=(13, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    heaviest = max(lane[-1] for record in (rough, whole) for lane in record["design"]["loads"])
    _draw(left, rough["design"], heaviest)
    _draw(right, whole["design"], heaviest)
    left.set_title(
        f"Continuous freight: {rough['approximation']:,.0f} on paper, {rough['cost']:,.0f} really"
    )
    right.set_title(f"Whole vehicles: {whole['cost']:,.0f}")
    keys = [Line2D([], [], color=_INK[k], marker=m, ls="", label=k) for k, m in _MARKERS.items()]
    keys += [Line2D([], [], color=ink, alpha=0.6, label=label) for label, ink in _LANES.items()]
    note = f"{network}: width is weight carried, hollow sites are unused, figures are periods open"
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False, title=note)
    return figure


def _draw(axes: Axes, design: Record, heaviest: float) -> None:
    places, used = design["places"], set()
    axes.add_collection(LineCollection(_outlines(), colors="#d5d8dc", linewidths=0.5))
    for start, origin, end, destination, load in design["loads"]:
        used |= {(start, origin), (end, destination)}
        if origin in places[start] and destination in places[end]:
            line = np.transpose([places[start][origin], places[end][destination]])
            ink = _INK[end if end == "customer" else start]
            axes.plot(*line, color=ink, alpha=0.55, lw=0.4 + 5 * (load / heaviest) ** 0.75)
    for kind, sites in places.items():
        for name, place in sites.items():
            face = _INK[kind] if (kind, name) in used else "white"
            axes.plot(*place, marker=_MARKERS[kind], ms=7, mfc=face, mec=_INK[kind], zorder=3)
    for name, periods in design["open"].items():
        if place := places["warehouse"].get(name):
            style: dict[str, Any] = {"color": _INK["warehouse"], "weight": "bold", "zorder": 4}
            axes.annotate(str(periods), place, (6, 5), textcoords="offset points", **style)
    points = np.array([place for sites in places.values() for place in sites.values()])
    low, high = points.min(axis=0) - 3, points.max(axis=0) + 3
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[], frame_on=False)
    axes.set_aspect(1 / np.cos(np.radians(points[:, 1].mean())))


def _outlines() -> list[np.ndarray]:
    """The coasts and borders in the report's TopoJSON, whose arcs are steps on a grid."""
    packed = files("entrepot.report").joinpath("outlines/world_50m.json.gz").read_bytes()
    world = json.loads(gzip.decompress(packed))

    def arcs_in(nested: Any) -> set[int]:
        if isinstance(nested, int):
            return {max(nested, ~nested)}
        return set().union(*map(arcs_in, nested))

    shapes = [
        s for layer in ("countries", "subunits") for s in world["objects"][layer]["geometries"]
    ]
    scale, shift = world["transform"]["scale"], world["transform"]["translate"]
    chosen = arcs_in([shape.get("arcs", []) for shape in shapes])
    lines = [np.cumsum(world["arcs"][index], axis=0) * scale + shift for index in sorted(chosen)]
    return [line for line in lines if np.abs(np.diff(line[:, 0])).max() < 180]
