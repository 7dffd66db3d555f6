"""`job-search` beside its plain NumPy likelihood under scipy.optimize: `python -m benchmarks.job_search`.

The workbench fits the 516 simulated men with both heterogeneities, from its defaults and with standard errors.
The peer has the same model with 24 × 6 nodes, and starts from the true values. It is far too slow to wait for,
so it is stopped once it has missed the target, and agreement is checked at the workbench's estimate.
`sml` and `mss` are set against the same run.
"""

import sys
from collections import ChainMap

import numpy as np

from benchmarks.against_scipy import NEAR, SPEED_TARGET, speed_check, timed_fit, timed_scipy
from benchmarks.plain.job_offers import Hausman
from benchmarks.plain.job_search import Searchers, log_likelihoods
from benchmarks.timing import verdict
from sample_data.builders.search85 import men
from workbench.study.study import load_study

_FEW_SECONDS = 8.0
_GRID = np.arange(4.0, 81, 4)
_SIZES = np.array([8, 3, 9])
_LOGGED = [0, 1, 20, 21, 22, 23, 24]


def main() -> int:
    frame, study = men(), load_study("search85-offered").as_dict()
    study["options"]["offer_heterogeneity"] = True
    ones, age = np.ones(len(frame)), np.log(frame["age"])

    def dummies(name: str) -> list[np.ndarray]:
        return [frame[name].to_numpy() == level for level in (1, 2, 3)]

    tastes = np.column_stack([ones, np.log(frame["family_size"])])
    wages = np.column_stack([ones, age, age**2, *dummies("educ")])
    offers = np.column_stack([ones, age, age**2, frame["dutch"], *dummies("region"), *dummies("sector")])
    kinds = [frame["wage"].isna().to_numpy(), frame["wage"].notna().to_numpy()]
    spells = [{name: frame[name].to_numpy(float)[rows, None, None] for name in frame} for rows in kinds]

    def plain(x: np.ndarray, nodes: tuple[int, int] = (24, 6)) -> float:
        beta, gamma, part_time, full_time, sigma_taste, sigma_wage, sigma_offers = np.exp(x[_LOGGED])
        odds, total = np.repeat([part_time, full_time, 1.0], _SIZES), 0.0
        for rows, own in zip(kinds, spells, strict=True):
            taste, wage, rate = (
                index[rows, None, None] for index in (tastes @ x[2:4], wages @ x[4:10], offers @ x[10:20])
            )
            market = (sigma_wage, study["fixed"]["discount.rate"], _GRID, odds / odds.sum())
            people = Searchers(Hausman(-beta, gamma), wage, own["income"], own["benefit"], *market)
            total += log_likelihoods(own, people, taste, rate, (sigma_taste, sigma_offers, 0.0), nodes).sum()
        return total

    def position(values: list[float]) -> np.ndarray:
        x = np.array(values)
        x[20:22] /= (1 - x[20:22] @ _SIZES[:2]) / _SIZES[2]
        with np.errstate(divide="ignore"):
            x[_LOGGED] = np.log(np.abs(x[_LOGGED]))
        return x

    fits = {"offered, ml": timed_fit(study, frame)}
    ml = fits["offered, ml"][0]
    for name in ("sml", "mss"):
        fits[f"offered, {name}"] = timed_fit(study | {"estimator": name}, frame, repeats=1)
    fits["chosen, ml"] = timed_fit(study | {"options": {"hours": "chosen"}}, frame, repeats=1)
    print(f"{'':20}{'CPU seconds':>12}{'log-likelihood':>16}")
    for name, (result, taken) in fits.items():
        print(f"{name:20}{taken:12.2f}{result.log_likelihood:16.3f}", flush=True)

    slowest = max(taken for _, taken in fits.values())
    truth = {**load_study("search85-published").fixed, "errors.sigma_offers": 0.3}
    start = position([value for name, value in truth.items() if name != "discount.rate"])
    peer, peer_seconds = timed_scipy(plain, plain, start, ml.log_likelihood, 1.05 * SPEED_TARGET * slowest)
    is_done = peer > ml.log_likelihood - NEAR
    print(f"{'NumPy and scipy':20}{peer_seconds:12.2f}{peer:16.3f}{'' if is_done else '  (stopped)'}")
    gap = abs(plain(position(ml.parameters["estimate"].tolist()[:-1]), (200, 16)) - ml.log_likelihood)
    speeds = [speed_check(n, fit[1], peer_seconds, is_done) for n, fit in fits.items() if "offered" in n]
    return verdict(
        {
            **ChainMap(*speeds[::-1]),
            f"each fit converges within {_FEW_SECONDS:g} s": all(
                r.converged and s <= _FEW_SECONDS for r, s in fits.values()
            ),
            f"at the estimate, the log-likelihoods differ by {gap:.4f}": gap < NEAR,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
