"""Simulated spells of Dutch men, of the size and shape of those in chapter 6 of Bloemen's thesis."""

import numpy as np
import pandas as pd

from workbench.study.binding import Binding
from workbench.study.study import load_study

_SEED = 1987
SPELLS, UNEMPLOYED = 3618, 352

# Months and weekly guilders. The wage equation follows the thesis's table 6.3. The other values are chosen to
# give about its numbers of searchers and exits; they are not its estimates.
TRUTH = {
    "offers_u.Intercept": -1.0,
    "offers_u.log(age)": -0.9,
    "offers_u.west": 0.3,
    "offers_e.Intercept": 0.6,
    "offers_e.log(age)": -1.4,
    "offers_e.west": 0.2,
    "layoff.Intercept": -5.35,
    "cost_u.Intercept": -1.0,
    "cost_u.log(family)": 0.3,
    "cost_u.log(age)": -0.5,
    "cost_e.Intercept": -0.7,
    "cost_e.log(family)": 0.1,
    "cost_e.log(age)": -0.5,
    "turnover.Intercept": 1000.0,
    "effect_u.serious": 1.0,
    "effect_u.looked": 0.5,
    "effect_u.registered": 0.3,
    "effect_u.applications": 0.2,
    "response_u.serious": 0.5,
    "response_u.looked": 0.7,
    "response_u.registered": 0.6,
    "response_u.applications": 1.5,
    "loading_u.looked": 1.2,
    "loading_u.registered": 0.8,
    "loading_u.applications": 2.0,
    "errors_u.sigma_applications": 4.4,
    "errors_u.corr_serious_looked": 0.6,
    "errors_u.corr_serious_registered": 0.4,
    "errors_u.corr_serious_applications": 0.5,
    "errors_u.corr_looked_registered": 0.3,
    "errors_u.corr_looked_applications": 0.55,
    "errors_u.corr_registered_applications": 0.2,
    "effect_e.serious": 2.5,
    "effect_e.looked": 1.5,
    "effect_e.applications": 0.6,
    "response_e.serious": 0.2,
    "response_e.looked": 0.25,
    "response_e.applications": 0.6,
    "loading_e.looked": 0.95,
    "loading_e.applications": 2.1,
    "errors_e.sigma_applications": 2.25,
    "errors_e.corr_serious_looked": 0.85,
    "errors_e.corr_serious_applications": 0.75,
    "errors_e.corr_looked_applications": 0.85,
    "utility.omega": 1.25,
    "discount.rate": 0.05 / 12,
    "wage.Intercept": -10.848,
    "wage.log(age)": 9.018,
    "wage.I(log(age) ** 2)": -1.188,
    "wage.C(educ)[T.2]": 0.078,
    "wage.C(educ)[T.3]": 0.143,
    "wage.C(educ)[T.4]": 0.343,
    "wage.C(educ)[T.5]": 0.476,
    "errors.sigma_wage": 0.3,
}


def population(spells: int, rng: np.random.Generator) -> pd.DataFrame:
    """Everything that the model takes as given, and a running spell as long as each person is followed."""
    age = np.rint(18 + 46 * rng.beta(1.8, 2.5, spells))
    educ = rng.choice(np.arange(1, 6), spells, p=[0.16, 0.22, 0.4, 0.16, 0.06])
    married = rng.random(spells) < 0.88 / (1 + np.exp((25 - age) / 3))
    family = 1 + married + rng.poisson(np.where(married, 1.6 * np.exp(-(((age - 40) / 16) ** 2)), 0.7))
    west = rng.random(spells) < 0.43
    income = (rng.random(spells) < 0.33) * np.exp(rng.normal(3.5, 1.0, spells))
    luck = rng.normal(size=spells)
    chances = 0.2 * educ + 0.6 * married + 0.15 * west - 0.004 * income + luck
    employed = chances > np.quantile(chances, UNEMPLOYED / SPELLS)

    by_level = np.array([0, *(TRUTH[f"wage.C(educ)[T.{level}]"] for level in range(2, 6))])
    profile = np.polyval(
        [TRUTH[f"wage.{term}"] for term in ("I(log(age) ** 2)", "log(age)", "Intercept")], np.log(age)
    )
    offer = np.exp(profile + by_level[educ - 1])
    wage = offer * np.exp(TRUTH["errors.sigma_wage"] * (0.3 * luck + 0.91**0.5 * rng.normal(size=spells)))
    benefit = (rng.random(spells) < 0.71) * 0.58 * offer * np.exp(rng.normal(0, 0.3, spells))
    elapsed = np.minimum(rng.exponential(np.where(employed, 70, 16)), 12 * (age - 17)).round(1)
    followed = np.where(rng.random(spells) < 0.85, 12, 6) + 6 * ~employed
    return pd.DataFrame(
        {
            "age": age,
            "educ": educ,
            "married": married.astype(int),
            "family": family,
            "west": west.astype(int),
            "other_income": income.round(),
            "employed": employed.astype(int),
            "wage": np.where(employed, wage.round(), np.nan),
            "benefit": np.where(employed, np.nan, benefit.round()),
            "elapsed": elapsed,
            "duration": elapsed + followed,
            **dict.fromkeys(
                ("to_job", "to_unemployment", "serious", "looked", "registered", "applications"), 0
            ),
        }
    )


def spells(count: int, rng: np.random.Generator) -> pd.DataFrame:
    frame = population(count, rng)
    for role, values in Binding(load_study("search87-intensity"), frame).model.simulate(TRUTH, rng).items():
        frame[role.rpartition(".")[2]] = values.round(3)
    frame["searching"] = 1 * frame[["serious", "looked", "registered", "applications"]].any(axis=1)
    return frame


def tables() -> dict[str, pd.DataFrame]:
    return {"search87": spells(SPELLS, np.random.default_rng(_SEED))}
