"""How time grows with rows and falls with threads, for every model: `python -m benchmarks.scaling`."""

import os
import sys
import time
import warnings
from functools import partial

import workbench
from benchmarks.models import repeated, representatives
from benchmarks.timing import best_seconds, verdict
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.numerics.pool import serial_blas
from workbench.study.binding import Binding
from workbench.study.study import load_study

MOST_GROWTH, LEAST_GAIN = 12, 1.7
_HEAVY_SECONDS = 0.02  # an evaluation on one thread; a lighter one is mostly overhead


def thread_gain(name: str, values: dict[str, float]) -> float | None:
    """Of one evaluation of the likelihood with its gradient, on ten times the rows."""
    study, frame = repeated(name, 10)
    model = Binding(load_study(study), frame).model
    try:
        likelihood = model.likelihood(values)
    except workbench.InputError:
        return None
    objective, seconds = Objective(likelihood, model.sample.weights, {}, Monitor()), []
    for threads in "12":
        os.environ["WORKBENCH_THREADS"] = threads
        with serial_blas():
            seconds.append(best_seconds(partial(objective.evaluate, objective.position(values), False), 5))
    del os.environ["WORKBENCH_THREADS"]
    return seconds[0] / seconds[1] if seconds[0] > _HEAVY_SECONDS else None


def main() -> int:
    warnings.simplefilter("ignore")
    checks = {}
    for model, name in representatives().items():
        small = best_seconds(partial(workbench.fit, *repeated(name, 1)), 1)
        arguments, began = repeated(name, 10), time.perf_counter()
        result = workbench.fit(*arguments)
        large = time.perf_counter() - began
        text = f"{model}: ten times the rows take {large / small:.1f} times as long ({small:.2f} and {large:.2f} s)"
        checks[text] = result.converged and large <= MOST_GROWTH * small
        if gain := thread_gain(name, result.parameters["estimate"].to_dict()):
            checks[f"{model}: its kernel is {gain:.2f} times as fast on 2 threads as on 1"] = (
                gain >= LEAST_GAIN
            )
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
