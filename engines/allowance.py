"""The memory and cores that this process may use: the machine's, less what a container or batch job withholds."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_OWN_GROUPS, _ALL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_CORE_VARIABLES = ("SLURM_CPUS_PER_TASK", "NSLOTS", "OMP_NUM_THREADS")


def allowed_bytes() -> int:
    limits = [_installed_bytes()]
    with suppress(ImportError):  # Windows has no ulimit
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in (*limits, *_memory_quotas()) if limit > 0)


def allowed_cores() -> int:
    """Other programs own these variables, so a value that is no count is passed over."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # OpenMP takes a list, whose first number is for the outermost level.
    counts = (os.environ.get(variable, "").partition(",")[0].strip() for variable in _CORE_VARIABLES)
    return min(
        [cores, *_core_quotas(), *(int(count) for count in counts if count.isdecimal() and int(count))]
    )


def _installed_bytes() -> int:
    with suppress(AttributeError, ValueError, OSError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    import psutil

    return psutil.virtual_memory().total


@cache
def _memory_quotas() -> list[int]:
    names = ("memory.max", "memory.limit_in_bytes")
    return [
        limit for group in _control_groups("memory") for name in names for limit in _numbers(group / name)
    ]


@cache
def _core_quotas() -> list[int]:
    """A quota is so much processor time in each period."""
    quotas = []
    for group in _control_groups("cpu"):
        first_version = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        match _numbers(group / "cpu.max") or first_version:
            case [time, period] if time > 0 and period > 0:
                quotas.append(math.ceil(time / period))
    return quotas


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's Linux control groups, of either version, and all above them, whose limits bind too.

    A container sees its own group at the top, and may not see the path by which the host knows it.
    """
    try:
        lines = _OWN_GROUPS.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for top in {controllers, controllers and controller}:  # cpu is a link to cpu,cpuacct
                yield from (_ALL_GROUPS / top / folder for folder in (group, *group.parents))


def _numbers(file: Path) -> list[int]:
    """Empty for a missing file, or one that says "max"."""
    try:
        return [int(word) for word in file.read_text(encoding="ascii").split()]
    except (OSError, ValueError):
        return []
