"""Least squares with held coefficients, for the estimators that are regressions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engines.estimation.estimate import ESTIMATED, FIXED
from engines.estimation.likelihood import independent_triangle
from engines.numerics.arrays import Floats
from engines.numerics.linear import least_squares


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    residuals: Floats
    bread: Floats  # (X'WX)⁻¹, zero in the rows and columns of held coefficients
    status: tuple[str, ...]

    @property
    def free_count(self) -> int:
        return self.status.count(ESTIMATED)


def regress(
    matrix: Floats, outcome: Floats, weights: Floats, names: Sequence[str], fixed: Mapping[str, float]
) -> Regression:
    free = np.array([name not in fixed for name in names], dtype=bool)
    coefficients = np.array([fixed.get(name, 0.0) for name in names])
    columns = matrix if free.all() else matrix[:, free]
    independent_triangle(columns, [name for name in names if name not in fixed], len(outcome))
    bread = np.zeros((len(names), len(names)))
    coefficients[free], bread[np.ix_(free, free)] = least_squares(
        columns, outcome - matrix @ coefficients, weights
    )
    status = tuple(ESTIMATED if is_free else FIXED for is_free in free)
    return Regression(coefficients, outcome - matrix @ coefficients, bread, status)
