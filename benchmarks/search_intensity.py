"""`search-intensity` beside its plain NumPy criterion under scipy: `python -m benchmarks.search_intensity`.

Times are CPU seconds on one thread, with compiled kernels. The workbench starts from its defaults and finds
standard errors. The peer starts from the true values and finds none. To keep the run short the two are compared
on 1,000 simulated spells with two channels; the peer needs several minutes for four.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from benchmarks.against_scipy import on_one_thread, speed_check, timed_fit
from benchmarks.plain.search_intensity import plain_log_likelihood, plain_spells
from benchmarks.timing import verdict
from sample_data.builders.search87 import TRUTH
from workbench.study.catalogue import shipped_sample
from workbench.study.study import load_study

SECONDS_TARGET = 60
_EMPLOYED = 648


def plain_problem() -> tuple[dict[str, Any], pd.DataFrame, dict[str, float]]:
    """A smaller version of the shipped study, with wage offers known; its data; and its true values."""
    frame, study = pd.read_csv(shipped_sample("search87").path), load_study("search87-intensity").as_dict()
    frame = frame[(frame["employed"] == 0) | (frame["employed"].cumsum() <= _EMPLOYED)]
    age = np.log(frame["age"])
    terms = {"I(log(age) ** 2)": age**2, "log(age)": age, "log(family)": np.log(frame["family"])}
    terms |= {f"C(educ)[T.{level}]": frame["educ"] == level for level in range(2, 6)}
    columns = {term: f"x{number}" for number, term in enumerate(terms)}
    frame = frame.assign(income=frame["other_income"], **{columns[t]: 1.0 * terms[t] for t in terms})
    truth, equations = {}, dict[str, list[str]]()
    for name, value in TRUTH.items():
        if "looked" in name or "registered" in name:
            continue
        equation, _, term = name.partition(".")
        truth[f"{equation}.{columns.get(term, term)}"] = value
        if equation in study["equations"] and term != "Intercept":
            equations.setdefault(equation, []).append(columns.get(term, term))
    fixed = {name: value for name, value in truth.items() if "wage" in name or name == "discount.rate"}
    changes = {
        "equations": {name: " + ".join(own) for name, own in equations.items()},
        "fixed": fixed,
        "data": {},
    }
    study["options"] |= dict.fromkeys(("channels_u", "channels_e"), ("serious", "applications"))
    spells = plain_spells(study | changes, frame.assign(followed=24.0), truth, np.random.default_rng(0))
    return study | changes, spells, truth


def peer(
    study: dict[str, Any], frame: pd.DataFrame, truth: dict[str, float]
) -> tuple[dict[str, float], float]:
    """BFGS with numerical gradients, and the CPU seconds that it takes."""
    names = [name for name in truth if name not in study["fixed"]]
    is_positive = np.array(["effect" in name or "sigma" in name for name in names])
    is_correlation = np.array([".corr_" in name for name in names])
    start = np.array([truth[name] for name in names])
    unit = np.where(np.abs(start) > 100, 1000.0, 1.0)
    start[is_positive], start[is_correlation] = np.log(start[is_positive]), np.arctanh(start[is_correlation])
    points = stats.qmc.Halton(2, rng=0).random(study["options"]["draws"]).T[:, None]
    uniform = (points + np.random.default_rng(0).random((2, len(frame), 1))) % 1

    def values(position: np.ndarray) -> dict[str, float]:
        natural = np.where(
            is_positive, np.exp(position), np.where(is_correlation, np.tanh(position), position)
        )
        return truth | dict(zip(names, natural * unit, strict=True))

    def criterion(position: np.ndarray) -> float:
        try:
            loss = -plain_log_likelihood(study, frame, values(position), uniform).mean()
        except np.linalg.LinAlgError:
            return 1e3
        return float(loss) if np.isfinite(loss) else 1e3

    found, seconds = on_one_thread(
        lambda: optimize.minimize(criterion, start / unit, method="BFGS", options={"gtol": 1e-4})
    )
    return values(found.x), seconds


def main() -> int:
    study, frame, truth = plain_problem()
    (shipped, whole), (ours, seconds) = timed_fit("search87-intensity"), timed_fit(study, frame)
    found, peer_seconds = peer(study, frame, truth)
    # Each side has draws of its own, so both answers are judged by one criterion with many.
    exact = study | {"options": study["options"] | {"draws": 1024}}
    values_reached = [
        timed_fit(exact | {"fixed": at}, frame, 1)[0].log_likelihood
        for at in (dict(ours.parameters["estimate"]), found)
    ]
    gaps = ((ours.parameters["estimate"] - pd.Series(found)) / ours.parameters["std_error"]).abs()
    print(f"Log-likelihoods at 1,024 draws: ours {values_reached[0]:.2f}, the peer's {values_reached[1]:.2f}")
    lead = values_reached[0] - values_reached[1]
    checks = {
        **speed_check(f"sml, {len(frame):,} spells", seconds, peer_seconds),
        f"our maximum is higher by {lead:.2f}": -0.1 < lead < 2,
        f"estimates differ by at most {gaps.max():.2f} standard errors": gaps.max() < 1,
        f"3,618 spells, both stages: {whole:.1f} s (target {SECONDS_TARGET})": whole < SECONDS_TARGET,
        "both of our fits converged": ours.converged and shipped.converged,
    }
    return verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
