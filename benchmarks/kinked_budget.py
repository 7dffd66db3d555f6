"""The kinked-budget model beside its plain NumPy likelihood under scipy: `python -m benchmarks.kinked_budget`.

Times are CPU seconds on one thread, with compiled kernels. Ours starts from its defaults and includes standard
errors. scipy gets every help: it starts at the true values, in units of our standard errors.
"""

import os
import sys
import time
import tracemalloc
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

import workbench
from benchmarks import kinked_budget_plain as plain

SPEED_TARGET, SECONDS_TARGET = 20, 5.0
_PEER_ROWS = 200  # scipy needs several minutes for 849
_HELD = {"random.shape": 3.0}
_FITS: dict[str, tuple[str, dict[str, str]]] = {
    "ml": ("ml", {}),
    "ml, predicted wages": ("ml", {"wages": "predicted"}),
    "mss": ("mss", {}),
    "mss, predicted wages": ("mss", {"wages": "predicted"}),
    "fixed-tastes": ("fixed-tastes", {}),
    "iv": ("iv", {}),
    "mss, frequency simulator": ("mss", {"simulator": "frequency"}),
}


def ours(frame: pd.DataFrame, estimator: str = "ml", **options: Any) -> tuple[Any, float]:
    began = time.process_time()
    result = workbench.fit(plain.study(**options) | {"estimator": estimator, "fixed": _HELD}, frame)
    return result, time.process_time() - began


def peer(frame: pd.DataFrame, errors: pd.Series) -> tuple[pd.Series, float, float]:
    truth = pd.Series(plain.TRUTH)[errors.index]

    def loss(steps: np.ndarray) -> float:
        with np.errstate(all="ignore"):
            total = plain.log_likelihoods({**(truth + errors * steps), **_HELD}, frame).sum()
        return -total if np.isfinite(total) else 1e10

    def room(steps: np.ndarray) -> float:
        with np.errstate(all="ignore"):
            return plain.coherency_room({**(truth + errors * steps)}, frame) / 1000

    began, options = time.process_time(), {"ftol": 1e-4, "eps": 1e-5}
    coherent = {"type": "ineq", "fun": room}
    found = optimize.minimize(
        loss, np.zeros(len(truth)), method="SLSQP", constraints=coherent, options=options
    )
    return truth + errors * found.x, -found.fun, time.process_time() - began


def peak_megabytes(frame: pd.DataFrame, nodes: int) -> float:
    """Of one evaluation, beside what the data take."""
    tracemalloc.start()
    workbench.fit(plain.study(nodes=nodes) | {"fixed": plain.TRUTH}, frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main() -> int:
    os.environ["WORKBENCH_THREADS"] = "1"
    warnings.simplefilter("ignore", UserWarning)
    frame, few, checks = plain.simulated(849, 1), plain.simulated(_PEER_ROWS, 1), {}
    for name, (estimator, options) in _FITS.items():
        ours(few, estimator, **options)  # loads or compiles the kernels
        result, seconds = ours(frame, estimator, **options)
        limit = np.inf if "simulator" in options else SECONDS_TARGET
        checks[f"{name} on 849 people: {seconds:.2f} s"] = result.converged and seconds <= limit

    result, seconds = ours(few)
    errors = result.parameters["std_error"].dropna()
    estimates, log_likelihood, peer_seconds = peer(few, errors)
    gap = ((result.parameters["estimate"] - estimates) / errors).abs().max()
    speed = peer_seconds / seconds
    timing = f"{_PEER_ROWS} people: {seconds:.2f} s against {peer_seconds:.1f} s"
    checks[f"{timing}, {speed:.0f} times as fast (target {SPEED_TARGET})"] = speed >= SPEED_TARGET
    both = f"log-likelihoods {result.log_likelihood:.3f} and {log_likelihood:.3f}"
    agree = abs(result.log_likelihood - log_likelihood) < 0.1 and gap < 0.2
    checks[f"{both}; estimates within {gap:.2f} standard errors"] = agree

    small, large = plain.simulated(1000, 2), plain.simulated(5000, 2)
    growth = [peak_megabytes(large, nodes) - peak_megabytes(small, nodes) for nodes in (8, 32)]
    # One array of rows × nodes would add 4.4 MB more at 32 nodes than at 8.
    checks[f"4,000 more rows add {growth[0]:.1f} MB at 8 nodes, and {growth[1]:.1f} MB at 32"] = (
        growth[1] < growth[0] + 2
    )
    for text, passed in checks.items():
        print("ok    " if passed else "MISSED", text)
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
