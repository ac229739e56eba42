"""The CPUs and memory that this process really has. In a container, the host's are misleading."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def cpus(root: Path = _CGROUP, membership: Path = _MEMBERSHIP) -> int:
    """Return the whole CPUs that the affinity mask and any quota allow, and at least one."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits: list[float] = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    quotas = [_numbers(group / "cpu.max") for group in _groups(root, membership)]
    quotas.append(
        _numbers(root / "cpu/cpu.cfs_quota_us") + _numbers(root / "cpu/cpu.cfs_period_us")
    )
    limits += [quota[0] / quota[1] for quota in quotas if len(quota) == 2]
    return max(1, math.floor(min(limits)))


def memory_bytes(root: Path = _CGROUP, membership: Path = _MEMBERSHIP) -> int:
    """Return the container's memory limit, or else the machine's memory."""
    import psutil  # The command needs only `cpus`, and should start quickly.

    limits = [int(psutil.virtual_memory().total)]
    for group in _groups(root, membership):
        limits += _numbers(group / "memory.max")
    return min(limits + _numbers(root / "memory/memory.limit_in_bytes"))


def _groups(root: Path, membership: Path) -> Iterator[Path]:
    """Yield this process's control group (version 2) and those above it; each may set a limit."""
    yield root
    for line in _text(membership).splitlines():
        if line.startswith("0::"):
            group = root
            for name in filter(None, line[3:].split("/")):
                group /= name
                yield group


def _numbers(path: Path) -> list[int]:
    """The numbers in a file, leaving out "max" and -1, which stand for no limit."""
    return [int(word) for word in _text(path).split() if word.isdecimal()]


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8")
    except OSError:
        return ""
