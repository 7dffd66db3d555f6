"""Average marginal effects of the covariates, with delta-method errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from engines.estimation.estimate import Estimate, Value
from engines.numerics.arrays import Floats
from engines.sample import Design


@dataclass(frozen=True)
class Response:
    """How an outcome moves with one equation's index, row by row.

    `in_index` and `in_scalars` are the derivatives of `slope` in that index and in scalar parameters.
    """

    equation: str
    design: Design
    slope: Floats
    in_index: Floats
    in_scalars: Mapping[str, Floats] = field(default_factory=dict)


def average_effects(
    prefix: str, responses: Sequence[Response], weights: Floats, estimate: Estimate
) -> dict[str, Value]:
    """The mean of ∂outcome/∂variable, through every term that holds the variable."""
    place = {name: position for position, name in enumerate(estimate.names)}
    shares = weights / weights.sum()
    effects = {}
    for variable in dict.fromkeys(name for response in responses for name in response.design.slopes):
        effect, gradient = 0.0, np.zeros(len(place))
        for response in responses:
            places = {term: place[f"{response.equation}.{term}"] for term in response.design.terms}
            index_slope = np.zeros(len(shares))
            for term, term_slope in response.design.slopes.get(variable, {}).items():
                weighted = shares * term_slope
                index_slope += estimate.values[places[term]] * weighted
                gradient[places[term]] += weighted @ response.slope
            effect += float(index_slope @ response.slope)
            gradient[list(places.values())] += (index_slope * response.in_index) @ response.design.matrix
            for name, derivative in response.in_scalars.items():
                gradient[place[name]] += index_slope @ derivative
        if np.isfinite(effect):
            effects[f"{prefix}.{variable}"] = estimate.with_gradient(effect, gradient)
    return effects
