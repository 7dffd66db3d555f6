"""`job-offers` beside its plain NumPy likelihood under scipy.optimize: `python -m benchmarks.job_offers`.

Both fit the 849 simulated wives with 32 nodes. The workbench starts from its defaults and finds standard
errors. The peer starts from the true values, on log scales, finds none, and is stopped within 0.05 of the maximum.
`sml` is set against the same run, although its 100 draws would take the peer three times as long.
"""

import sys

import numpy as np

from benchmarks.against_scipy import NEAR, allocated_megabytes, speed_check, timed_fit, timed_scipy
from benchmarks.plain.job_offers import Hausman, log_likelihoods
from benchmarks.timing import verdict
from sample_data.builders.offers85 import wives
from workbench.study.study import load_study

_FEW_SECONDS = 3.0
_GRID = np.arange(4.0, 61, 4)
_GROUP = np.array([0, 0, 0, 0, 1, 2, 2, 3, 4, 5, 6, 7, 7, 7, 7])


def main() -> int:
    frame, study = wives(), load_study("offers85-basic").as_dict()
    hours, wage, income = (frame[name].to_numpy(float) for name in ("hours", "wage", "income"))
    ones, age = np.ones(len(frame)), np.log(frame["age"] / 17)
    tastes = np.column_stack([ones, np.log(frame["family_size"]), frame["young"]])
    wages = np.column_stack([ones, age, age**2, *(frame["educ"] == level for level in (1, 2, 3, 4))])

    def plain(x: np.ndarray, nodes: int = 32) -> float:
        odds = np.exp(np.append(x[13:20], 0.0))[_GROUP]
        preferences, means = (
            Hausman(-np.exp(x[0]), np.exp(x[1])),
            np.outer(wages @ x[5:12], np.ones(len(_GRID))),
        )
        indices = (tastes @ x[2:5], means, np.exp(x[12]) * ones)
        spreads = (np.exp(x[20]), np.exp(x[21]))
        return log_likelihoods(
            hours, wage, income, *indices, preferences, *spreads, _GRID, odds / odds.sum(), nodes
        ).sum()

    start = np.array([*load_study("offers85-published").fixed.values()])
    start[13:20] /= (1 - start[13:20] @ np.bincount(_GROUP)[:-1]) / 4
    logged = [0, 1, *range(13, 22)]
    start[logged] = np.log(np.abs(start[logged]))

    fits = {name: timed_fit(study | {"estimator": name}, frame) for name in ("ml", "sml")}
    ml, seconds = fits["ml"]
    peer, peer_seconds = timed_scipy(plain, lambda x: plain(x, 128), start, ml.log_likelihood, 90)
    print(f"{'':20}{'CPU seconds':>12}{'log-likelihood':>16}")
    for name, (result, taken) in fits.items():
        print(f"{'workbench ' + name:20}{taken:12.2f}{result.log_likelihood:16.3f}")
    print(f"{'NumPy and scipy':20}{peer_seconds:12.2f}{peer:16.3f}")

    simulated = study | {"estimator": "sml", "options": study["options"] | {"draws": 1600}}
    # One array of rows × draws would add 31 MB.
    few, many = (allocated_megabytes(simulated, frame.iloc[np.tile(frame.index, n)]) for n in (1, 4))
    gap = abs(ml.log_likelihood - peer)
    return verdict(
        {
            **speed_check("ml", seconds, peer_seconds),
            **speed_check("sml", fits["sml"][1], peer_seconds),
            f"each estimator converges within {_FEW_SECONDS:g} s": all(
                r.converged and s <= _FEW_SECONDS for r, s in fits.values()
            ),
            f"the log-likelihoods differ by {gap:.3f}": ml.converged and gap < NEAR,
            f"1,600 draws take {few:.1f} MB, and {many:.1f} MB on four times the rows": many < 2 * few,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
