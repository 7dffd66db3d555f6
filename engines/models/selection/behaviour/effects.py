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

    def means(response: Response, factor: Floats) -> tuple[float, Floats]:
        """The mean of factor × slope, and its gradient."""
        gradient = np.zeros(len(place))
        places = [place[f"{response.equation}.{term}"] for term in response.design.terms]
        gradient[places] = (factor * response.in_index) @ response.design.matrix
        for name, derivative in response.in_scalars.items():
            gradient[place[name]] += factor @ derivative
        return float(factor @ response.slope), gradient

    # A variable that is a term by itself has a slope of 1 in every row, and most are.
    of_plain_terms = [means(response, shares) for response in responses]
    effects = {}
    for variable in dict.fromkeys(name for response in responses for name in response.design.slopes):
        effect, gradient = 0.0, np.zeros(len(place))
        for response, plain in zip(responses, of_plain_terms, strict=True):
            for term, slope in response.design.slopes.get(variable, {}).items():
                own, is_plain = place[f"{response.equation}.{term}"], slope.strides == (0,) and slope[0] == 1
                mean, mean_gradient = plain if is_plain else means(response, shares * slope)
                effect += estimate.values[own] * mean
                gradient += estimate.values[own] * mean_gradient
                gradient[own] += mean
        if np.isfinite(effect):
            effects[f"{prefix}.{variable}"] = estimate.with_gradient(effect, gradient)
    return effects
