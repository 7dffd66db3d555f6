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

SPEED_TARGET = 20
NEAR = 0.05  # in the log-likelihood


def timed_fit(study: Any, frame: Any = None, is_warm: bool = False) -> tuple[Any, float]:
    """Unless the process is warm, the second of two fits, so that no compiling or importing is counted."""
    os.environ["WORKBENCH_THREADS"] = "1"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if not is_warm:
            workbench.fit(study, frame)
        began = time.process_time()
        result = workbench.fit(study, frame)
    return result, time.process_time() - began


def peak_megabytes(study: Any, frame: Any = None) -> float:
    """What a fit allocates in Python and NumPy at its peak."""
    tracemalloc.start()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        workbench.fit(study, frame)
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
    began, reached = time.process_time(), -np.inf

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

    with threadpool_limits(1), np.errstate(all="ignore"), suppress(TimeoutError):
        optimize.minimize(criterion, start, method="BFGS", callback=judge)
    return reached, time.process_time() - began
