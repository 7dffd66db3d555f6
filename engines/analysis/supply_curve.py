"""The labour supply curve: mean outcomes as everyone's wage, or another input, is scaled up and down."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engines.analysis.bands import BandRequest, Bands, with_bands
from engines.analysis.groups import Grouping, group_means
from engines.estimation.estimate import Estimate
from engines.estimation.progress import Monitor
from engines.models.base import Model, Scenario, Vectors
from engines.numerics.arrays import Floats

FACTORS = (0.5, 0.625, 0.75, 0.875, 1.0, 1.25, 1.5, 1.75, 2.0)


@dataclass(frozen=True)
class SupplyCurve:
    factors: Sequence[float]
    outcomes: Sequence[str]
    bands: Bands  # factors × outcomes


def supply_curve(
    model: Model,
    estimate: Estimate,
    scenarios: Mapping[float, Scenario],
    request: BandRequest,
    monitor: Monitor,
) -> SupplyCurve:
    """`scenarios` are by the factor that the input is multiplied by."""
    everyone = [Grouping.everyone(model.sample.size)]
    outcomes: list[str] = []

    def figures(vectors: Vectors, monitor: Monitor) -> Floats:
        forecast = model.forecast(vectors, [Scenario(), *scenarios.values()])
        means = group_means(forecast, everyone, model.sample.weights, monitor)[0][0]
        outcomes[:] = forecast.outcomes
        return np.asarray(means[:1] + means[1:])

    return SupplyCurve(list(scenarios), outcomes, with_bands(figures, model, estimate, request, monitor))
