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
ANALYTIC = 185.6
# By the number of draws: the mean width over 25 sets of draws, and its standard deviation.
TABLE_IA = {25: (171.5, 9.7), 50: (178.2, 8.6), 100: (181.3, 5.2), 200: (183.4, 3.8), 400: (184.2, 2.0)}
TABLE_IB = {25: (188.7, 12.0), 50: (187.0, 9.5), 100: (185.7, 5.5), 200: (185.7, 3.1), 400: (185.4, 2.0)}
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


def simulated_width(model: Model, draws: int, bias_correction: bool, repeats: int) -> tuple[float, float]:
    """Its mean and standard deviation over sets of draws."""
    found = fit(model, "sim-pml1", draws=draws, repeats=repeats, bias_correction=bias_correction)
    return found.values[0], found.derived["simulation_spread.width"].estimate


def show_draws(
    title: str, paper: Mapping[int, tuple[float, float]], bias_correction: bool, repeats: int
) -> None:
    """The data stay the same, and only the draws change."""
    models = [stand_in("many"), Binding(load_study("us2000-rationing")).model]
    exact = [fit(model, "pml1").values[0] for model in models]
    rows = []
    for draws, (mean, spread) in paper.items():
        cells = [f"{pair(mean, spread)}, {mean / ANALYTIC - 1:+.1%}"]
        for model, width in zip(models, exact, strict=True):
            ours, our_spread = simulated_width(model, draws, bias_correction, repeats)
            cells.append(f"{pair(ours, our_spread)}, {ours / width - 1:+.1%}")
        rows.append([str(draws), *cells])
    rows.append(["analytic", *(f"{width:.1f}" for width in (ANALYTIC, *exact))])
    print_table(
        f"{title}: the mean width over {repeats} sets of draws (standard deviation), and its gap to the analytic one",
        ["G", "paper", "simulated stand-in", "US, 2000–2012"],
        rows,
    )
