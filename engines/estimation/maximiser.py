"""Newton's method, preceded by BFGS where a likelihood has no cheap Hessian.

Converged means that g'H⁻¹g is tiny, the Hessian is definite, and the curvature has stopped changing.
The last condition tells a maximum from a likelihood that only levels off toward infinity.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

import numpy as np

from engines.estimation.objective import Objective, Point
from engines.numerics.arrays import Floats

TOLERANCE = 1e-9
_FLAT = 1e-11  # an eigenvalue of the Hessian, scaled to a unit diagonal
_STEADY = 0.2  # the most that the curvature along the last step may change


class Ending(Enum):
    CONVERGED = auto()
    FLAT = auto()  # a direction changes nothing
    RUNAWAY = auto()  # a direction keeps gaining, ever less
    EDGE = auto()  # a parameter reached the end of its range
    STALLED = auto()  # no step gains, although the gradient is not zero
    ITERATIONS = auto()


class Curvature:
    """The eigenvalues of minus a Hessian, after scaling it to a unit diagonal."""

    def __init__(self, hessian: Floats) -> None:
        diagonal = np.abs(np.diag(hessian))
        self.scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        self.sizes, axes = np.linalg.eigh(-hessian / np.outer(self.scale, self.scale))
        self.axes = axes / self.scale[:, None]
        self.is_flat = np.abs(self.sizes) < _FLAT

    def inverse(self) -> Floats:
        """(−H)⁻¹, made positive where it is not, and zero in flat directions."""
        axes = self.axes[:, ~self.is_flat]
        return (axes / np.abs(self.sizes[~self.is_flat])) @ axes.T


@dataclass(frozen=True)
class Summit:
    point: Point
    ending: Ending
    iterations: int
    curvature: Curvature
    suspects: tuple[str, ...] = ()  # the parameters behind any ending but convergence


Report = Callable[[int, Point, float], None]


def maximise(objective: Objective, point: Point, most_iterations: int, tolerance: float, report: Report) -> Summit:
    """Climb from an evaluated point."""
    if objective.likelihood.has_curvature:
        evaluate = partial(objective.evaluate, with_hessian=True)
        return _newton(objective, evaluate, point, 0, most_iterations, tolerance, report)
    point, used = _bfgs(objective, point, most_iterations, max(tolerance, 1e-6), report)
    evaluate = partial(_with_differenced_hessian, objective)
    return _newton(objective, evaluate, evaluate(point.position), used, most_iterations, tolerance, report)


def _newton(
    objective: Objective,
    evaluate: Callable[[Floats], Point],
    point: Point,
    iteration: int,
    most_iterations: int,
    tolerance: float,
    report: Report,
) -> Summit:
    previous: Point | None = None
    edges = np.array([parameter.transform.edge for parameter in objective.free])
    while True:
        assert point.hessian is not None
        curvature = Curvature(point.hessian)
        step = curvature.inverse() @ point.gradient
        measure = float(point.gradient @ step)
        report(iteration, point, measure)

        ending: Ending | None = None
        directions = [step]
        if (beyond := np.abs(point.position) > edges).any():
            ending, directions = Ending.EDGE, list(np.eye(len(edges))[beyond])
        elif measure < tolerance and curvature.sizes[0] < -_FLAT:
            step = curvature.axes[:, 0]  # a saddle: leave it along the direction that curves upward
        elif measure < tolerance and (previous is not None or measure == 0):
            if previous is None or _is_steady(previous, point):
                directions = list(curvature.axes.T[curvature.is_flat])
                ending = Ending.FLAT if directions else Ending.CONVERGED
            elif measure < 0.01 * tolerance:
                ending, directions = Ending.RUNAWAY, [point.position - previous.position]
        if ending is None and iteration >= most_iterations:
            ending = Ending.ITERATIONS
        higher = None if ending else _line_search(objective, evaluate, point, step)
        if higher is None:
            names = [name for way in directions for name in objective.involved(way, _units(ending, curvature))]
            return Summit(point, ending or Ending.STALLED, iteration, curvature, tuple(dict.fromkeys(names)))
        previous, point, iteration = point, higher, iteration + 1


def _units(ending: Ending | None, curvature: Curvature) -> Floats:
    # Curvature vanishes along a runaway direction, so it cannot serve as the unit there.
    return curvature.scale if ending is Ending.FLAT else np.ones(len(curvature.scale))


def _is_steady(before: Point, after: Point) -> bool:
    assert before.hessian is not None and after.hessian is not None
    step = after.position - before.position
    old, new = step @ before.hessian @ step, step @ after.hessian @ step
    return bool(abs(new - old) <= _STEADY * abs(old))


def _line_search(
    objective: Objective, evaluate: Callable[[Floats], Point], point: Point, step: Floats
) -> Point | None:
    """The first point along the step that gains enough, backing off by quadratic interpolation."""
    longest = np.array([parameter.transform.longest_step for parameter in objective.free])
    length = 1 / max(1.0, float(np.max(np.abs(step) / longest)))
    promised = float(point.gradient @ step)
    rounding = 1e-13 * (1 + abs(point.value))
    for _ in range(30):
        trial = evaluate(point.position + length * step)
        gain = trial.value - point.value
        if gain >= 1e-4 * length * promised - rounding:
            return trial
        if np.isfinite(gain) and promised < 1e-6 and abs(trial.gradient @ step) < 0.5 * promised:
            return trial  # so near the top, the gradient is a better judge than the rounded value
        best = 0.5 * length * promised / (length * promised - gain)
        length *= min(max(best, 0.1), 0.5)
    return None


def _bfgs(
    objective: Objective, point: Point, most_iterations: int, tolerance: float, report: Report
) -> tuple[Point, int]:
    """Quasi-Newton steps, started from the outer product of the scores."""
    inverse = Curvature(-objective.outer_product(point.position)).inverse()
    for iteration in range(most_iterations):
        step = inverse @ point.gradient
        measure = float(point.gradient @ step)
        if measure < tolerance:
            return point, iteration
        report(iteration, point, measure)
        higher = _line_search(objective, partial(objective.evaluate, with_hessian=False), point, step)
        if higher is None:
            return point, iteration
        moved, turned = higher.position - point.position, point.gradient - higher.gradient
        if (bend := moved @ turned) > 0:
            mix = np.eye(len(step)) - np.outer(moved, turned) / bend
            inverse = mix @ inverse @ mix.T + np.outer(moved, moved) / bend
        point = higher
    return point, most_iterations


def _with_differenced_hessian(objective: Objective, position: Floats) -> Point:
    """Central differences of the gradient, each step a small share of its coordinate's standard error."""
    point = objective.evaluate(position, False)
    if not np.isfinite(point.value):
        return point
    steps = np.minimum(1e-3 / Curvature(-objective.outer_product(position)).scale, 1e-3 * (1 + np.abs(position)))
    rows = [
        objective.evaluate(position + move, False).gradient - objective.evaluate(position - move, False).gradient
        for move in np.diag(steps)
    ]
    hessian = np.array(rows) / (2 * steps[:, None])
    value = point.value if np.isfinite(hessian).all() else -np.inf
    return point._replace(value=value, hessian=(hessian + hessian.T) / 2)
