"""Simulated wives, from the Monte Carlo design of Bloemen and Kapteyn (1992)."""

import numpy as np
import pandas as pd

from engines.estimation.parameters import match_values
from workbench.study.binding import Binding
from workbench.study.study import load_study


def wives(count: int = 849, seed: int = 1985) -> pd.DataFrame:
    """The paper takes ages and incomes from a survey that is not public, so those are drawn here."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": np.rint(19 + 44 * rng.beta(1.9, 2.6, count)),
            "income": np.rint(rng.lognormal(np.log(80), 0.8, count)),
            "hours": 0.0,
            "wage": np.nan,
        }
    )
    study = load_study("wives85-published")
    model = Binding(study, frame).model
    chosen = model.simulate(match_values("fixed", study.fixed, model.parameters), rng)
    return frame.assign(hours=np.ceil(100 * chosen["hours"]) / 100, wage=chosen["wage"].round(3))


def tables() -> dict[str, pd.DataFrame]:
    return {"wives85": wives()}
