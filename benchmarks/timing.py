"""What the benchmarks share."""

import resource
import sys
import time
from collections.abc import Callable, Mapping


def best_seconds(
    work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest of several runs, after one that loads the kernels."""
    work()
    seconds = []
    for _ in range(repeats):
        began = clock()
        work()
        seconds.append(clock() - began)
    return min(seconds)


def peak_megabytes() -> float:
    """Of this whole process."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def verdict(checks: Mapping[str, bool]) -> int:
    """Print each check, and return the exit status."""
    for text, passed in checks.items():
        print("ok    " if passed else "MISSED", text)
    return int(not all(checks.values()))
