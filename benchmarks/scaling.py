"""How time grows with rows and falls with threads, for every model: `python -m benchmarks.scaling`."""

import os
import sys
import warnings
from functools import partial

import numpy as np

import workbench
from benchmarks.models import repeated, representatives
from benchmarks.timing import best_seconds, timed, verdict
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.numerics.pool import serial_blas
from workbench.study.binding import Binding
from workbench.study.study import load_study

MOST_GROWTH, LEAST_GAIN = 12, 1.7
_HEAVY_SECONDS = 0.02  # an evaluation on one thread; a lighter one is mostly overhead
_TURNS = 15


def thread_gain(name: str, values: dict[str, float]) -> float | None:
    """Of one evaluation of the likelihood with its gradient, on ten times the rows."""
    study, frame = repeated(name, 10)
    model = Binding(load_study(study), frame).model
    try:
        likelihood = model.likelihood(values)
    except workbench.InputError:
        return None
    objective = Objective(likelihood, model.sample.weights, {}, Monitor())

    def seconds(threads: str) -> float:
        os.environ["WORKBENCH_THREADS"] = threads
        with serial_blas():
            return timed(partial(objective.evaluate, objective.position(values), False))[1]

    # In turns, so that a change in the machine's own speed falls on both.
    one, two = np.min([(seconds("1"), seconds("2")) for _ in range(_TURNS)], axis=0)
    del os.environ["WORKBENCH_THREADS"]
    return one / two if one > _HEAVY_SECONDS else None


def main() -> int:
    warnings.simplefilter("ignore")
    checks = {}
    for model, name in representatives().items():
        small = best_seconds(partial(workbench.fit, *repeated(name, 1)), 1)
        result, large = timed(partial(workbench.fit, *repeated(name, 10)))
        text = f"{model}: ten times the rows take {large / small:.1f} times as long ({small:.2f} and {large:.2f} s)"
        checks[text] = result.converged and large <= MOST_GROWTH * small
        if gain := thread_gain(name, result.parameters["estimate"].to_dict()):
            checks[f"{model}: its kernel is {gain:.2f} times as fast on 2 threads as on 1"] = (
                gain >= LEAST_GAIN
            )
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
