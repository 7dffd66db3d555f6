"""First steps along a curved ridge, with the scores' outer product for the Hessian (Berndt and others 1974).

The spread of a random term trades off against other parameters along such a ridge. Just beside it the exact Hessian
is swamped by the slope back to it, and Newton's steps go astray; the outer product is not. `newton` does the rest.
"""

import numpy as np

from engines.estimation.newton import bounded_step, curvature_holding, share_allowed
from engines.estimation.objective import Objective, Point
from engines.estimation.optimum import Curvature, Report
from engines.numerics.arrays import Floats

_NEAR = 0.05  # g'H⁻¹g, below which Newton's method converges faster
_MOST_STEPS = 4
# Of the true curvature to the outer product's. It is far above this where a spread is nearly 0.
_WORST_RATIO = 5.0


def by_scoring(
    objective: Objective,
    point: Point,
    known: Floats | None,
    most_steps: int,
    tolerance: float,
    report: Report,
) -> tuple[Point, Floats | None, int]:
    """The point reached, a Hessian to go on with, and the steps taken. `known` is a Hessian from nearby."""
    if known is not None and point.gradient @ bounded_step(objective, point, known)[1] < 4 * _NEAR:
        return point, known, 0
    hessian = -objective.outer_product(point.position)
    if known is not None:
        axes = Curvature(hessian).root()
        if np.linalg.eigvalsh(axes.T @ -known @ axes).max(initial=0.0) > _WORST_RATIO:
            return point, known, 0
    steps = 0
    while steps < min(most_steps, _MOST_STEPS):
        step = bounded_step(objective, point, hessian)[1]
        if (measure := float(point.gradient @ step)) < max(tolerance, _NEAR):
            break
        trial = _moved(objective, point, share_allowed(objective, point, step) * step)
        if -np.inf < trial.value <= point.value:
            # A straight step leaves the ridge. With the spreads held, another leads back to it.
            spreads = np.isfinite(objective.lowest)
            back = curvature_holding(hessian, spreads).inverse() @ (trial.gradient * ~spreads)
            if trial.value + 0.5 * trial.gradient @ back > point.value:
                trial = _moved(objective, trial, share_allowed(objective, trial, back) * back)
        if not trial.value > point.value:
            break
        report(steps, point, measure)
        point, hessian, steps = trial, -objective.outer_product(trial.position), steps + 1
    return point, hessian if steps else known, steps


def _moved(objective: Objective, point: Point, step: Floats) -> Point:
    return objective.evaluate(np.maximum(point.position + step, objective.lowest), False)
