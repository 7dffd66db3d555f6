"""The designs of Bierings and Sneek (1989), on a simulated stand-in for their Dutch series of 1948–1975."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.reproduce.tables import pair, print_table
from engines.analysis.fitting import fit_model
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models.base import Model, build_model
from workbench.study.binding import Binding
from workbench.study.study import load_study

WIDTH = "markets.width"
_ANALYTIC = 185.6
_TABLE_III = {"markets.sigma_demand": 17.606, "markets.sigma_supply": 0.0, "markets.count": 109.54}


def stand_in(markets: str) -> Model:
    """28 years around the paper's mean supply of 3,600. The gap to demand is made up: slack, tight, slack again."""
    years = np.linspace(0, 1, 28)
    supply = 3100 + 1000 * years
    demand = supply - 110 + 160 * np.sin(np.pi * years) + 45 * np.sin(9 * np.pi * years)
    frame = pd.DataFrame({"employment": np.minimum(demand, supply), "demand": demand, "supply": supply})
    study = {
        "model": "rationing",
        "estimator": "pml3",
        "columns": {name: name for name in frame},
        "options": {"markets": markets},
    }
    model = Binding(load_study(study), frame).model
    if markets == "one":
        return model
    employment = model.simulate(_TABLE_III, np.random.default_rng(1989))["employment"]
    return Binding(load_study(study), frame.assign(employment=employment)).model


def fit(model: Model, estimator: str, **options: Any) -> Estimate:
    chosen = build_model(model.declaration, model.sample, estimator, {**model.options, **options})
    estimate = fit_model(chosen, {}, {}, Monitor())
    for found in estimate.findings:
        if not estimate.converged or found.code == "failed-replications":
            print(f"{estimator} {options}: {found.text}")
    return estimate


def show_draws(
    title: str, paper: Mapping[int, tuple[float, float]], bias_correction: bool, repeats: int
) -> None:
    """The data stay the same, and only the draws change."""
    models = [stand_in("many"), Binding(load_study("us2000-rationing")).model]
    exact = [fit(model, "pml1").values[0] for model in models]
    rows = []
    for draws, (mean, spread) in paper.items():
        cells = [f"{pair(mean, spread)}, {mean / _ANALYTIC - 1:+.1%}"]
        for model, width in zip(models, exact, strict=True):
            found = fit(model, "sim-pml1", draws=draws, repeats=repeats, bias_correction=bias_correction)
            spread = found.derived["simulation_spread.width"].estimate
            cells.append(f"{pair(found.values[0], spread)}, {found.values[0] / width - 1:+.1%}")
        rows.append([str(draws), *cells])
    rows.append(["analytic", *(f"{width:.1f}" for width in (_ANALYTIC, *exact))])
    print_table(
        f"{title}: the mean width over {repeats} sets of draws (standard deviation), and its gap to the analytic one",
        ["G", "paper", "simulated stand-in", "US, 2000–2012"],
        rows,
    )
