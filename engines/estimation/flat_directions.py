"""Directions that the data cannot identify, where the Hessian alone does not show them.

A Hessian from differences is never exactly singular, but the scores are exactly collinear.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from engines.estimation.maximiser import Curvature, Ending, Optimum
from engines.estimation.objective import Objective

_SLIGHT = 1e-3  # a curvature, on a scale where each coordinate's own is about 1
_LEVEL = 1e-2  # g'H⁻¹g


def with_flat_directions(objective: Objective, optimum: Optimum) -> Optimum:
    """The optimum, ending as flat if some direction moves no row's score."""
    if not objective.free or optimum.ending is Ending.FLAT:
        return optimum
    outer = Curvature(-objective.outer_product(optimum.point.position))
    bends = np.einsum("ki,kl,li->i", outer.axes, optimum.hessian, outer.axes)
    flat = outer.axes.T[outer.is_flat & (np.abs(bends) < _SLIGHT)]
    names = tuple(dict.fromkeys(name for axis in flat for name in objective.involved(axis, outer.scale)))
    if not names:
        return optimum
    gradient = optimum.point.gradient
    is_level = optimum.ending is Ending.CONVERGED or abs(gradient @ outer.inverse() @ gradient) <= _LEVEL
    return replace(optimum, ending=Ending.FLAT if is_level else optimum.ending, suspects=names)


def flat_through(bounds: Collection[str], objective: Objective, values: Mapping[str, float]) -> list[str]:
    """The parameters of any flat direction that moves one of `bounds`, which the objective leaves free.

    A search can slide along such a direction until it meets the bound, and seem to have converged there.
    """
    outer = Curvature(-np.nan_to_num(objective.outer_product(objective.position(values))))
    directions = [objective.involved(axis, outer.scale) for axis in outer.axes.T[outer.is_flat]]
    return list(dict.fromkeys(name for names in directions if set(names) & set(bounds) for name in names))
