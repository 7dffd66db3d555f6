"""Simulated wives, from the maximum likelihood estimates of Bloemen and Kapteyn (1992)."""

import numpy as np
import pandas as pd

from engines.estimation.parameters import match_values
from sample_data.builders import offers85
from workbench.study.binding import Binding
from workbench.study.study import load_study

# Their table 4.3, which is table 2.3 of Bloemen's thesis. It prints the two variances.
TRUTH = {
    "taste.Intercept": -86.696,
    "supply.income": -0.05605,
    "supply.wage": 12.1126,
    "supply.half_wage_sq": -0.574,
    "wage.Intercept": -14.959,
    "wage.log(family_size)": -0.387,
    "wage.young": -0.08765,
    "wage.log(age)": 10.322,
    "wage.I(log(age) ** 2)": -1.452,
    "wage.I(educ == 1)": -0.767,
    "wage.I(educ == 2)": -0.771,
    "wage.I(educ == 3)": -0.625,
    "wage.I(educ == 4)": -0.317,
    "wage.I(sector == 1)": 0.266,
    "wage.I(sector == 2)": 0.05611,
    "errors.sigma_hours": 558.052**0.5,
    "errors.sigma_wage": 0.135**0.5,
}


def wives(count: int = 849, seed: int = 1992) -> pd.DataFrame:
    """The people of offers85. Incomes and fields of schooling are made up, so that 39% work, as in the survey."""
    rng = np.random.default_rng(seed)
    frame = offers85.wives(count).assign(
        income=np.rint(rng.lognormal(np.log(150), 0.8, count)),
        sector=rng.choice([1, 2, 3], count, p=[0.3, 0.4, 0.3]),
    )
    model = Binding(load_study("women85-ml"), frame).model
    chosen = model.simulate(match_values("fixed", TRUTH, model.parameters), rng)
    return frame.assign(hours=np.ceil(100 * chosen["hours"]) / 100, wage=chosen["wage"].round(3))


def tables() -> dict[str, pd.DataFrame]:
    return {"women85": wives()}
