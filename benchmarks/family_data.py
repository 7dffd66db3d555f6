"""The simulated couples of the family benchmark: 36 points, 27 coefficients and 2 random terms."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from engines.estimation.parameters import match_values
from engines.numerics.quadrature import normal_nodes
from sample_data.builders.dutch87 import dutch_population
from workbench.study.binding import Binding
from workbench.study.study import load_study

COUPLES, DRAWS = 2859, 200
# The paper's spreads are too small to detect; these make the integral matter.
_SPREADS = {"random.sd_l1": 4.0, "random.sd_l2": 4.0}


def couples(count: int = COUPLES, seed: int = 1) -> pd.DataFrame:
    """Everyone's wage is known, since xlogit cannot integrate over wages."""
    rng = np.random.default_rng(seed)
    frame, truth = (
        dutch_population(count, rng),
        load_study("dutch87-published", ['options.random=["l1", "l2"]'], estimator="sml"),
    )
    model = Binding(truth, frame).model
    chosen = model.simulate(match_values("fixed", {**truth.fixed, **_SPREADS}, model.parameters), rng)
    return frame.assign(hours_m=chosen["hours1"], hours_f=chosen["hours2"])


def study(draws: int = DRAWS) -> dict[str, Any]:
    return load_study("dutch87-model3", [f"options.draws={draws}"]).as_dict()


def long_form(frame: pd.DataFrame) -> dict[str, np.ndarray]:
    """The same model as xlogit takes it: a line per couple and point.

    The variables are centred, which spans the same model. On the raw ones xlogit's search does not converge.
    """
    model = Binding(load_study(study()), frame).model
    specification: Any = getattr(model, "specification")  # noqa: B009
    households, rows = specification.at_predicted_wages({}), np.arange(len(frame))
    c = np.log(households.net_income(rows, households.wages(rows))[:, :, 0] / 700)
    hours = specification.grid.hours
    l1, l2 = (np.broadcast_to(np.log((80 - own) / 55), c.shape) for own in hours)
    columns = {"c": c, "c_c": c * c, "l1_l1": l1 * l1, "l2_l2": l2 * l2, "c_l1": c * l1, "c_l2": c * l2}
    for name, term, partner in (("l1", l1, "m"), ("l2", l2, "f"), ("l1_l2", l1 * l2, "f")):
        age = np.log(frame[f"age_{partner}"].to_numpy() / 40)
        shifters = {
            "": np.ones(len(frame)),
            "_age": age,
            "_age2": age**2,
            "_kids": frame["kids"],
            "_young": frame["young"],
        }
        columns |= {name + suffix: term * np.asarray(values)[:, None] for suffix, values in shifters.items()}
    # Centring l2 in these would add l1 × her age, which the model does not have.
    for suffix, power in (("_age", 1), ("_age2", 2)):
        columns[f"l1_l2{suffix}"] = l1 * (l2 + np.log(55)) * age[:, None] ** power
    for number, own in enumerate(hours, 1):
        columns |= {f"penalty{number}_{at}": np.broadcast_to(own == at, c.shape) for at in (10, 20, 30)}
    return {
        "X": np.column_stack([values.ravel() for values in columns.values()]),
        "y": specification.grid.chosen(rows).ravel().astype(int),
        "varnames": np.array(list(columns)),
        "alts": np.tile(np.arange(c.shape[1]), len(frame)),
        "ids": np.repeat(rows, c.shape[1]),
    }


def accurate_log_likelihood(arrays: dict[str, np.ndarray], values: dict[str, float]) -> float:
    """Of xlogit's coefficients on the long form, by Gauss–Hermite quadrature in both random terms."""
    names = arrays["varnames"].tolist()
    x, chosen = arrays["X"].reshape(-1, 36, len(names)), arrays["y"].reshape(-1, 36) == 1
    mean, total = x @ [values[name] for name in names], np.zeros(len(x))
    l1, l2 = (values[f"sd.{name}"] * x[:, :, names.index(name)] for name in ("l1", "l2"))
    for (z1, w1), (z2, w2) in product(zip(*normal_nodes(32), strict=True), repeat=2):
        total += w1 * w2 * softmax(mean + z1 * l1 + z2 * l2, axis=1)[chosen]
    return float(np.log(total).sum())
