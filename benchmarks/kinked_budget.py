"""The kinked-budget model beside its plain NumPy likelihood under scipy: `python -m benchmarks.kinked_budget`.

Times are CPU seconds on one thread, with compiled kernels. Ours starts from its defaults and includes standard
errors. scipy gets every help: it starts at the true values, in units of our standard errors.
"""

import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from benchmarks.against_scipy import allocated_megabytes, on_one_thread, speed_check, timed_fit
from benchmarks.plain import kinked_budget as plain
from benchmarks.timing import verdict

SECONDS_TARGET = 5.0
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
    return timed_fit(plain.study(**options) | {"estimator": estimator, "fixed": _HELD}, frame)


def peer(frame: pd.DataFrame, errors: pd.Series) -> tuple[pd.Series, float, float]:
    truth = pd.Series(plain.TRUTH)[errors.index]

    def loss(steps: np.ndarray) -> float:
        total = plain.log_likelihoods({**(truth + errors * steps), **_HELD}, frame).sum()
        return -total if np.isfinite(total) else 1e10

    def room(steps: np.ndarray) -> float:
        return plain.coherency_room({**(truth + errors * steps)}, frame) / 1000

    search = partial(optimize.minimize, loss, np.zeros(len(truth)), method="SLSQP")
    found, seconds = on_one_thread(
        lambda: search(constraints={"type": "ineq", "fun": room}, options={"ftol": 1e-4, "eps": 1e-5})
    )
    return truth + errors * found.x, -found.fun, seconds


def peak_megabytes(frame: pd.DataFrame, nodes: int) -> float:
    """Of one evaluation, beside what the data take."""
    return allocated_megabytes(plain.study(nodes=nodes) | {"fixed": plain.TRUTH}, frame)


def main() -> int:
    frame, few, checks = plain.simulated(849, 1), plain.simulated(_PEER_ROWS, 1), {}
    for name, (estimator, options) in _FITS.items():
        result, seconds = ours(frame, estimator, **options)
        limit = np.inf if "simulator" in options else SECONDS_TARGET
        checks[f"{name} on 849 people: {seconds:.2f} s"] = result.converged and seconds <= limit

    result, seconds = ours(few)
    errors = result.parameters["std_error"].dropna()
    estimates, log_likelihood, peer_seconds = peer(few, errors)
    gap = ((result.parameters["estimate"] - estimates) / errors).abs().max()
    checks |= speed_check(f"ml, {_PEER_ROWS} people", seconds, peer_seconds)
    checks |= speed_check("mss, against the same run", ours(few, "mss")[1], peer_seconds)
    both = f"log-likelihoods {result.log_likelihood:.3f} and {log_likelihood:.3f}"
    agree = abs(result.log_likelihood - log_likelihood) < 0.1 and gap < 0.2
    checks[f"{both}; estimates within {gap:.2f} standard errors"] = agree

    small, large = plain.simulated(9000, 2), plain.simulated(13_000, 2)  # both in blocks of the largest size
    growth = [peak_megabytes(large, nodes) - peak_megabytes(small, nodes) for nodes in (8, 32)]
    # One array of rows × nodes would add 4.4 MB more at 32 nodes than at 8.
    checks[f"4,000 more rows add {growth[0]:.1f} MB at 8 nodes, and {growth[1]:.1f} MB at 32"] = (
        growth[1] < growth[0] + 2
    )
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
