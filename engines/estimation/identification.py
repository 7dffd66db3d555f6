"""What the data cannot determine, as findings. A parameter that they name gets no standard error.

Flat: along some direction the curvature is zero, to within the error of computing it (`optimum` gives those
errors). The parameters in that direction are not identified, and the fit has not converged.

Weak: an index or a parameter has a standard error above a limit that the family gives in its own units, beyond
which the usual interval means nothing. The fit stands.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from engines.errors import listing
from engines.estimation.estimate import UNRELIABLE, Estimate
from engines.estimation.likelihood import Index
from engines.estimation.objective import Objective
from engines.estimation.optimum import PRELIMINARY, Curvature, Ending, Optimum
from engines.findings import Finding, doubt, grave, note
from engines.numerics.arrays import Floats

NEARLY_FLAT = 1e-3  # a Hessian from differences may show this much curvature where there is none


def not_identified(names: Sequence[str], cause: str = "the likelihood is flat") -> Finding:
    message = f"Not converged. The data cannot identify {listing(names)}: {cause} in that direction."
    return grave("not-identified", message, "Remove a term, or hold one of them in [fixed].", names)


def with_flat_directions(objective: Objective, optimum: Optimum) -> Optimum:
    """The optimum, ending as flat if some direction moves no row's score.

    A Hessian from differences is never exactly singular, but the scores are exactly collinear.
    """
    if not objective.free or optimum.ending in (Ending.FLAT, Ending.DEGENERATE):
        return optimum
    outer, flat = _collinear_scores(objective, optimum.point.position)
    flat = flat[np.abs(np.einsum("ik,kl,il->i", flat, optimum.hessian, flat)) < NEARLY_FLAT]
    if not (names := _each_once(objective.involved(axis, outer.scale) for axis in flat)):
        return optimum
    gradient = optimum.point.gradient
    is_level = optimum.ending is Ending.CONVERGED or abs(gradient @ outer.inverse() @ gradient) <= PRELIMINARY
    return replace(optimum, ending=Ending.FLAT if is_level else optimum.ending, involved=names)


def flat_through(bounds: Iterable[str], objective: Objective, position: Floats) -> tuple[str, ...]:
    """The parameters of any flat direction that moves one of `bounds`, which the objective leaves free.

    A search can slide along such a direction until it meets the bound, and seem to have converged there.
    """
    outer, flat = _collinear_scores(objective, position)
    directions = (objective.involved(axis, outer.scale) for axis in flat)
    return _each_once(names for names in directions if set(names) & set(bounds))


def weak_parameters(estimate: Estimate, index: Index, limit: float) -> list[str]:
    """Those to blame, if the index's root mean square error is above `limit`. Merely collinear terms pass."""
    names = [parameter.name for parameter in index.parameters]
    matrix = np.ones((1, 1)) if index.matrix is None else index.matrix
    variances = matrix.T @ matrix / len(matrix) * estimate.select(names).covariance
    if not variances.sum() > limit**2:
        return []
    sizes = np.sqrt(np.diag(variances))
    return [name for name, size in zip(names, sizes, strict=True) if size >= min(limit, sizes.max())]


def weakly_identified(
    estimate: Estimate, names: Sequence[str], message: str, remedy: str, is_harmless: bool = False
) -> Estimate:
    """`is_harmless` says that no forecast rests on them."""
    found = (note if is_harmless else doubt)("weakly-identified", message, remedy, names)
    return estimate.marked(UNRELIABLE, names).with_findings(found) if names else estimate


def _collinear_scores(objective: Objective, position: Floats) -> tuple[Curvature, Floats]:
    outer = Curvature(-np.nan_to_num(objective.outer_product(position)))
    return outer, outer.axes.T[outer.is_flat]


def _each_once(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for names in groups for name in names))
