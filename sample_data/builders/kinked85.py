"""Simulated Dutch wives on kinked budgets, after the Monte Carlo design in chapter 3 of Bloemen's thesis."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engines.estimation.parameters import match_values
from workbench.study.binding import Binding
from workbench.study.study import load_study

# Table 3.1. Its tastes move hours by a third of an hour, against noise of 19.
THESIS = {
    "taste.Intercept": 14.14,
    "taste.log(family_size)": -24.002,
    "taste.young": -13.903,
    "supply.income": -0.04692,
    "supply.wage": 10.69,
    "supply.half_wage_sq": -0.26,
    "errors.sigma_hours": 19.31,
    "random.shape": 3.0,
    "random.scale": 4.0,
    "wage.Intercept": 1.4,
    "wage.log(age / 17)": 2.75,
    "wage.I(log(age / 17) ** 2)": -2.2,
    "errors.sigma_wage": 0.981,
}
# Here they move hours by 8, against noise of 6. The intercept keeps the mean taste about where it was.
TASTES_MATTER = THESIS | {"taste.Intercept": 0.6, "random.scale": 100.0, "errors.sigma_hours": 6.0}


def population(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """The thesis takes covariates from a survey that is not public, so they are made up here."""
    age = np.rint(19 + 44 * rng.beta(1.9, 2.6, count))
    has_children = rng.random(count) < 0.9 * np.exp(-(((age - 38) / 15) ** 2))
    children = has_children * rng.choice([1, 2, 3, 4], count, p=[0.3, 0.48, 0.17, 0.05])
    young = has_children & (rng.random(count) < 1 / (1 + np.exp((age - 36) / 3)))
    # One husband in eight earns little or nothing, so assistance makes his wife's budget non-convex.
    earned = rng.lognormal(np.log(720), 0.3, count).clip(max=1400)
    income = np.where(rng.random(count) < 0.125, rng.uniform(0, 330, count), earned)
    columns = {"age": age, "family_size": 2 + children, "young": young.astype(int), "income": np.rint(income)}
    return pd.DataFrame({**columns, "hours": 0.0, "wage": np.nan})


def design() -> dict[str, Any]:
    """The shipped study, with nothing held."""
    return {key: value for key, value in load_study("kinked85-ml").as_dict().items() if key != "fixed"}


def wives(truth: Mapping[str, float], count: int = 849, seed: int = 1985) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    frame = population(count, rng)
    model = Binding(load_study(design()), frame).model
    chosen = model.simulate(match_values("fixed", truth, model.parameters), rng)
    return frame.assign(hours=np.ceil(100 * chosen["hours"]) / 100, wage=chosen["wage"].round(3))


def tables() -> dict[str, pd.DataFrame]:
    return {"kinked85": wives(TASTES_MATTER)}
