"""What the data cannot determine, as findings. A parameter that they name gets no standard error.

Flat: along some direction the curvature is below the error of computing it (`optimum` gives those errors). The
parameters in that direction are not identified, and the fit has not converged.

Weak: an index or a parameter has a standard error above a limit that the family gives in its own units, beyond
which the usual interval means nothing. The fit stands.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from engines.estimation.estimate import UNRELIABLE, Estimate
from engines.estimation.likelihood import Index
from engines.estimation.maximum import Maximum
from engines.estimation.optimum import PRELIMINARY, Curvature, Ending
from engines.findings import doubt, note

# Above this, a Hessian from differences is surely curved. Below it only the scores can tell.
_CURVED = 1e-3
Found = TypeVar("Found", bound=Maximum)


def with_flat_directions(found: Found) -> Found:
    """The same, ending as flat if some direction moves no row's score.

    A Hessian from differences is never exactly singular, but the scores are exactly collinear. Parameters at a
    bound count too, since a search can slide along a flat direction until it meets one.
    """
    optimum = found.optimum
    is_curved = found.converged and Curvature(optimum.hessian).sizes.min(initial=1) > _CURVED
    if optimum.ending in (Ending.FLAT, Ending.DEGENERATE) or (is_curved and not found.at_bound):
        return found
    objective, position = found.released(found.at_bound)
    outer = Curvature(-np.nan_to_num(objective.outer_product(position)))
    own, names = ~np.isin(objective.free_names, found.at_bound), dict[str, None]()
    for axis in outer.axes.T[outer.is_flat]:
        involved = objective.involved(axis, outer.scale)
        # A term that rests on one row has no score either, but it has a curvature.
        if abs(axis[own] @ optimum.hessian @ axis[own]) < _CURVED or set(involved) & set(found.at_bound):
            names |= dict.fromkeys(involved)
    if not names:
        return found
    gradient = own.astype(float)
    gradient[own] = optimum.point.gradient
    is_level = found.converged or abs(gradient @ outer.inverse() @ gradient) <= PRELIMINARY
    optimum = replace(optimum, ending=Ending.FLAT if is_level else optimum.ending, involved=tuple(names))
    return replace(found, optimum=optimum, at_bound=tuple(n for n in found.at_bound if n not in names))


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
