"""The service's own metrics, which the scripts count in Redis so that they outlive any worker."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prometheus_client import Metric

    from entrepot.v1.service_pb2 import Caller

# The label of all callers beyond the limit.
OTHER_CALLERS = "(other)"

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
    workers: int
    workers_wanted: int
    callers: Sequence[Caller]

    def labelled(self, name: str) -> Iterator[tuple[list[str], float]]:
        """Yield the labels and value of each counter of a family."""
        for field, value in sorted(self.counters.items()):
            family, *labels = field.split(":")
            if family == name:
                yield labels, value


def families(totals: Totals, most_callers: int) -> Iterator[Metric]:
    """Yield the counters in Prometheus's terms."""
    from prometheus_client import core

    queued = totals.unfinished - totals.running
    yield core.GaugeMetricFamily("entrepot_jobs_queued", "Jobs that wait for a worker.", queued)
    yield core.GaugeMetricFamily("entrepot_jobs_running", "Jobs being solved.", totals.running)
    yield core.GaugeMetricFamily("entrepot_workers", "Workers that are alive.", totals.workers)
    yield core.GaugeMetricFamily(
        "entrepot_workers_wanted", "Workers that could be used.", totals.workers_wanted
    )
    yield from _by_caller(totals.callers, most_callers)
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


def _by_caller(callers: Sequence[Caller], most: int) -> Iterator[Metric]:
    """The busiest callers have a label each, and the rest share one."""
    from prometheus_client.core import GaugeMetricFamily

    def load(caller: Caller) -> tuple[int, int]:
        return caller.running_jobs + caller.queued_jobs, caller.stored_bytes + caller.object_bytes

    ranked = sorted(callers, key=load, reverse=True)
    for field, description in [
        ("queued_jobs", "A caller's jobs that wait."),
        ("running_jobs", "A caller's jobs that are being solved."),
        ("stored_bytes", "What a caller keeps in Redis."),
        ("object_bytes", "What a caller keeps in the object store."),
    ]:
        values: Counter[str] = Counter()
        for rank, caller in enumerate(ranked):
            values[caller.name if rank < most else OTHER_CALLERS] += getattr(caller, field)
        gauge = GaugeMetricFamily(f"entrepot_caller_{field}", description, labels=["caller"])
        for label, value in values.items():
            gauge.add_metric([label], value)
        yield gauge
