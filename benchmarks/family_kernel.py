"""The family kernel's time per term, beside an exponential alone: `python -m benchmarks.family_kernel`.

A term is one household at one point under one draw. All times are on one thread.
"""

import os
import sys
import time
import warnings
from functools import partial

import numpy as np

import workbench
from benchmarks import family_data
from benchmarks.timing import best_seconds
from engines.estimation.objective import Objective
from engines.estimation.progress import Monitor
from engines.numerics.arrays import Floats
from engines.numerics.jit import kernel
from engines.numerics.pool import serial_blas
from engines.numerics.vector_math import fast_exp
from workbench.study.binding import Binding
from workbench.study.study import load_study


@kernel
def exponentials(x: Floats, out: Floats, times: int) -> None:
    for shift in range(times):
        for n in range(len(x)):
            out[n] += fast_exp(x[n] - 1e-9 * shift)


def main() -> int:
    warnings.simplefilter("ignore")
    os.environ["WORKBENCH_THREADS"] = "1"
    x, timed = np.linspace(-20, 0, 1024), partial(best_seconds, repeats=5, clock=time.process_time)
    print(f"one exponential: {timed(partial(exponentials, x, 0 * x, 10_000)) / 10.24e6 * 1e9:.2f} ns")
    frame, terms = family_data.couples(), family_data.COUPLES * 36 * family_data.DRAWS
    # Tastes for leisure need an exponential per level of hours only; one for income needs one per term.
    for random in (["l1", "l2"], ["c", "l2"]):
        study = family_data.study()
        study["options"]["random"] = random
        values = workbench.fit(study, frame).parameters["estimate"].to_dict()
        model = Binding(load_study(study), frame).model
        objective = Objective(model.likelihood(values), model.sample.weights, {}, Monitor())
        with serial_blas():
            slopes, curvatures = (
                timed(partial(objective.evaluate, objective.position(values), h)) for h in (False, True)
            )
        print(
            f"random {random}: {slopes / terms * 1e9:.2f} ns with the gradient, "
            f"{curvatures / terms * 1e9:.2f} with the Hessian"
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
