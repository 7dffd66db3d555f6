"""Simulated Dutch couples, after Van Soest (1992)."""

import numpy as np
import pandas as pd

from engines.estimation.parameters import match_values
from workbench.study.binding import Binding
from workbench.study.study import load_study

_DUTCH_SEED = 1987


def dutch_population(couples: int, rng: np.random.Generator) -> pd.DataFrame:
    """Covariates and everyone's wage, set to the means and spreads in table 1 of Van Soest (1992)."""
    age_m = np.rint(20 + 45.5 * rng.beta(1.5, 1.73, couples)).clip(max=65)
    age_f = np.rint(38.63 + 0.955 * (age_m - 41.13) + rng.normal(0, 3.2, couples)).clip(18, 65)
    shared = rng.normal(size=couples)

    def education(shares: list[float]) -> np.ndarray:
        latent = 0.7 * shared + 0.714 * rng.normal(size=couples)
        return 1 + np.searchsorted(np.quantile(latent, np.cumsum(shares)), latent)

    educ_m, educ_f = education([0.16, 0.22, 0.41, 0.16]), education([0.22, 0.34, 0.335, 0.09])
    has_kids = rng.random(couples) < 0.9 * np.exp(-(((age_f - 37) / 13.5) ** 2))
    kids = has_kids * rng.choice([1, 2, 3, 4], couples, p=[0.31, 0.49, 0.16, 0.04])
    young = has_kids & (rng.random(couples) < 1 / (1 + np.exp((age_f - 37) / 2.8)))
    west = rng.random(couples) < 0.42
    has_income = rng.random(couples) < 0.2 + 0.008 * (age_m - 20)
    other_income = has_income * np.exp(rng.normal(3.7 + 0.035 * (age_m - 41), 1.3)).clip(max=2500)

    # Slopes are those of the paper's table 2. It does not print the minimum wage or regional unemployment,
    # which are in its equations too, so the constants are set to give the mean wages of table 1.
    def wage(
        constant: float, age: np.ndarray, educ: np.ndarray, slopes: list[float], sigma: float
    ) -> np.ndarray:
        log_age = np.log(age)
        by_level, age_by_level = np.array([0, *slopes[:4]]), np.array([0, 0, slopes[6], slopes[7], slopes[7]])
        mean = (
            constant
            + by_level[educ - 1]
            + (slopes[4] + age_by_level[educ - 1]) * log_age
            + slopes[5] * log_age**2
        )
        return np.exp(mean + slopes[8] * west + sigma * rng.normal(size=couples)).round(2)

    return pd.DataFrame(
        {
            "age_m": age_m,
            "age_f": age_f,
            "educ_m": educ_m,
            "educ_f": educ_f,
            "kids": kids,
            "young": young.astype(int),
            "west": west.astype(int),
            "child_benefit": np.array([0, 22, 60, 108, 165])[kids],
            "other_income": other_income.round(),
            "hours_m": 0,
            "hours_f": 0,
            "wage_m": wage(
                -9.19, age_m, educ_m, [0.07, -0.51, -2.03, -1.86, 6.70, -0.92, 0.20, 0.68, 0.08], 0.35
            ),
            "wage_f": wage(
                0.83, age_f, educ_f, [0.05, -0.42, -1.33, -1.21, 1.02, -0.14, 0.15, 0.47, 0.09], 0.33
            ),
        }
    )


def dutch_couples(couples: int = 2859, seed: int = _DUTCH_SEED) -> pd.DataFrame:
    """Hours chosen under the paper's model I. A non-worker's wage is then hidden."""
    rng = np.random.default_rng(seed)
    frame, study = dutch_population(couples, rng), load_study("dutch87-published")
    model = Binding(study, frame).model
    chosen = model.simulate(match_values("fixed", study.fixed, model.parameters), rng)
    for number, partner in ((1, "m"), (2, "f")):
        frame[f"hours_{partner}"] = chosen[f"hours{number}"]
        frame[f"wage_{partner}"] = frame[f"wage_{partner}"].where(chosen[f"hours{number}"] > 0)
    return frame


def tables() -> dict[str, pd.DataFrame]:
    return {"dutch87": dutch_couples()}
