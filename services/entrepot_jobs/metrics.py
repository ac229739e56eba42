"""The service's own metrics, which the scripts count in Redis so that they outlive any worker."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prometheus_client import Metric

_SECONDS = ("0.1", "0.3", "1.0", "3.0", "10.0", "30.0", "100.0", "300.0", "1000.0", "3600.0")

# The edges name fields in Redis, so they are part of the stored format.
HISTOGRAMS = {
    "queue_wait_seconds": ("Time from queued to claimed, for each attempt.", _SECONDS),
    "solve_seconds": ("Time spent solving a job, over all its attempts.", _SECONDS),
    "gap": ("Proven gap of a job at its end.", ("0.0001", "0.001", "0.005", "0.01", "0.03", "0.1")),
}


@dataclass(frozen=True)
class Totals:
    """The counters at one moment."""

    counters: dict[str, float]
    unfinished: int
    running: int

    def labelled(self, name: str) -> Iterator[tuple[list[str], float]]:
        """Yield the labels and value of each counter of a family."""
        for field, value in sorted(self.counters.items()):
            family, *labels = field.split(":")
            if family == name:
                yield labels, value


def families(totals: Totals) -> Iterator[Metric]:
    """Yield the counters in Prometheus's terms."""
    from prometheus_client import core

    queued = totals.unfinished - totals.running
    yield core.GaugeMetricFamily("entrepot_jobs_queued", "Jobs that wait for a worker.", queued)
    yield core.GaugeMetricFamily("entrepot_jobs_running", "Jobs being solved.", totals.running)
    for name, description, label_names in [
        ("ended", "Jobs that reached a final state.", ["state", "outcome"]),
        ("retries", "Attempts that went back to the queue.", ["reason"]),
    ]:
        counter = core.CounterMetricFamily(f"entrepot_jobs_{name}", description, labels=label_names)
        for labels, value in totals.labelled(name):
            counter.add_metric(labels, value)
        yield counter
    for name, (description, finite_edges) in HISTOGRAMS.items():
        edges = [*finite_edges, "+Inf"]
        counts = accumulate(totals.counters.get(f"{name}:{edge}", 0.0) for edge in edges)
        yield core.HistogramMetricFamily(
            f"entrepot_{name}",
            description,
            buckets=list(zip(edges, counts, strict=True)),
            sum_value=totals.counters.get(f"{name}:sum", 0.0),
        )
