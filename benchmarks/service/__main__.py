"""Measure the service: latency, scale-out, watchers, killed workers, Redis, and sharing.

    python -m benchmarks.service [PART ...]

Run it on an idle machine. It exits with status 1 if anything was lost, or a target was missed.
"""

import argparse
import resource

from benchmarks.service.neighbour import neighbour
from benchmarks.service.parts import chaos, latency, redis_load, scale_out, watchers
from benchmarks.service.sharing import fair_share, large_results

_ALL = latency, scale_out, watchers, chaos, redis_load, neighbour, fair_share, large_results
PARTS = {part.__name__: part for part in _ALL}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    add("--jobs", type=int, default=50, help="tiny jobs to time")
    add("--network", default="bulk-C4P5T6", help="the generated network of the real solves")
    add("--solves", type=int, default=40, help="real solves in the batch, from 3")
    add("--time-limit", type=float, default=20, help="seconds for each of them")
    add("--watchers", type=int, default=1000)
    add("--hold", type=float, default=10, help="seconds for which they watch")
    add("--scenarios", type=int, default=1000)
    add("--kill-every", type=float, default=6, help="mean seconds between killed workers")
    add("--loads", nargs="*", help="the neighbour's kinds of request; by default all")
    add("--seconds", type=float, default=18, help="for which the neighbour sends each kind")
    stores = ["redis", "folder", "s3"]
    add("--store", choices=stores, help="by default redis for chaos, folder for large_results")
    add("--preempt", type=float, default=5, help="seconds after which a worker is given up")
    add("--rounds", type=int, default=3, help="small jobs that wait for that")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    # Both ends of every watcher's connection need a file descriptor; children inherit the limit.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 8192)), hard))
    for name in arguments.parts or PARTS:
        print(f"{name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name](arguments)


if __name__ == "__main__":
    main()
