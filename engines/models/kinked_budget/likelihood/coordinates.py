"""What the search moves, and the region that it keeps to.

The data show the mean, spread and skewness of tastes. The intercept, shape and scale that give those lie on a
curved ridge, so the search moves the first three instead. Every coordinate has a unit that follows the data's.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from engines.estimation.likelihood import Hessian, Likelihood
from engines.estimation.parameters import Coordinate
from engines.models.kinked_budget.likelihood.coherency import Bound
from engines.models.kinked_budget.likelihood.specification import (
    BETA,
    CONSTANT,
    GAMMA_SCALE,
    GAMMA_SHAPE,
    SIGMA_HOURS,
    A,
    B,
    Specification,
)

SHAPES = (1.0, 100.0)  # below 1 the likelihood has a cusp for every worker; at 100 tastes are all but normal
SMALL_TASTES = 0.15  # tastes whose spread is below this share of the noise show only in a few rows
_LEAST_NOISE, _LEAST_SLOPE = 0.01, 1e-4  # in the units of the coordinates
# Without tastes, who works has a sharp edge, and the likelihood no curvature. A spread of this many units over √n
# keeps a growing number of rows on that edge.
_LEAST_SPREAD = 0.7

_Criterion = TypeVar("_Criterion", bound=Likelihood)


def restricted(criterion: _Criterion, specification: Specification, held: Collection[str]) -> _Criterion:
    """Ready for a search. It has a small kink wherever someone's path of h° gains or loses a piece."""
    hours, wage, is_linear = specification.hours_unit, specification.wage_unit, not specification.is_quadratic

    def in_units(name: str, unit: float, lowest: float, highest: float, ends_at_zero: bool) -> Coordinate:
        return Coordinate(
            lambda v: v[name] / unit, lambda u, _: {name: u * unit}, lowest, highest, ends_at_zero
        )

    coordinates = {
        BETA: in_units(BETA, 0.5 / wage, -np.inf, -_LEAST_SLOPE, True),
        A: in_units(A, hours / wage, _LEAST_SLOPE if is_linear else -np.inf, np.inf, is_linear),
        B: in_units(B, specification.curvature_unit, -np.inf, 0.0, False),
        SIGMA_HOURS: Coordinate(
            lambda v: np.log(v[SIGMA_HOURS]),
            lambda u, _: {SIGMA_HOURS: np.exp(u)},
            np.log(_LEAST_NOISE * hours),
        ),
        GAMMA_SHAPE: Coordinate(
            lambda v: v[GAMMA_SHAPE] ** -0.5,
            lambda u, _: {GAMMA_SHAPE: 1 / u**2},
            SHAPES[1] ** -0.5,
            SHAPES[0] ** -0.5,
            ends_at_zero=True,
        ),
        GAMMA_SCALE: Coordinate(
            lambda v: np.log(taste_moments(v)[1]),
            lambda u, v: {GAMMA_SCALE: np.exp(u) / (-v[BETA] * v[GAMMA_SHAPE] ** 0.5)},
            np.log(_LEAST_SPREAD * hours / specification.sample.size**0.5),
        ),
        CONSTANT: Coordinate(
            lambda v: v[CONSTANT] + taste_moments(v)[0], lambda u, v: {CONSTANT: u - taste_moments(v)[0]}
        ),
    }
    can_move = any(
        p.name.startswith(("taste.", "supply.")) and p.name not in held for p in criterion.parameters
    )
    bound = Bound(specification) if can_move and not is_linear else None
    return replace(criterion, hessian=Hessian.KINKED, coordinates=coordinates, constraints=bound)


def taste_moments(values: Mapping[str, Any]) -> tuple[float, float]:
    """The mean and standard deviation of β·v, in hours."""
    scale, shape = -values[BETA] * values.get(GAMMA_SCALE, 0.0), values.get(GAMMA_SHAPE, 0.0)
    return scale * shape, scale * shape**0.5


def has_small_tastes(values: Mapping[str, float]) -> bool:
    return GAMMA_SCALE in values and taste_moments(values)[1] < SMALL_TASTES * values[SIGMA_HOURS]
