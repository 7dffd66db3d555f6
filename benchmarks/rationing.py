"""`rationing` beside plain NumPy under scipy.optimize: `python -m benchmarks.rationing`.

The peer starts near the answer, searches no grid and finds no errors. It then needs only a few dozen evaluations
of one to three parameters, so it takes milliseconds.
"""

import os
import sys
import time
from functools import partial

import numpy as np

from benchmarks.against_scipy import speed_check
from benchmarks.models import repeated
from benchmarks.plain.rationing import plain_width
from benchmarks.timing import best_seconds, verdict
from engines.analysis.fitting import fit_model
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models.base import Model, build_model
from engines.models.rationing.likelihood.moments import Shocks
from engines.models.rationing.likelihood.series import Series
from workbench.study.binding import Binding
from workbench.study.study import load_study

_AGREEMENT = 0.05  # standard errors of u*


def ours(model: Model, estimator: str) -> Estimate:
    return fit_model(
        build_model(model.declaration, model.sample, estimator, model.options), {}, {}, Monitor()
    )


def main() -> int:
    os.environ["WORKBENCH_THREADS"] = "1"
    checks: dict[str, bool] = {}
    for times in (1, 10):
        study, frame = repeated("us2000-rationing", times)
        model = Binding(load_study(study), frame).model
        series, periods, first = Series.of(model.sample), model.sample.size, ours(model, "pml1").values[0]
        gaps = []
        for estimator in ("pml1", "pml3", "sim-pml1", "sim-pml3"):
            mirrored = estimator == "sim-pml3"
            shocks = Shocks(
                "sobol" if mirrored else "random", 0, periods, model.options["draws"], mirrored, False
            )
            from_supply = series.demand - series.supply, series.employment - series.supply
            peer = partial(plain_width, *from_supply, estimator, shocks.of(np.arange(periods)), first)
            seconds, peer_seconds = (
                best_seconds(work, clock=time.process_time)
                for work in (partial(ours, model, estimator), peer)
            )
            share, error = ours(model, estimator).derived["structural_unemployment"]
            gaps.append(abs(peer() / np.sqrt(2 * np.pi) / series.supply.mean() - share) / (error or np.nan))
            checks |= speed_check(f"{estimator}, {periods:,} periods", seconds, peer_seconds)
        checks[f"{periods:,} periods: u* differs by {np.max(gaps):.3f} errors"] = bool(
            np.max(gaps) < _AGREEMENT
        )
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
