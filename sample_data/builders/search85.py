"""Simulated unemployed men, after chapter 5 of Bloemen's thesis."""

import numpy as np
import pandas as pd

from engines.estimation.parameters import match_values
from workbench.study.binding import Binding
from workbench.study.study import Study, load_study


def men(count: int = 516, seed: int = 1985, study: Study | None = None) -> pd.DataFrame:
    """Covariates follow table 5.1. Half-yearly interviews over 30 months group and censor the spells."""
    rng = np.random.default_rng(seed)
    in_stock = rng.random(count) < 0.45
    elapsed = in_stock * np.ceil(rng.exponential(14, count)).clip(max=60)
    watched = np.where(in_stock, 30, rng.choice([6, 12, 18, 24, 30], count))
    frame = pd.DataFrame(
        {
            "age": np.rint(17 + 47 * rng.beta(0.75, 1.7, count)),
            "family_size": 1 + rng.binomial(12, rng.beta(3.5, 15.6, count)),
            "educ": rng.choice([1, 2, 3, 4], count, p=[0.3, 0.36, 0.24, 0.1]),
            "dutch": (rng.random(count) < 0.936).astype(int),
            "region": rng.choice([1, 2, 3, 4], count, p=[0.316, 0.293, 0.266, 0.125]),
            "sector": rng.choice([1, 2, 3, 4], count, p=[0.304, 0.087, 0.488, 0.121]),
            "benefit": np.rint(rng.gamma(7.2, 40.3, count)),
            "income": np.rint(rng.gamma(0.18, 443, count)),
            "elapsed": elapsed,
            # Running spells tell the simulator how long each man is watched.
            "duration": elapsed + watched,
            "duration_upper": np.nan,
            "ended": 0.0,
            "wage": np.nan,
            "hours": np.nan,
        }
    )
    study = study or load_study("search85-published")
    model = Binding(study, frame).model
    drawn = model.simulate(match_values("fixed", study.fixed, model.parameters), rng)
    ended, is_seen = drawn["ended"] == 1, rng.random(count) < 211 / 272
    lower = elapsed + 6 * np.floor((drawn["duration"] - elapsed) / 6)
    return frame.assign(
        duration=np.where(ended, lower, drawn["duration"]),
        duration_upper=np.where(ended, lower + 6, np.nan),
        ended=drawn["ended"],
        wage=np.where(is_seen, drawn["wage"].round(2), np.nan),
        hours=np.where(is_seen, drawn["hours"], np.nan),
    )


def tables() -> dict[str, pd.DataFrame]:
    return {"search85": men()}
