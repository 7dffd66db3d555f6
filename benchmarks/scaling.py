"""How time grows with rows and falls with threads, for every model: `python -m benchmarks.scaling`."""

import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np

import workbench
from benchmarks.family_kernel import exponentials
from benchmarks.models import repeated, representatives
from benchmarks.timing import best_seconds, timed, verdict
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.numerics.pool import in_order, serial_blas
from workbench.study.binding import Binding
from workbench.study.study import load_study

MOST_GROWTH = 12
LEAST_GAIN = 0.9  # of what bare exponentials gain from a second thread in the same run
_HEAVY_SECONDS = 0.02  # an evaluation on one thread; a lighter one is mostly overhead
_TURNS = 25


def thread_gains(name: str, values: dict[str, float]) -> tuple[float, float] | None:
    """Of one evaluation with its gradient, on ten times the rows; and of bare exponentials, as the machine's limit."""
    study, frame = repeated(name, 10)
    model = Binding(load_study(study), frame).model
    try:
        likelihood = model.likelihood(values)
    except workbench.InputError:
        return None
    objective = Objective(likelihood, model.sample.weights, {}, Monitor())
    evaluate = partial(objective.evaluate, objective.position(values), False)

    def bare() -> None:
        list(in_order(lambda x: exponentials(x, 0 * x, 10_000), [np.linspace(-20, 0, 1024)] * 16))

    def seconds(work: Callable[[], object], threads: str) -> float:
        with patch.dict(os.environ, WORKBENCH_THREADS=threads), serial_blas():
            return timed(work)[1]

    if any(seconds(evaluate, "1") <= _HEAVY_SECONDS for _ in range(_TURNS)):
        return None
    # In turns, so that a change in the machine's own speed falls on all.
    turns = [[seconds(work, threads) for work in (evaluate, bare) for threads in "12"] for _ in range(_TURNS)]
    one, two, bare_one, bare_two = np.min(turns, axis=0)
    return one / two, bare_one / bare_two


def main() -> int:
    warnings.simplefilter("ignore")
    checks = {}
    for model, name in representatives().items():
        small = best_seconds(partial(workbench.fit, *repeated(name, 1)), 1)
        result, large = timed(partial(workbench.fit, *repeated(name, 10)))
        text = f"{model}: ten times the rows take {large / small:.1f} times as long ({small:.2f} and {large:.2f} s)"
        checks[text] = result.converged and large <= MOST_GROWTH * small
        if gains := thread_gains(name, result.parameters["estimate"].to_dict()):
            text = f"{model}: 2 threads make its kernel {gains[0]:.2f} times as fast, and exponentials {gains[1]:.2f}"
            checks[text] = gains[0] >= LEAST_GAIN * gains[1]
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
