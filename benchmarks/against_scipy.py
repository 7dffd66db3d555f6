"""Timing a fit beside a plain criterion under scipy.optimize, in CPU seconds on one thread."""

import os
import time
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

import workbench
from benchmarks.timing import Answer, timed

SPEED_TARGET = 20
FELT_SECONDS = 0.05  # no user feels a quicker fit, so it has no target
NEAR = 0.05  # in the log-likelihood


def on_one_thread(work: Callable[[], Answer]) -> tuple[Answer, float]:
    os.environ["WORKBENCH_THREADS"] = "1"
    with threadpool_limits(1), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return timed(work, time.process_time)


def timed_fit(study: Any, frame: Any = None, repeats: int = 2) -> tuple[Any, float]:
    """The quickest of some fits. The first may include compiling and importing."""
    return min(
        (on_one_thread(lambda: workbench.fit(study, frame)) for _ in range(repeats)), key=lambda f: f[1]
    )


def speed_check(name: str, seconds: float, peer_seconds: float, is_done: bool = True) -> dict[str, bool]:
    ratio, bound = peer_seconds / seconds, "" if is_done else "over "
    text = f"{name}: {seconds:.3g} s against {bound}{peer_seconds:.3g} s, {bound}{ratio:.3g} times as fast"
    if seconds < FELT_SECONDS:
        print(f"       {text} (no target)")
        return {}
    return {f"{text} (target {SPEED_TARGET})": ratio >= SPEED_TARGET}


def allocated_megabytes(study: Any, frame: Any = None) -> float:
    """What a fit allocates in Python and NumPy at its peak."""
    tracemalloc.start()
    timed_fit(study, frame, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def timed_scipy(
    log_likelihood: Callable[[np.ndarray], float],
    exact: Callable[[np.ndarray], float],
    start: np.ndarray,
    goal: float,
    most_seconds: float,
) -> tuple[float, float]:
    """The log-likelihood that BFGS reaches, and its seconds. It stops on coming near the goal, or at the limit.

    `exact` is the same criterion with many more nodes. It judges each step, and its time is not counted.
    """
    began, reached = 0.0, -np.inf

    def criterion(position: np.ndarray) -> float:
        if time.process_time() - began > most_seconds:
            raise TimeoutError
        value = log_likelihood(position)
        return -value if np.isfinite(value) else 1e10

    def judge(intermediate_result: optimize.OptimizeResult) -> None:
        nonlocal began, reached
        paused = time.process_time()
        reached = exact(intermediate_result.x)
        began += time.process_time() - paused
        if reached > goal - NEAR:
            raise StopIteration

    def search() -> float:
        nonlocal began
        began = time.process_time()
        with suppress(TimeoutError):
            optimize.minimize(criterion, start, method="BFGS", callback=judge)
        return time.process_time() - began

    seconds = on_one_thread(search)[0]
    return reached, seconds
