"""Simulated wives who choose among job offers, after chapter 4 of Bloemen's thesis."""

import numpy as np
import pandas as pd

from engines.estimation.parameters import match_values
from workbench.study.binding import Binding
from workbench.study.study import load_study


def wives(count: int = 849, seed: int = 1985) -> pd.DataFrame:
    """The chapter prints no covariates. These are made up, such that about 39% work, as in its table 4.2."""
    rng = np.random.default_rng(seed)
    age = np.rint(20 + 43 * rng.beta(1.7, 2.3, count))
    has_children = rng.random(count) < 0.9 * np.exp(-(((age - 38) / 18) ** 2))
    children = has_children * rng.choice([1, 2, 3, 4], count, p=[0.27, 0.5, 0.18, 0.05])
    frame = pd.DataFrame(
        {
            "age": age,
            "educ": rng.choice([1, 2, 3, 4, 5], count, p=[0.24, 0.3, 0.33, 0.1, 0.03]),
            "family_size": 2 + children,
            "young": (has_children & (rng.random(count) < 1 / (1 + np.exp((age - 36) / 3)))).astype(int),
            "income": np.rint(rng.lognormal(np.log(750), 0.35, count)),
            "hours": 0.0,
            "wage": np.nan,
        }
    )
    study = load_study("offers85-published")
    model = Binding(study, frame).model
    taken = model.simulate(match_values("fixed", study.fixed, model.parameters), rng)
    return frame.assign(hours=taken["hours"], wage=taken["wage"].round(2))


def tables() -> dict[str, pd.DataFrame]:
    return {"offers85": wives()}
