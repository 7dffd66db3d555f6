"""Observed against predicted means, over the sample and in groups of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engines.analysis.groups import Grouping
from engines.estimation.progress import Monitor
from engines.models.base import Model, Scenario, Values
from engines.numerics.arrays import Floats, as_slice
from engines.numerics.pool import in_order


class Comparison(NamedTuple):
    """By group. The error is that of the gap, with the parameters taken as known."""

    observed: Floats
    predicted: Floats
    std_error: Floats


def compare_means(
    model: Model, values: Values, groupings: Sequence[Grouping], monitor: Monitor, is_quick: bool = False
) -> list[dict[str, Comparison]]:
    """For each grouping, by outcome. It is empty for a model whose outcomes are not seen whole, as spells are not.

    `is_quick` takes the fewer draws that a model gives to several vectors, as it does for bands.
    """
    if not (observed := model.observed_outcomes()):
        return [{} for _ in groupings]
    forecast = model.forecast(
        {name: np.full(1 + is_quick, value) for name, value in values.items()}, [Scenario()]
    )
    predicted = np.empty((model.sample.size, len(forecast.outcomes)))
    for rows, expected in zip(forecast.blocks, in_order(forecast.expected, forecast.blocks), strict=True):
        monitor.check()
        predicted[as_slice(rows)] = expected[:, 0, :, 0]
    return [
        {
            name: compared(observed[name], column, model.sample.weights, grouping)
            for name, column in zip(forecast.outcomes, predicted.T, strict=True)
            if name in observed
        }
        for grouping in groupings
    ]


def compared(observed: Floats, predicted: Floats, weights: Floats, grouping: Grouping) -> Comparison:
    """Over the rows whose outcome is known."""
    known = ~np.isnan(observed)
    if not known.all():
        weights, observed, predicted = (np.where(known, part, 0.0) for part in (weights, observed, predicted))
    with np.errstate(invalid="ignore", divide="ignore"):
        mass = grouping.mass(weights)
        means = [grouping.mass(weights * part) / mass for part in (observed, predicted)]
        residual = observed - predicted - (means[0] - means[1])[grouping.member]
        return Comparison(means[0], means[1], np.sqrt(grouping.mass((weights * residual) ** 2)) / mass)


def wage_quintiles(model: Model, values: Values) -> list[Grouping]:
    """A wage that only workers have would sort people by their choice, so its prediction stands in for it."""
    sample, groupings = model.sample, []
    for role, wages in sample.columns.items():
        if role.rstrip("12") != "wage":
            continue
        name, design = f"{role} quintile", sample.designs.get(role)
        if np.isnan(wages).any():
            if design is None or any(f"{role}.{term}" not in values for term in design.terms):
                continue
            name, wages = f"predicted {name}", design.matrix @ [values[f"{role}.{t}"] for t in design.terms]
        if np.isfinite(wages).all() and np.ptp(wages) > 0:
            groupings.append(Grouping.quantiles(name, wages, sample.weights, 5))
    return groupings
