"""`rationing` beside plain NumPy under scipy.optimize: `python -m benchmarks.rationing`.

With one to three parameters and 135 periods, either side takes milliseconds, so this checks that the answers
agree and that a fit feels instant. The peer starts near the answer, and finds no errors.
"""

import os
import sys
import time
from functools import partial

import numpy as np
from scipy import optimize, special

from benchmarks.timing import best_seconds, verdict
from engines.analysis.fitting import fit_model
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models.base import Model, build_model
from engines.models.rationing.moments import Shocks
from engines.models.rationing.series import Series
from workbench.study.binding import Binding
from workbench.study.study import load_study

_INSTANT = 0.25  # CPU seconds
_AGREEMENT = 0.05  # standard errors of u*


def ours(model: Model, estimator: str) -> Estimate:
    return fit_model(
        build_model(model.declaration, model.sample, estimator, model.options), {}, {}, Monitor()
    )


def plain_width(series: Series, estimator: str, shocks: np.ndarray, width: float) -> float:
    """The parameters are ln ω, and at second order the angle that divides it between the shocks, and ln N."""
    gap, employment = series.demand - series.supply, series.employment - series.supply
    is_second_order = estimator.endswith("3")

    def loss(p: np.ndarray) -> float:
        omega, angle = np.exp(p[0]), p[1] if is_second_order else np.pi / 4
        a, b, correction = omega * np.cos(angle), omega * np.sin(angle), 0.0
        if estimator.startswith("sim"):
            drawn = np.minimum(gap[:, None] + a * shocks[:, 0], b * shocks[:, 1])
            mean, variance = drawn.mean(axis=1), drawn.var(axis=1)
            correction = variance / (shocks.shape[2] - 1)
        else:
            short, height = special.ndtr(-gap / omega), np.exp(-((gap / omega) ** 2) / 2) / np.sqrt(2 * np.pi)
            mean = gap * short - omega * height
            variance = (gap**2 + a**2) * short + b**2 * (1 - short) - omega * gap * height - mean**2
        if not is_second_order:
            return np.mean((employment - mean) ** 2 - correction) / employment.var()
        variance = variance / np.exp(p[2])
        return np.mean((employment - mean) ** 2 / variance + np.log(variance))

    start = [np.log(width), np.pi / 4, np.log(100)] if is_second_order else [np.log(width / 2)]
    return float(np.exp(optimize.minimize(loss, start, method="BFGS").x[0]))


def main() -> int:
    os.environ["WORKBENCH_THREADS"] = "1"
    model = Binding(load_study("us2000-rationing")).model
    series, periods, first = Series.of(model.sample), model.sample.size, ours(model, "pml1").values[0]
    print(f"{'CPU seconds':12}{'workbench':>10}{'scipy':>10}{'ratio':>8}{'gap, in errors':>16}")
    times, gaps = [], []
    for estimator in ("pml1", "pml3", "sim-pml1", "sim-pml3"):
        mirrored = estimator == "sim-pml3"
        shocks = Shocks(
            "sobol" if mirrored else "random", 0, periods, model.options["draws"], mirrored, False
        )
        peer = partial(plain_width, series, estimator, shocks.of(np.arange(periods)), first)
        seconds, peer_seconds = (
            best_seconds(work, clock=time.process_time) for work in (partial(ours, model, estimator), peer)
        )
        share, error = ours(model, estimator).derived["structural_unemployment"]
        gaps.append(abs(peer() / np.sqrt(2 * np.pi) / series.supply.mean() - share) / (error or np.nan))
        times.append(seconds)
        print(
            f"{estimator:12}{seconds:10.3f}{peer_seconds:10.3f}{peer_seconds / seconds:8.1f}{gaps[-1]:16.3f}"
        )
    return verdict(
        {
            f"the slowest fit takes {max(times):.3f} s (target {_INSTANT})": max(times) <= _INSTANT,
            f"u* differs by at most {np.max(gaps):.3f} standard errors": bool(np.max(gaps) < _AGREEMENT),
        }
    )


if __name__ == "__main__":
    sys.exit(main())
