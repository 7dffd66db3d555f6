"""Refusing work that cannot fit in memory, before any of it is done."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from engines.errors import InputError

_GIGABYTE = 1e9


def memory_limit() -> float:
    """In bytes: WORKBENCH_MEMORY_GB, or else the least of the machine's memory and this job's limits."""
    if chosen := os.environ.get("WORKBENCH_MEMORY_GB"):
        with suppress(ValueError):
            if float(chosen) > 0:
                return float(chosen) * _GIGABYTE
        raise InputError(f"WORKBENCH_MEMORY_GB is '{chosen}'. Set it to a positive number.")
    limits = [float("inf")]
    if sys.platform != "win32":
        import resource

        limits += [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_container_limits()]
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require_memory(needed: float, what: str, remedy: str) -> None:
    if needed > (limit := memory_limit()):
        raise InputError(
            f"{what} would need about {needed / _GIGABYTE:,.2f} GB of memory, and the limit here is "
            f"{limit / _GIGABYTE:,.2f} GB. {remedy}"
        )


def _container_limits() -> list[int]:
    """Those of Linux control groups, which containers and batch schedulers set."""
    root, limits = Path("/sys/fs/cgroup"), []
    files = [root / "memory.max", root / "memory/memory.limit_in_bytes"]
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().strip().rpartition(":")[2].lstrip("/"))
        files += [root / folder / "memory.max" for folder in (group, *group.parents)]
    for file in files:
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return limits
