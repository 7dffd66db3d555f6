"""Clocks, memory and verdicts."""

import resource
import sys
import time
from collections.abc import Callable, Mapping
from typing import TypeVar

Answer = TypeVar("Answer")


def timed(work: Callable[[], Answer], clock: Callable[[], float] = time.perf_counter) -> tuple[Answer, float]:
    began = clock()
    return work(), clock() - began


def best_seconds(
    work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest of several runs, after one that loads the kernels."""
    work()
    return min(timed(work, clock)[1] for _ in range(repeats))


def megabytes(usage: resource.struct_rusage | None = None) -> float:
    """The peak of a whole process; by default, of this one."""
    peak = (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def verdict(checks: Mapping[str, bool]) -> int:
    """Print each check, and return the exit status."""
    for text, passed in checks.items():
        print("ok    " if passed else "MISSED", text)
    return int(not all(checks.values()))
